"""Case tables and orderings of the critical times, in LaTeX."""

from collections.abc import Sequence
from dataclasses import replace

from casegen._core.table.table import Table
from casegen._core.table.tabulate import Ordering
from casegen._output.documents.sections import orderings_grid, table_blocks
from casegen._output.latex.blocks import latex_block
from casegen._output.latex.layout import Layout


def case_table(table: Table, layout: Layout) -> str:
    """Its cases or its one formula, and then its definitions."""
    layout = replace(layout, notation=layout.notation.for_table(table))
    return "\n".join(latex_block(block, layout) for block in table_blocks(table, layout.notation))


def orderings_table(time: str, orderings: Sequence[Ordering], layout: Layout) -> str:
    return latex_block(orderings_grid(time, orderings, layout.notation), layout)
