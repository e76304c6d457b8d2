"""Tables for a spreadsheet, in which text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import IO

Cells = Iterable[Sequence[object]]
_SIGNED_NUMBER = re.compile(r"[-+][0-9.,]+([eE][-+]?[0-9]+)?%?")


def write_csv(rows: Cells, stream: IO[str]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    csv.writer(stream, lineterminator="\n").writerows(
        ["'" + cell if type(cell) is str and cell[:1] in "=+-@\t\r" and _is_formula(cell) else cell for cell in row]
        for row in rows
    )


def write_csv_file(rows: Cells, stream: IO[bytes]) -> None:
    """Every CSV file is written here. The byte-order mark tells Excel that it is UTF-8."""
    with io.TextIOWrapper(stream, encoding="utf-8-sig", newline="") as text:
        write_csv(rows, text)


def _is_formula(cell: str) -> bool:
    return bool(cell) and not _SIGNED_NUMBER.fullmatch(cell)


def csv_text(rows: Cells) -> str:
    write_csv(rows, stream := io.StringIO())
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
