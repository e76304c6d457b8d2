"""The files of SKUs and of loads."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from casegen._base.errors import QUOTED_LENGTH, CasegenError, LimitError, shortened
from casegen._base.spreadsheets.reading import Sheet
from casegen._base.spreadsheets.rows import Row, TableFile
from casegen._base.spreadsheets.times import read_times

_TOTAL = re.compile(r"(grand )?(totaa?le?s?|sum(me|a)?|som(me)?|gesamt\w*):?", re.IGNORECASE)
_TOTAL_TOLERANCE = 0.01  # relative: a row of totals may have been rounded
_LARGEST_DEMAND = 1e100  # far below where a sum of floats overflows
_MOST_COPIES = 10**6  # far more than any rack that is allowed holds


@dataclass(frozen=True)
class Skus:
    names: list[str]
    shares: list[float]  # of the demand
    copies: list[int]
    positions: list[int]  # counted from 0; empty unless the file fixes them


@dataclass(frozen=True)
class Load:
    name: str
    product: str
    truck: str
    earliest: float
    latest: float


def read_skus(file: TableFile, most: int, with_copies: bool = False) -> Skus:
    if with_copies:
        sheet = Sheet(file, ["sku", "demand", "copies"], ["position"], labels=["sku"])
    else:
        sheet = Sheet(file, ["sku", "demand"], labels=["sku"])
    rows = _limited_rows(sheet, most, "SKUs")
    demands = sheet.numbers(rows, "demand")
    for row, demand in zip(rows, demands, strict=True):
        if not 0 <= demand < _LARGEST_DEMAND:
            raise CasegenError("a demand is from 0 up, and below 1e100", sheet.place(row[0], "demand"))
    total = sum(demands)
    if not total:
        raise CasegenError("every demand is zero", sheet.origin)
    is_sum_of_others = math.isclose(2 * demands[-1], total, rel_tol=_TOTAL_TOLERANCE)
    if _TOTAL.fullmatch(sheet.text(rows[-1], "sku")) and is_sum_of_others:
        raise CasegenError("this row is a total, not a SKU; remove it", sheet.place(rows[-1][0], "sku"))
    copies = [_whole(sheet, row, "copies", _MOST_COPIES) for row in rows] if with_copies else []
    positions = [_whole(sheet, row, "position", len(rows)) - 1 for row in rows] if "position" in sheet.columns else []
    _require_distinct(sheet, rows, "position", positions)
    return Skus(_names(sheet, rows, "sku"), [demand / total for demand in demands], copies, positions)


def read_loads(file: TableFile, most: int) -> list[Load]:
    labels = ["load", "product", "truck"]
    sheet = Sheet(file, [*labels, "earliest", "latest"], labels=labels)
    rows = _limited_rows(sheet, most, "loads")
    loads = []
    windows = read_times(sheet, rows, ["earliest", "latest"])
    for row, name, (earliest, latest) in zip(rows, _names(sheet, rows, "load"), windows, strict=True):
        if latest < earliest:
            raise CasegenError(f"the window of {name} ends before it starts", sheet.place(row[0], "latest"))
        loads.append(Load(name, sheet.text(row, "product"), sheet.text(row, "truck"), earliest, latest))
    return loads


def _limited_rows(sheet: Sheet, most: int, what: str) -> list[Row]:
    rows = list(islice(sheet.rows(), most + 1))
    if len(rows) > most:
        raise LimitError(f"the file is past the limit of {most:,} {what}", sheet.origin)
    if not rows:
        raise CasegenError(f"there are no {what} under the header", sheet.origin)
    return rows


def _names(sheet: Sheet, rows: list[Row], column: str) -> list[str]:
    names = [sheet.text(row, column) for row in rows]
    _require_distinct(sheet, rows, column, names)
    return names


def _require_distinct(sheet: Sheet, rows: list[Row], column: str, values: Sequence[object]) -> None:
    first: dict[object, int] = {}
    for row, value in zip(rows, values, strict=False):
        if first.setdefault(value, row[0]) != row[0]:
            cell = shortened(sheet.text(row, column), QUOTED_LENGTH)
            cause = f"duplicate {column} '{cell}', which row {first[value]} has too"
            raise CasegenError(cause, sheet.place(row[0], column))


def _whole(sheet: Sheet, row: Row, column: str, most: int) -> int:
    value = sheet.number(row, column)
    if value % 1 or not 1 <= value <= most:
        raise CasegenError(f"expected a whole number from 1 to {most:,}", sheet.place(row[0], column))
    return int(value)
