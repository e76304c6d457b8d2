"""Case tables and orderings of the critical times, in LaTeX."""

from collections.abc import Sequence
from dataclasses import replace

from casegen._emit.latex_blocks import latex_block
from casegen._emit.latex_layout import Layout
from casegen._emit.sections import orderings_grid, table_blocks
from casegen._table.table import Table
from casegen._table.tabulate import Ordering


def case_table(table: Table, layout: Layout) -> str:
    """Its cases or its one formula, and then its definitions."""
    layout = replace(layout, notation=layout.notation.for_table(table))
    return "\n".join(latex_block(block, layout) for block in table_blocks(table, layout.notation))


def orderings_table(time: str, orderings: Sequence[Ordering], layout: Layout) -> str:
    return latex_block(orderings_grid(time, orderings, layout.notation), layout)
