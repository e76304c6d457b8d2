"""Find the named columns of a table, and read its numbers however they were written."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from casegen._base.errors import LISTED_LENGTH, QUOTED_LENGTH, CasegenError, shortened, warn
from casegen._base.spreadsheets.rows import CsvText, Row, TableFile
from casegen._base.spreadsheets.units import NO_UNIT, are_units
from casegen._base.spreadsheets.workbooks import UNSAVED, Workbook, Worksheet, is_workbook

# These bound the work that is done on a large file before its first row is read.
_TITLE_ROWS = 100  # in which the header is looked for
_HEADER_COLUMNS = 1000  # in which a name is looked for
_SAMPLE_ROWS = 2000  # that show whether the file has decimal points or commas
_UNITS_LENGTH = 60  # characters of a row of units that a warning repeats
_LETTERS = 26  # columns are named A to Z, and then AA
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # one thousand, or one?
_KEYBOARD = str.maketrans("０１２３４５６７８９．－−", "0123456789.--")
_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_RECALCULATE = "open the file in Excel or LibreOffice and save it again, which stores the values"


class Sheet:
    """The rows under the first row that names all the `required` columns.

    A header may differ from a name in letter case, unless it is itself one of the `reserved` names.
    The columns that are `labels` hold text, and the others numbers or times.
    """

    def __init__(
        self,
        file: TableFile,
        required: Sequence[str],
        optional: Sequence[str] = (),
        reserved: Collection[str] = (),
        labels: Collection[str] = (),
    ) -> None:
        self._names = [*required, *optional]
        self._reserved = {*reserved, *self._names}
        self._warned: set[str] = set()
        workbook = Workbook(file) if is_workbook(file) else None
        self._find_header(workbook.candidates() if workbook else CsvText.candidates(file), required)
        self.origin = self._source.origin
        self.columns = self._required_columns(required, workbook.other_sheets(self._source) if workbook else "")
        if workbook:
            workbook.announce(self._source)
        self._skip_units([column for name, column in self.columns.items() if name not in labels])
        cells = (row[column] for _, row in islice(self.rows(), _SAMPLE_ROWS) for column in self.columns.values())
        unambiguous = (cell for cell in cells if re.fullmatch(r"\d*[.,]\d+", cell) and not _GROUPED.fullmatch(cell))
        self._decimal_marks = {"," if "," in cell else "." for cell in unambiguous}

    def _find_header(self, sources: Sequence[CsvText | Worksheet], required: Sequence[str]) -> None:
        """The row with the most names, in the first sheet that has them all or with the separator that fits best.

        csv.Sniffer is not used: it does not know the names, so title rows and decimal commas can mislead it.
        """
        best: tuple[int, int, int] | None = None
        self._first = 0  # the last row before the data
        for source in sources:
            for number, cells in islice(source.rows(), _TITLE_ROWS):
                columns = self._matched(cells)
                # With one column every separator fits; a comma is then more likely to be a decimal one.
                width = 0 if source.separator == "," and len(cells) == 1 else len(cells)
                score = (len(columns.keys() & set(required)), len(columns), width)
                # The width decides only between two separators for the same row.
                is_better = best is None or score[:2] > best[:2] or (number == self._first and score > best)
                if is_better and any(cell.strip() for cell in cells):
                    best, self._first, self._source = score, number, source
                    self.header, self._matches = _trimmed([cell.strip() for cell in cells]), columns
            if isinstance(source, Worksheet) and best and best[0] == len(required):
                break
        if best is None:
            raise CasegenError("there are no rows", sources[0].origin)

    def _required_columns(self, required: Sequence[str], other_sheets: str) -> dict[str, int]:
        place = f"{self.origin}, row {self._first}"
        if UNSAVED in self.header:
            raise _unsaved(self.origin, self._first, self.header.index(UNSAVED))
        if missing := [name for name in required if name not in self._matches]:
            found = shortened(", ".join(filter(None, self.header)), LISTED_LENGTH)
            cause = f"no column named {', '.join(missing)}; the nearest header row has: {found}"
            raise CasegenError(f"{cause}; {other_sheets}" if other_sheets else cause, place)
        for name, named in self._matches.items():
            if len(named) > 1:
                raise CasegenError(f"ambiguous: columns {' and '.join(map(_letters, named))} both name {name}", place)
        return {name: named[0] for name, named in self._matches.items()}

    def _skip_units(self, columns: list[int]) -> None:
        for number, cells in islice(self.rows(), 1):
            units = [cells[column] for column in columns]
            if are_units(units) or set(cells) <= NO_UNIT:
                self._first = number
                listed = shortened(", ".join(filter(None, units)), _UNITS_LENGTH)
                warn(f"taken as a row of units ({listed}); no value is converted", f"{self.origin}, row {number}")

    def _matched(self, cells: list[str]) -> dict[str, list[int]]:
        """The columns that each name heads, with or without a unit in brackets after it."""
        headers = [re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", cell.strip()) for cell in cells[:_HEADER_COLUMNS]]
        found = {}
        for name in self._names:
            columns = [k for k, header in enumerate(headers) if header == name]
            folded = name.casefold()
            if not columns and sum(other.casefold() == folded for other in self._names) == 1:
                alike = [k for k, header in enumerate(headers) if header.casefold() == folded]
                columns = [k for k in alike if headers[k] not in self._reserved]
            if columns:
                found[name] = columns
        return found

    def rows(self) -> Iterator[Row]:
        """Without the empty ones, and each as long as the header."""
        width = len(self.header)
        for number, raw in self._source.rows():
            cells = [cell.strip() for cell in raw]
            if number > self._first and any(cells):
                if len(cells) != width:
                    if any(cells[width:]):
                        hint = "; are there decimal commas without quotes?" if self._source.separator == "," else ""
                        raise CasegenError(f"more cells than the header has{hint}", f"{self.origin}, row {number}")
                    cells = (cells + [""] * width)[:width]
                if isinstance(self._source, Worksheet):
                    cells = self._saved_values(number, cells, number in self._source.hidden_rows)
                yield number, cells

    def _saved_values(self, number: int, cells: list[str], is_hidden: bool) -> list[str]:
        if is_hidden:
            self._warn_once("hidden or filtered rows, from this one on, are read like the others", number)
        if UNSAVED not in cells:
            return cells
        for column in sorted(self.columns.values()):
            if cells[column] == UNSAVED:
                raise _unsaved(self.origin, number, column)
        self._warn_once(f"formulas in other columns have no saved values, and count as empty; {_RECALCULATE}", number)
        return ["" if cell == UNSAVED else cell for cell in cells]

    def _warn_once(self, cause: str, row: int) -> None:
        if cause not in self._warned:
            self._warned.add(cause)
            warn(cause, f"{self.origin}, row {row}")

    def place(self, row: int, name: str) -> str:
        return f"{self.origin}, row {row}, column {_letters(self.columns[name])} ({name})"

    def text(self, row: Row, name: str) -> str:
        if not (cell := row[1][self.columns[name]]):
            raise CasegenError("the cell is empty", self.place(row[0], name))
        return cell

    def numbers(self, rows: Sequence[Row], name: str) -> list[float]:
        column = self.columns[name]
        cells = [row[column] for _, row in rows]
        together = "".join(cells)
        # A quick way for plain cells. Python's float would also take 1_000, nan and inf.
        if "," not in self._decimal_marks and together.isascii() and not any(mark in together for mark in "_nN"):
            with suppress(ValueError):
                values = list(map(float, cells))
                if math.isfinite(sum(values)):
                    return values
        return [self.number(row, name) for row in rows]

    def number(self, row: Row, name: str) -> float:
        """With a decimal point or comma, thousands marks, a fraction bar or a percent sign."""
        cell = self.text(row, name)
        text = re.sub(r"(?<=\d)[ '’\u00a0\u202f](?=\d{3}(\D|$))", "", cell.translate(_KEYBOARD))
        if _GROUPED.fullmatch(text):
            marks = self._decimal_marks or {"," if "," in text and self._source.separator == ";" else "."}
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
        raise CasegenError(f"'{shortened(cell, QUOTED_LENGTH)}' is not a number", self.place(row[0], name))


def _unsaved(origin: str, row: int, column: int) -> CasegenError:
    cause = f"the formula in cell {_letters(column)}{row} has no saved value; {_RECALCULATE}"
    return CasegenError(cause, f"{origin}, row {row}, column {_letters(column)}")


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(k for k, cell in enumerate(cells) if cell) + 1]


def _letters(column: int) -> str:
    before, last = divmod(column, _LETTERS)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)
