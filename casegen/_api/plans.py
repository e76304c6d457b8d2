"""An assignment, as users get it."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from casegen._base.errors import require_choice
from casegen._base.spreadsheets.writing import csv_text, write_csv_file
from casegen._base.writing import Content, write_files

_MOST_ROWS_SHOWN = 40  # in text, which is about a screen; files have them all


@dataclass(frozen=True, repr=False)
class Plan:
    """What the `assign_` functions return.

    Attributes:
        minimum: The cost of the plan.
        bound: No plan costs less.
        assignment: The place of each SKU or load.
        details: Other costs, to compare it with.

    >>> import casegen, pathlib
    >>> _ = pathlib.Path("skus.csv").write_text("sku,demand\\nbolts,1\\nnuts,5")
    >>> plan = casegen.assign_picks("skus.csv", {"b": 1})
    >>> plan.gap, plan.format("csv").split()
    (0.0, ['sku,position', 'bolts,2', 'nuts,1'])
    """

    minimum: float
    bound: float
    assignment: dict[str, Any]
    details: dict[str, Any]
    _summary: list[str]
    _rows: list[Sequence[object]]
    _picture: dict[str, Any] = field(default_factory=dict)

    @property
    def gap(self) -> float:
        """(minimum - bound)/bound: zero if the plan is proved to be optimal."""
        return relative_gap(self.minimum, self.bound)

    def format(self, style: str = "text") -> str:
        """As "text", "json" or "csv"."""
        require_choice(style, ("text", "json", "csv"), "format")
        if style == "csv":
            return csv_text(self._rows)
        if style == "json":
            record = {"minimum": self.minimum, "bound": self.bound, "gap": self.gap, **self.details}
            return json.dumps(record | {"assignment": self.assignment}, indent=2)
        from casegen._output.text.tables import aligned

        shown = [[str(cell) for cell in row] for row in self._rows[: 1 + _MOST_ROWS_SHOWN]]  # with the header
        left_out = len(self._rows) - len(shown)
        more = [f"... and {left_out:,} more; --out saves them all"] if left_out else []
        return "\n".join([*self._summary, "", *aligned(shown), *more])

    def __repr__(self) -> str:
        return self.format()

    def save(self, table: str | Path | None = None, picture: str | Path | None = None) -> list[Path]:
        """Write the plan as a CSV `table`, and draw it as a PDF, SVG or PNG `picture`."""
        files: dict[Path, Content] = {}
        if table is not None:
            require_choice(Path(table).suffix.lower(), [".csv"], "file type")
            files[Path(table)] = partial(write_csv_file, self._rows)
        if picture is not None:
            from casegen._output.figures.rack_pictures import rack_picture
            from casegen._output.figures.style import rendered

            files[Path(picture)] = rendered(rack_picture(**self._picture), Path(picture).suffix)
        return write_files(files, named_by_user=True)


def relative_gap(value: float, bound: float) -> float:
    return max(value / bound - 1, 0.0) if bound else math.inf


def gap_text(value: float, bound: float) -> str:
    if value <= bound:
        return "This is proved to be optimal."
    return f"No plan is below {bound:.10g}: the gap is {relative_gap(value, bound):.2%}."
