"""Columns of times: plain numbers, clock times, or dates with times.

A general parser such as dateutil's guesses the order of day and month cell by cell. Here the whole column settles it.
"""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress

from casegen._base.errors import QUOTED_LENGTH, CasegenError, shortened
from casegen._base.spreadsheets.reading import Sheet
from casegen._base.spreadsheets.rows import Row

_CLOCK = re.compile(
    r"(?P<hour>\d{1,4})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?|h|uhr)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"(\d{1,4})([-./])(\d{1,2})\2(\d{1,4})(?:(?:T|,?\s+)(.+))?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_NAMED_DATES = [
    re.compile(rf"(?P<day>\d\d?)\.?[- ]{_MONTH}[- ](?P<year>\d\d(\d\d)?)\b", re.IGNORECASE),
    re.compile(rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})\b", re.IGNORECASE),
]
_EXCEL_DAY_ZERO = datetime.datetime(1899, 12, 31, tzinfo=datetime.UTC)
_CENTURY = 2000  # of a year with two digits
_HOUR = 3600  # seconds
_SAME_INTERVAL = 1  # hours: far more than rounding, and less than the day by which two readings of a date differ
Time = tuple[str, float]  # its kind, and its value


def read_times(sheet: Sheet, rows: Sequence[Row], columns: Sequence[str]) -> list[list[float]]:
    """Each row's times: numbers as they are, the others in hours. All must be of one kind.

    Whether 3/1/2026 is in March is settled by the other dates, unless it changes no interval.
    """
    readings, errors = [], []
    for is_day_first in (True, False):
        try:
            readings.append(_of_one_kind(sheet, rows, columns, is_day_first))
        except CasegenError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    offset = readings[0][0][0] - readings[-1][0][0]
    for row, one, other in zip(rows, readings[0], readings[-1], strict=True):
        for column, first, second in zip(columns, one, other, strict=True):
            if abs(first - second - offset) > _SAME_INTERVAL:
                cause = f"'{sheet.text(row, column)}' is ambiguous: the day or the month may be first; write 2026-03-01"
                raise CasegenError(cause, sheet.place(row[0], column))
    return readings[0]


def _of_one_kind(sheet: Sheet, rows: Sequence[Row], columns: Sequence[str], is_day_first: bool) -> list[list[float]]:
    kinds = set()

    def value(row: Row, column: str) -> float:
        text = sheet.text(row, column)
        try:
            kind, number = time_of(text, is_day_first) or ("numbers", None)
        except ValueError:
            cause = f"'{shortened(text, QUOTED_LENGTH)}' is not a time such as 8:30, 8:30 PM or 2026-03-01 8:30"
            raise CasegenError(cause, sheet.place(row[0], column)) from None
        number = sheet.number(row, column) if number is None else number
        kinds.add(kind)
        if len(kinds) > 1:
            raise CasegenError(f"the times mix {' and '.join(sorted(kinds))}", sheet.place(row[0], column))
        return number

    return [[value(row, column) for column in columns] for row in rows]


def time_of(text: str, is_day_first: bool = True) -> Time | None:
    """In hours. None if the text does not look like a time, and a ValueError if it is an impossible one.

    >>> time_of("8:30 PM"), time_of("25:00"), time_of("1900-01-01 01:00:00"), time_of("8.5")
    (('clock times', 20.5), ('clock times', 25.0), ('clock times', 25.0), None)
    """
    for pattern in _NAMED_DATES:
        if named := pattern.match(text):
            text = f"{named['day']}.{_MONTHS.index(named['month'].lower()) + 1}.{named['year']}{text[named.end() :]}"
    if date := _DATE.fullmatch(text):
        moment = _moment(date, is_day_first)
        if moment.year == 1900:  # a spreadsheet shows a time past 24:00 as a day of its first year
            return "clock times", (moment - _EXCEL_DAY_ZERO).total_seconds() / _HOUR
        return "dates", moment.timestamp() / _HOUR
    if ":" in text or (_CLOCK.fullmatch(text) and not text.isdigit()):
        return "clock times", _hours(text)
    return None


def _hours(text: str) -> float:
    clock = _CLOCK.fullmatch(text)
    if clock is None or (clock["half"] and not 1 <= int(clock["hour"]) <= 12):
        raise ValueError(text)
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].lower() == "p" else 0)
    minutes = int(clock["minute"] or 0)
    seconds = float((clock["second"] or "0").replace(",", "."))
    return hour + minutes / 60 + seconds / _HOUR


def _moment(date: re.Match[str], is_day_first: bool) -> datetime.datetime:
    with suppress(ValueError):
        moment = datetime.datetime.fromisoformat(date[0])
        return moment.replace(tzinfo=moment.tzinfo or datetime.UTC)
    first, mark, second, third, clock = date.groups()
    if len(first) == 4:
        year, month, day = int(first), int(second), int(third)
    else:
        year = int(third) + (_CENTURY if len(third) == 2 else 0)
        day, month = (int(first), int(second)) if is_day_first or mark == "." else (int(second), int(first))
    hours = _hours(clock) if clock else 0
    if hours > 24 or year < _EXCEL_DAY_ZERO.year:
        raise ValueError(date[0])
    return datetime.datetime(year, month, day, tzinfo=datetime.UTC) + datetime.timedelta(hours=hours)
