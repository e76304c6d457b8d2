"""Find the named columns of a table, and read its numbers however they were written."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

from casegen._base.errors import CasegenError, shortened
from casegen._sheets.rows import SEPARATORS, Row, csv_rows, is_workbook, workbook_rows

_TITLE_ROWS = 100
_SHEETS = 20
_SAMPLE_ROWS = 2000
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # one thousand, or one?
_KEYBOARD = str.maketrans("０１２３４５６７８９．－−", "0123456789.--")
_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


class Sheet:
    """The rows under the first row that names all the `required` columns.

    A header may differ from a name in letter case, unless it is itself one of the `reserved` names.
    """

    def __init__(
        self, path: str | Path, required: Sequence[str], optional: Sequence[str] = (), reserved: Collection[str] = ()
    ) -> None:
        self.path = Path(path)
        self._names = [*required, *optional]
        self._reserved = {*reserved, *self._names}
        self._first = 0  # the header's row
        self.columns = self._find_header(required)
        cells = (row[column] for _, row in islice(self.rows(), _SAMPLE_ROWS) for column in self.columns.values())
        unambiguous = (cell for cell in cells if re.fullmatch(r"\d*[.,]\d+", cell) and not _GROUPED.fullmatch(cell))
        self._decimal_marks = {"," if "," in cell else "." for cell in unambiguous}

    def _find_header(self, required: Sequence[str]) -> dict[str, int]:
        sources: list[tuple[str, Callable[[], Iterator[Row]]]]
        if is_workbook(self.path):
            sources = [("", partial(workbook_rows, self.path, sheet)) for sheet in range(_SHEETS)]
        else:
            sources = [(mark, partial(csv_rows, self.path, mark)) for mark in SEPARATORS]
        best: tuple[int, int, int] | None = None
        for separator, source in sources:
            for number, cells in islice(source(), _TITLE_ROWS):
                columns = self._matched(cells)
                # With one column every separator fits; a comma is then more likely to be a decimal one.
                score = (
                    len(columns.keys() & set(required)),
                    len(columns),
                    len(cells) - (separator == ",") * (len(cells) == 1),
                )
                if any(cell.strip() for cell in cells) and (
                    best is None or score[:2] > best[:2] or (number == self._first and score > best)
                ):
                    best, self._first, self._source, self._separator = score, number, source, separator
                    self.header, self._matches = _trimmed([cell.strip() for cell in cells]), columns
            if not separator and best and best[0] == len(required):
                break
        if best is None:
            raise CasegenError("the file has no rows", str(self.path))
        place = f"{self.path}, row {self._first}"
        if missing := [name for name in required if name not in self._matches]:
            found = shortened(", ".join(filter(None, self.header)), 200)
            raise CasegenError(f"no column named {', '.join(missing)}; the nearest header row has: {found}", place)
        for name, named in self._matches.items():
            if len(named) > 1:
                raise CasegenError(f"ambiguous: columns {' and '.join(map(_letters, named))} both name {name}", place)
        return {name: named[0] for name, named in self._matches.items()}

    def _matched(self, cells: list[str]) -> dict[str, list[int]]:
        headers = [re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", cell.strip()) for cell in cells[:1000]]  # without units
        found = {}
        for name in self._names:
            columns = [k for k, header in enumerate(headers) if header == name]
            if not columns and sum(other.casefold() == name.casefold() for other in self._names) == 1:
                columns = [
                    k for k, h in enumerate(headers) if h.casefold() == name.casefold() and h not in self._reserved
                ]
            if columns:
                found[name] = columns
        return found

    def rows(self) -> Iterator[Row]:
        """Without the empty ones, and each as long as the header."""
        width = len(self.header)
        for number, raw in self._source():
            cells = [cell.strip() for cell in raw]
            if number > self._first and any(cells):
                if len(cells) != width:
                    if any(cells[width:]):
                        hint = "; are there decimal commas without quotes?" * (self._separator == ",")
                        raise CasegenError(f"more cells than the header has{hint}", f"{self.path}, row {number}")
                    cells = (cells + [""] * width)[:width]
                yield number, cells

    def place(self, row: int, name: str) -> str:
        return f"{self.path}, row {row}, column {_letters(self.columns[name])} ({name})"

    def text(self, row: Row, name: str) -> str:
        if not (cell := row[1][self.columns[name]]):
            raise CasegenError("the cell is empty", self.place(row[0], name))
        return cell

    def numbers(self, rows: Sequence[Row], name: str) -> list[float]:
        column = self.columns[name]
        cells = [row[column] for _, row in rows]
        together = "".join(cells)
        if "," not in self._decimal_marks and together.isascii() and not any(mark in together for mark in "_nN"):
            with suppress(ValueError):
                if math.isfinite(sum(values := list(map(float, cells)))):
                    return values
        return [self.number(row, name) for row in rows]

    def number(self, row: Row, name: str) -> float:
        cell = self.text(row, name)
        text = re.sub(r"(?<=\d)[ '’\u00a0\u202f](?=\d{3}(\D|$))", "", cell.translate(_KEYBOARD))
        if _GROUPED.fullmatch(text):
            marks = self._decimal_marks or {"," if "," in text and self._separator == ";" else "."}
            if marks != {text[-4]}:
                cause = (
                    f"'{cell}' is ambiguous: its mark may be a decimal or a thousands mark; save it without the latter"
                )
                raise CasegenError(cause, self.place(row[0], name))
        elif match := re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", text):
            text = text.replace(match[1], "")
        above, slash, below = text.removesuffix("%").strip().replace(",", ".").partition("/")
        if _PLAIN.fullmatch(above) and (not slash or (_PLAIN.fullmatch(below) and float(below))):
            value = float(above) / float(below or 1) / (100 if text.endswith("%") else 1)
            if math.isfinite(value):
                return value
        raise CasegenError(f"'{shortened(cell, 40)}' is not a number", self.place(row[0], name))


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(k for k, cell in enumerate(cells) if cell) + 1]


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
