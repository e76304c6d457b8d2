"""Tables for a spreadsheet, in which text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import IO

Cells = Iterable[Sequence[object]]
_SIGNED_NUMBER = re.compile(r"[-+][0-9.,]+([eE][-+]?[0-9]+)?%?")
_FORMULA_STARTS = "=+-@\t\r"


def write_csv(rows: Cells, stream: IO[str]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    writer = csv.writer(stream, lineterminator="\n")
    for row in rows:
        # The cheap tests stand here, as they are made on every cell of a long file.
        writer.writerow([_as_text(cell) if type(cell) is str and cell[:1] in _FORMULA_STARTS else cell for cell in row])


def write_csv_file(rows: Cells, stream: IO[bytes]) -> None:
    """Every CSV file is written here. The byte-order mark tells Excel that it is UTF-8."""
    with io.TextIOWrapper(stream, encoding="utf-8-sig", newline="") as text:
        write_csv(rows, text)


def _as_text(cell: str) -> str:
    """For a cell that is empty, or starts as a formula does."""
    return "'" + cell if cell and not _SIGNED_NUMBER.fullmatch(cell) else cell


def csv_text(rows: Cells) -> str:
    stream = io.StringIO()
    write_csv(rows, stream)
    return stream.getvalue()


def write_workbook(rows: Cells, stream: IO[bytes]) -> None:
    import openpyxl  # slow to import
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("casegen")

    def text_cell(text: str) -> object:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", text))
        cell.data_type = "s"
        return cell

    try:
        for row in rows:
            sheet.append([text_cell(cell) if isinstance(cell, str) else cell for cell in row])
    finally:
        workbook.save(stream)  # this also closes and removes the sheet's temporary file
