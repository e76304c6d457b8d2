"""A worksheet in the workbook's style, in which text stays text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import xlsxwriter

from casegen._base.errors import shortened
from casegen._output.programs.results import one_line

_LINE_HEIGHT, _ROW_MARGINS = 15, 2  # points: Excel's own height of a row, and some space around the text
_TALLEST_ROW = 409  # points, which is Excel's limit
_TITLE_SCALE = 1.5  # how much larger a title's type is, rounded up
_LONGEST_TEXT = 30_000  # characters; a cell holds 32,767
_PLAIN = {"valign": "top"}
_STYLES: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_size": 15, "font_color": "#1F3A56", "text_wrap": True},
    "note": {"font_color": "#595959", "text_wrap": True},
    "heading": {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3A56"},
    "heading right": {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3A56", "align": "right"},
    "name": {"bold": True, "text_wrap": True},
    "text": {"text_wrap": True},
    "described": {"text_wrap": True, "align": "left", "indent": 1, "font_color": "#404040"},
    "heading described": {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3A56", "align": "left", "indent": 1},
    "line": {},
    "input": {"bg_color": "#FFF8DC", "font_color": "#0000C0", "border": 1, "border_color": "#BFBFBF", "align": "right"},
    "result": {"bold": True, "bg_color": "#E8F0F8", "align": "right"},
    "value": {"align": "right"},
}


@dataclass(frozen=True)
class Formula:
    """A cell's `code` without its "=", and the `value` that is stored with it."""

    code: str
    value: float | bool | str


class SheetWriter:
    """Rows are added from the top down. The `widths` are in characters, and `headings` are the columns' styles."""

    def __init__(
        self, book: xlsxwriter.Workbook, name: str, widths: Sequence[int], headings: Sequence[str] = ()
    ) -> None:
        self._headings = headings or ["heading"] * len(widths)
        self.widths, self.row = widths, 0
        self.sheet = book.add_worksheet(name)
        self._styles = {key: book.add_format(_PLAIN | style) for key, style in _STYLES.items()}
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)
        self.sheet.fit_to_pages(1, 0)

    def add(self, *cells: tuple[str | float | Formula, str]) -> int:
        """Each cell with its style. Gives the row's number."""
        lines = 1
        for column, (content, style) in enumerate(cells):
            self._write(column, content, style)
            shown = content.value if isinstance(content, Formula) else content
            if _STYLES[style].get("text_wrap") and isinstance(shown, str):
                lines = max(lines, math.ceil(len(shown) / self.widths[column]))
        self._set_height(_LINE_HEIGHT * lines)
        self.row += 1
        return self.row

    def across(self, text: str, style: str) -> None:
        self.sheet.merge_range(self.row, 0, self.row, len(self.widths) - 1, "", self._styles[style])
        self._write(0, text, style)
        scale = _TITLE_SCALE if style == "title" else 1
        lines = math.ceil(len(text) * scale / sum(self.widths))
        self._set_height(_LINE_HEIGHT * scale * lines)
        self.row += 1

    def heading(self, *titles: str) -> None:
        if self.row:
            self.row += 1
        self.add(*zip_longest(titles, self._headings, fillvalue=""))

    def _set_height(self, points: float) -> None:
        self.sheet.set_row(self.row, min(points + _ROW_MARGINS, _TALLEST_ROW))

    def _write(self, column: int, content: str | float | Formula, style: str) -> None:
        if isinstance(content, Formula):
            self.sheet.write_formula(self.row, column, f"={content.code}", self._styles[style], content.value)
        elif not isinstance(content, str):
            self.sheet.write_number(self.row, column, content, self._styles[style])
        elif content:
            text = shortened(one_line(content), _LONGEST_TEXT)
            if text.endswith("</r>"):  # XlsxWriter would take <r>...</r> for markup
                text += " "
            self.sheet.write_string(self.row, column, text, self._styles[style])
        else:
            self.sheet.write_blank(self.row, column, None, self._styles[style])
