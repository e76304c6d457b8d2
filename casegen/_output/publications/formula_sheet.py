"""The LaTeX file that goes with a generated module: each result as one formula, and then case by case."""

from casegen._core.table.system import System
from casegen._output.content.blocks import Heading, Paragraph
from casegen._output.content.notation import Notation
from casegen._output.documents.document import Document
from casegen._output.documents.sections import case_grid, orderings_grid
from casegen._output.publications.front_matter import introduction, tables_of, without_tables
from casegen._output.publications.short_forms import ShortForms


def formula_sheet(system: System) -> str:
    """A whole LaTeX document. It names the results that have no table."""
    spec, notation = system.spec, Notation.of(system.spec)
    tables, reasons = tables_of(system)
    blocks = [*introduction(spec, notation), Heading("Results")]
    short = ShortForms(system, tables, notation, is_complete=True)
    blocks += [*short.blocks, *without_tables(reasons)]
    if times := system.ranked_times():
        blocks += [Heading("Critical values"), *(orderings_grid(t, system.orderings(t), notation) for t in times)]
    if tables:
        blocks += [Heading("Cases"), *(case_grid(short.abbreviations.in_table(t), notation) for t in tables)]
    if abbreviations := short.abbreviations.definitions():
        blocks += [Paragraph("where"), *abbreviations]
    return Document(spec.title, blocks, notation).format("latex")
