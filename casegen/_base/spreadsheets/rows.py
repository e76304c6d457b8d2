"""The rows of a CSV file as text, one at a time."""

import codecs
import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from casegen._base import limits
from casegen._base.errors import QUOTED_LENGTH, CasegenError, LimitError, shortened, warn
from casegen._base.reading import detect_encoding

Row = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells
_SEPARATORS = ",;\t|"
_UNDECODED = re.compile("[\udc80-\udcff]+")  # how "surrogateescape" keeps bytes that are not text
_CODE_PAGES = ("cp1250", "cp1251", "gbk", "cp932", "big5", "cp949")
_START_BYTES = 1 << 16  # from which the type and the encoding of a file are told
_READING_LENGTH = 20  # characters of a cell in each code page; short, as one warning lists them all
_MOST_CELL_LINES = 20  # a cell with more is taken to have swallowed the rows after it


@dataclass(frozen=True)
class TableFile:
    """A file, with the `sheet` to read if it is a workbook, or its `encoding` if it is CSV."""

    path: Path
    sheet: str | int | None = None
    encoding: str | None = None

    def start(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                return file.read(_START_BYTES)
        except OSError as error:
            raise CasegenError(f"cannot read the file: {error.strerror}", str(self.path)) from None


class _Decoder:
    """A file that is not Unicode does not say which code page it has, so the user hears of the guess."""

    def __init__(self, file: TableFile) -> None:
        self._path = file.path
        self._has_warned = False
        start = file.start()
        self._encoding = detect_encoding(start)
        is_marked = self._encoding not in ("utf-8", "cp1252") and not self._encoding.startswith("utf-16-")
        self._is_guessing = file.encoding is None and self._encoding.startswith(("utf-8", "cp"))
        if file.encoding is not None:
            chosen = _known_encoding(file.encoding)
            self._encoding = self._encoding if is_marked else chosen
        elif self._encoding == "cp1252":
            self._encoding = "utf-8"  # for as much of it as is valid

    def open(self) -> IO[str]:
        return self._path.open(encoding=self._encoding, errors="surrogateescape", newline="")

    def completed(self, line: str, place: str) -> str:
        """The first accent of a Windows file may come long after the part that looked like UTF-8."""
        if not _UNDECODED.search(line):
            return line
        if not self._is_guessing:
            raise CasegenError(f"this is not {self._encoding} text; name another --encoding", place)
        if not self._has_warned:
            self._has_warned = True
            cell = next(cell for cell in re.split("[,;\t\r\n]", line) if _UNDECODED.search(cell))
            warn(_guess_text(cell), place)
        return _as_windows_text(line)


def _as_windows_text(text: str) -> str:
    return _UNDECODED.sub(lambda run: run[0].encode("ascii", "surrogateescape").decode("cp1252", "replace"), text)


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, "ignore")  # unlike `lookup`, this refuses the codecs that are not for text
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        known = ", ".join(("utf-8", "cp1252", *_CODE_PAGES))
        raise CasegenError(f"unknown encoding '{shortened(name, QUOTED_LENGTH)}'; usual ones are {known}") from None


def _guess_text(cell: str) -> str:
    guess, saved = _as_windows_text(cell), cell.encode("utf-8", "surrogateescape")
    readings = {guess: "cp1252"}
    for code_page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings.setdefault(saved.decode(code_page), code_page)
    shown = shortened(guess, _READING_LENGTH)
    others = ", ".join(
        f"{name} gives '{shortened(text, _READING_LENGTH)}'" for text, name in readings.items() if text != guess
    )
    return (
        f"the file is not Unicode, so it is read as Windows-1252 (cp1252), which gives '{shown}'; "
        f"if that is wrong, name its code page with --encoding ({others or 'such as cp1250'})"
    )


@dataclass(frozen=True)
class CsvText:
    """A CSV file, read with one `separator`."""

    origin: str
    separator: str
    _decoder: _Decoder

    @staticmethod
    def candidates(file: TableFile) -> "list[CsvText]":
        if file.sheet is not None:
            raise CasegenError("--sheet is for xlsx files, and this is not one", str(file.path))
        decoder = _Decoder(file)
        return [CsvText(str(file.path), separator, decoder) for separator in _SEPARATORS]

    def rows(self) -> Iterator[Row]:
        number = 0

        def lines(file: IO[str]) -> Iterator[str]:
            while line := file.readline(limits.ROW_CHARACTERS + 1):
                if len(line) > limits.ROW_CHARACTERS:
                    cause = f"the row is past the limit of {limits.ROW_CHARACTERS:,} characters"
                    raise LimitError(cause, f"{self.origin}, row {number + 1}")
                if not line.isascii():
                    line = self._decoder.completed(line, f"{self.origin}, row {number + 1}")
                yield line.rstrip("\x1a")

        try:
            with self._decoder.open() as file:
                reader = csv.reader(lines(file), delimiter=self.separator, skipinitialspace=True)
                for number, cells in enumerate(reader, start=1):
                    if len(cells) > 1 and cells[-1].count("\n") > _MOST_CELL_LINES:
                        raise CasegenError("a quote opens here and never closes", f"{self.origin}, row {number}")
                    yield number, cells
        except (csv.Error, UnicodeError) as error:
            raise CasegenError(f"this is not CSV text: {error}", f"{self.origin}, row {number + 1}") from None
        except OSError as error:
            raise CasegenError(f"cannot read the file: {error.strerror}", self.origin) from None
