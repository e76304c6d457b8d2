"""The rows of a CSV or xlsx file as text, one at a time."""

import codecs
import csv
import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError
from casegen._base.reading import detect_encoding

SEPARATORS = ",;\t|"
Row = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# The first accent of a Windows file may come long after the part that its encoding was guessed from.
codecs.register_error("casegen_windows", _as_windows_text)


def is_workbook(path: Path) -> bool:
    start = _start(path)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise CasegenError("this is an old or protected Excel file; save it as xlsx or CSV", str(path))
    return start.startswith(b"PK\x03\x04")


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(1 << 16)
    except OSError as error:
        raise CasegenError(f"cannot read the file: {error.strerror}", str(path)) from None


def csv_rows(path: Path, separator: str) -> Iterator[Row]:
    encoding, number = detect_encoding(_start(path)), 0
    errors = "casegen_windows" if encoding.startswith(("utf-8", "cp")) else "strict"
    try:
        with path.open(encoding=encoding, errors=errors, newline="") as file:

            def lines() -> Iterator[str]:
                while line := file.readline(limits.ROW_CHARACTERS + 1):
                    if len(line) > limits.ROW_CHARACTERS:
                        cause = f"the row is past the limit of {limits.ROW_CHARACTERS:,} characters"
                        raise LimitError(cause, f"{path}, row {number + 1}")
                    yield line.rstrip("\x1a")

            for number, cells in enumerate(csv.reader(lines(), delimiter=separator, skipinitialspace=True), start=1):
                if len(cells) > 1 and cells[-1].count("\n") > 20:
                    raise CasegenError("a quote opens here and never closes", f"{path}, row {number}")
                yield number, cells
    except (csv.Error, UnicodeError) as error:
        raise CasegenError(f"this is not CSV text: {error}", f"{path}, row {number + 1}") from None
    except OSError as error:
        raise CasegenError(f"cannot read the file: {error.strerror}", str(path)) from None


def workbook_rows(path: Path, sheet: int) -> Iterator[Row]:
    """Nothing if the workbook has fewer sheets. A formula gives the value that was saved with it."""
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise LimitError(f"unpacked, the file is past the limit of {limits.WORKBOOK_BYTES:,} bytes", str(path))
        with path.open("rb") as file:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
                workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for worksheet in workbook.worksheets[sheet : sheet + 1]:
                worksheet.reset_dimensions()  # some programs save a wrong size
                for number, cells in enumerate(worksheet.iter_rows(values_only=True), start=1):
                    yield number, [_cell_text(cell) for cell in cells]
    except CasegenError:
        raise
    except Exception as error:  # a damaged file raises whatever the zip and XML readers raise
        raise CasegenError(f"this is not a readable xlsx file ({type(error).__name__})", str(path)) from None


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and re.fullmatch(r"-?\d{1,3}\.\d{3}", repr(cell)):
        return f"{cell!r}0"  # so that it cannot look like a number with a thousands mark
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(sep=" ")
    return "" if cell is None else str(cell)
