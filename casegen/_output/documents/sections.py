"""A table, its definitions and the critical times as blocks of a document."""

from collections.abc import Iterable, Sequence

import sympy

from casegen._core.table.table import Table, shared_conditions
from casegen._core.table.tabulate import Ordering
from casegen._output.content.blocks import (
    NEW_LINE,
    Block,
    DisplayedEquation,
    Grid,
    Line,
    Math,
    Paragraph,
    conditions_line,
    equation,
    joined,
    named,
)
from casegen._output.content.chains import increasing
from casegen._output.content.notation import Notation
from casegen._output.content.plain import formula_text
from casegen._output.latex.math import INDICATOR, alternatives, portable_latex
from casegen._output.text.tables import case_count, own_conditions

_LONGEST_CHOICE = 600  # characters; a longer one is set as a table, which can break across pages


def shared_note(table: Table, notation: Notation) -> Line:
    shared = shared_conditions(table)
    return [", all with ", conditions_line(shared, notation)] if shared else ""


def case_grid(table: Table, notation: Notation) -> Grid:
    """A row for each case: its conditions, and under them its formulas."""
    rows = []
    for case in table.cases:
        lines = [conditions_line(own_conditions(table, case), notation)]
        for name, formula in case.formulas.items():
            shows_name = name.isidentifier() or len(table.quantities) > 1 or formula is None
            lines.append(equation(name, formula) if shows_name else formula)
        rows.append([case.label, joined(lines, NEW_LINE)])
    caption = [joined(map(named, table.quantities)), f" in {case_count(table)}", shared_note(table, notation), "."]
    return Grid(["Case", "Conditions and formula"], rows, caption, [0.1, 0.9])


def defining(name: str, formula: sympy.Expr | None, notation: Notation, meaning: sympy.Basic | None = None) -> Block:
    """An equation, or a table if it has many or long alternatives."""
    if formula is None:
        return Paragraph(equation(name, None))
    left = named(name) if meaning is None else equation(name, meaning)
    if isinstance(formula, sympy.Piecewise) and len(formula_text(formula)) > _LONGEST_CHOICE:
        rows = [[conditions_line(tests, notation, "otherwise"), value] for value, tests in alternatives(formula)]
        caption = [left, ". The first row whose conditions hold applies."]
        return Grid(["If", named(name)], rows, caption, [0.26, 0.74], name=f"short-{name}")
    return DisplayedEquation(left, formula) if name.isidentifier() else Paragraph(equation(name, formula))


def table_blocks(table: Table, notation: Notation) -> list[Block]:
    """Its cases or its one formula, and then its definitions."""
    blocks: list[Block] = [case_grid(table, notation)]
    if table.form == "single":
        (case,) = table.cases
        blocks = [Paragraph(["With ", conditions_line(case.conditions, notation), ":"])] if case.conditions else []
        blocks += [defining(name, formula, notation) for name, formula in case.formulas.items()]
    if table.definitions:
        blocks.append(Paragraph("where"))
        blocks += [defining(name, step, notation, table.meanings.get(name)) for name, step in table.definitions.items()]
    shown = blocks if table.form == "single" else blocks[1:]
    signs = signs_explained(shown)
    return [*blocks, Paragraph(signs)] if signs else blocks


def signs_explained(blocks: Iterable[Block | sympy.Basic]) -> Line:
    """What the positive parts, indicators and lists of alternatives in these blocks or formulas mean."""
    formulas = [formula for block in blocks for formula in _formulas_in(block)]
    latex = " ".join(map(portable_latex, formulas))
    notes: list[Line] = []
    if "_{+}" in latex:
        notes.append(["Here ", Math(r"(u)_{+} = \max(u, 0)", "(u)+ = max(u, 0)"), "."])
    if INDICATOR in latex:
        indicator = Math(INDICATOR + r"[\dots]", "1[...]")
        notes.append(["A term with the factor ", indicator, " counts only where the condition in it holds."])
    if "RankedQuantile" in latex:
        notes.append("RankedQuantile is that quantile of its first argument over the places in the ranges.")
    if "RankedTurnover" in latex:
        share = Math("G^e", "G^e")
        notes.append(["RankedTurnover is the mean of its first argument over the places, where the lowest share ",
                      Math("G", "G"), " of them has the weight ", share, ", with the second as exponent."])  # fmt: skip
    choices = (choice for formula in formulas for choice in formula.atoms(sympy.Piecewise))
    if any(len(list(alternatives(choice))) > 2 for choice in choices):
        notes.append("Of several alternatives, the first whose condition holds applies.")
    return joined(notes, " ")


def _formulas_in(block: Block | sympy.Basic) -> list[sympy.Basic]:
    if isinstance(block, DisplayedEquation):
        return [block.left, block.right]
    cells = [row[-1] for row in block.rows] if isinstance(block, Grid) else [block]
    return [cell for cell in cells if isinstance(cell, sympy.Basic)]


def orderings_grid(time: str, orderings: Sequence[Ordering], notation: Notation) -> Grid:
    rows = [[o.label, conditions_line(o.conditions, notation), increasing(o.times)] for o in orderings]
    count = "their one ordering" if len(orderings) == 1 else f"their {len(orderings)} orderings"
    caption = ["The critical values of ", named(time), f", in {count}."]
    return Grid(["", "Conditions", "Critical values"], rows, caption, [0.08, 0.35, 0.57], True, f"times-{time}")
