"""Case tables and critical times, as users get them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from casegen._api.display import Displayed
from casegen._base.errors import require_choice
from casegen._emit import formats
from casegen._emit.latex_layout import Layout
from casegen._emit.latex_tables import case_table, orderings_table
from casegen._table.table import Table
from casegen._table.tabulate import Ordering

FORMATS = ("text", "json", "latex", "markdown")


@dataclass(frozen=True, repr=False)
class CaseTable(Displayed, Table):
    """The `cases` of some `quantities`, which depend on the `parameters`."""

    _title: str = field(default="", compare=False)

    def format(self, style: str = "text") -> str:
        """As "text", "json", "markdown" or a "latex" document."""
        return format_tables([self], style)


def format_tables(tables: Sequence[CaseTable], style: str = "text", width: int = 119) -> str:
    """Several tables as one "text" of this `width`, or one "json", "markdown" or "latex" document."""
    require_choice(style, FORMATS, "format")
    if style == "json":
        return formats.as_json(tables)
    if style == "latex":
        return Layout().document(tables[0]._title, [case_table(table, Layout()) for table in tables])
    return "\n".join(
        formats.as_markdown(table) if style == "markdown" else formats.as_text(table, width) for table in tables
    )


@dataclass(frozen=True, repr=False)
class CriticalTimes(Displayed):
    """The `orderings` of the times at which the region `quantity` <= t changes its shape."""

    quantity: str
    orderings: list[Ordering]
    _title: str = ""

    def format(self, style: str = "text") -> str:
        """As "text", "json", "markdown" or a "latex" document."""
        require_choice(style, FORMATS, "format")
        if style == "latex":
            return Layout().document(self._title, [orderings_table(self.quantity, self.orderings, Layout())])
        return formats.orderings_as(style, self.quantity, self.orderings)
