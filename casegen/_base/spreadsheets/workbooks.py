"""The sheets of an xlsx file as rows of text, with what the cells' values do not show."""

import datetime
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, reduce
from itertools import islice
from typing import IO, Any
from xml.parsers import expat

from casegen._base import limits
from casegen._base.errors import LISTED_LENGTH, QUOTED_LENGTH, CasegenError, LimitError, shortened, suggestion, warn
from casegen._base.spreadsheets.rows import Row, TableFile

UNSAVED = "\0a formula without a value"  # no cell has this text, as XML has no such character
_MOST_SHEETS = 20  # that are searched for a header, as each must be parsed
_FIRST_ROWS = 100  # a sheet with nothing in these counts as empty, without reading it to its end


def is_workbook(file: TableFile) -> bool:
    start = file.start()
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise CasegenError("this is an old or protected Excel file; save it as xlsx or CSV", str(file.path))
    return start.startswith(b"PK\x03\x04")


@contextmanager
def _reading(origin: str) -> Iterator[None]:
    try:
        yield
    except CasegenError:
        raise
    except Exception as error:  # a damaged file raises whatever the zip and XML readers raise
        raise CasegenError(f"this is not a readable xlsx file ({type(error).__name__})", origin) from None


class Workbook:
    def __init__(self, file: TableFile) -> None:
        import openpyxl  # slow to import

        self._origin, self._chosen = str(file.path), file.sheet
        with _reading(self._origin), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            with zipfile.ZipFile(file.path) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_BYTES:
                    cause = f"unpacked, the file is past the limit of {limits.WORKBOOK_BYTES:,} bytes"
                    raise LimitError(cause, self._origin)
                settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
            # From memory, so that no open file is left to lock the workbook on Windows.
            book = openpyxl.load_workbook(io.BytesIO(file.path.read_bytes()), read_only=True, data_only=True)
        is_calculated = not re.search(rb'fullCalcOnLoad="(1|true)"', settings)
        self._sheets = [
            Worksheet(sheet, f"{self._origin}, sheet '{sheet.title}'", is_calculated) for sheet in book.worksheets
        ]
        if len(self._sheets) == 1:
            self._sheets[0].origin = self._origin

    def candidates(self) -> "list[Worksheet]":
        """The sheet that was chosen, by its name or its number from 1, or else the visible ones."""
        if self._chosen is None:
            if visible := [sheet for sheet in self._sheets if sheet.is_visible]:
                return visible[:_MOST_SHEETS]
            raise CasegenError("no sheet is visible; name one with --sheet", self._origin)
        wanted = str(self._chosen).strip().casefold()
        named = [sheet for sheet in self._sheets if sheet.title.strip().casefold() == wanted]
        numbered = [sheet for number, sheet in enumerate(self._sheets, start=1) if str(number) == wanted]
        if not (named or numbered):
            hint = suggestion(str(self._chosen), [sheet.title for sheet in self._sheets])
            raise CasegenError(f"no sheet named '{shortened(str(self._chosen), QUOTED_LENGTH)}'{hint}", self._origin)
        return named or numbered

    def other_sheets(self, read: object) -> str:
        """How to choose another sheet, if there is one with something on it."""
        others = [sheet for sheet in self._sheets[:_MOST_SHEETS] if sheet is not read and not sheet.is_empty]
        names = ", ".join(f"'{sheet.title}'" if sheet.is_visible else f"'{sheet.title}' (hidden)" for sheet in others)
        return f"--sheet chooses another: {shortened(names, LISTED_LENGTH)}" if others else ""

    def announce(self, read: Any) -> None:
        if self._chosen is None and (others := self.other_sheets(read)):
            warn(f"reading the sheet '{read.title}'; {others}", self._origin)


class Worksheet:
    """A formula gives the value that was saved with it, or else UNSAVED."""

    separator = ""

    def __init__(self, sheet: Any, origin: str, is_calculated: bool) -> None:
        self.origin = origin
        self.title: str = sheet.title
        self.is_visible: bool = sheet.sheet_state == "visible"
        self._sheet = sheet
        self._is_calculated = is_calculated
        sheet.reset_dimensions()  # some programs save a wrong size

    @property
    def is_empty(self) -> bool:
        with _reading(self.origin):
            rows = islice(self._sheet.iter_rows(values_only=True), _FIRST_ROWS)
            return all(cell is None for row in rows for cell in row)

    @property
    def hidden_rows(self) -> set[int]:
        return self._markup.hidden_rows

    @cached_property
    def _markup(self) -> "_Markup":
        with self._sheet._get_source() as xml:
            return _Markup(xml, self._is_calculated)

    def rows(self) -> Iterator[Row]:
        with _reading(self.origin):
            for number, values in enumerate(self._sheet.iter_rows(values_only=True), start=1):
                cells = [_cell_text(value) for value in values]
                for column in self._markup.unsaved.get(number, ()):
                    cells[column] = UNSAVED
                yield number, cells


class _Markup:
    """The hidden rows, and each row's formulas without a value. openpyxl's streaming reader tells of neither.

    Libraries that write formulas do not calculate them. openpyxl leaves the value out; XlsxWriter writes 0, and
    marks the workbook as not calculated.
    """

    def __init__(self, xml: IO[bytes], is_calculated: bool) -> None:
        self.hidden_rows: set[int] = set()
        self.unsaved: dict[int, list[int]] = defaultdict(list)
        self._placeholders = ("",) if is_calculated else ("", "0")
        self._row = self._column = 0
        self._cell: dict[str, str] = {}
        self._tag = self._value = ""
        self._has_formula = False
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.CharacterDataHandler = self._read
        parser.ParseFile(xml)

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag.rpartition(":")[2]
        if self._tag == "row":
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), 0
            if attributes.get("hidden") in ("1", "true"):
                self.hidden_rows.add(self._row)
        elif self._tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = _column_number(letters) if letters else self._column + 1
            self._cell, self._value, self._has_formula = attributes, "", False
        elif self._tag == "f":
            self._has_formula = True

    def _read(self, text: str) -> None:
        if self._tag == "v":
            self._value += text

    def _close(self, tag: str) -> None:
        if self._has_formula and tag.rpartition(":")[2] == "c":
            is_text = self._cell.get("t") in ("str", "inlineStr")  # a formula may rightly give ""
            if self._value.strip() in self._placeholders and not is_text:
                self.unsaved[self._row].append(self._column - 1)


def _column_number(letters: str) -> int:
    """Counted from 1.

    >>> _column_number("A"), _column_number("AB")
    (1, 28)
    """
    return reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters.upper(), 0)


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and re.fullmatch(r"-?\d{1,3}\.\d{3}", repr(cell)):
        return f"{cell!r}0"  # so that it cannot look like a number with a thousands mark
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(sep=" ")
    if isinstance(cell, datetime.timedelta) and cell.days >= 0:  # such as 25:00, in the format [h]:mm
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(cell)
