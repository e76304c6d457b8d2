"""One design per row of a file, in memory that does not grow with it."""

import re
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import islice

import numpy as np

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, NoTable, VerificationError, warn
from casegen._base.progress import report
from casegen._base.spreadsheets.reading import Sheet
from casegen._base.spreadsheets.rows import Row, TableFile
from casegen._core.algebra.values.balls import Value
from casegen._core.algebra.values.evaluator import Point
from casegen._core.model.resolve import resolve_result, resolve_text
from casegen._core.table.system import System
from casegen._core.table.table import cases_at
from casegen._core.table.values import read_number
from casegen._core.verify.confirmation import NOT_CONFIRMED_ROWS, is_confirmed, some_rows
from casegen._output.content.rounding import FLOAT_DIGITS, cell_text, error_text
from casegen._output.numpy_modules.module import function_of

_ROWS = 1 << 14  # in a block: enough to make NumPy's overhead small, and few enough to bound the memory
_ACCURACY = Fraction(1, 10**10)  # the relative error that a generated function is allowed


def evaluated_rows(system: System, quantity: str, file: TableFile, fixed: Point) -> Iterator[Sequence[object]]:
    """The file's rows with the result as one more cell, which is empty where the result is undefined."""
    spec, node = system.spec, resolve_result(system.spec, quantity)
    needed = [name for name in spec.parameters_in(node) if name not in fixed]
    if not needed:
        raise CasegenError(f"every parameter of {quantity} has a value already, so the file has nothing to add")
    sheet = Sheet(file, needed, list(fixed), spec.parameters)
    for name in sorted(fixed.keys() & sheet.columns.keys()):
        raise CasegenError(f"{name} is both a column and given a value; leave one out", sheet.origin)
    system.require_allowed(node, fixed, complete=False)
    function = _vectorised(system, quantity)
    named = {column: name for name, column in sheet.columns.items()}
    yield [*(named.get(column, text) for column, text in enumerate(sheet.header)), quantity]
    rows, count = sheet.rows(), 0
    while block := list(islice(rows, _ROWS)):
        report(f"evaluating row {block[0][0]:,}")
        columns = _columns(sheet, block, needed)
        given = columns | {name: np.full(len(block), float(value)) for name, value in fixed.items()}
        try:
            results = function(**given)
        except LimitError:
            raise
        except (ValueError, ArithmeticError):
            raise _first_fault(system, quantity, sheet, block, function, given) from None
        if not isinstance(function, _OneByOne):
            _fill_gaps(system, quantity, given, results)
        if not count:
            _confirm_some(system, quantity, function, given, results)
        _use_decimal_points(sheet, block, columns)
        for (_, cells), value in zip(block, results.tolist(), strict=True):
            yield [*cells, "" if value != value else value]  # only NaN differs from itself
        count += len(block)
    if not count:
        raise CasegenError("there are no rows under the header", sheet.origin)
    if isinstance(function, _OneByOne) and function.largest_error is not None:
        warn(f"the values of {quantity} are numerical, with estimated errors of {error_text(function.largest_error)}")


def _columns(sheet: Sheet, block: list, names: list[str]) -> dict[str, np.ndarray]:
    columns = {name: np.array(sheet.numbers(block, name)) for name in names}
    for name, values in columns.items():
        if values.min() < 0:
            line, _ = block[int((values < 0).argmax())]
            raise CasegenError("a parameter is non-negative", sheet.place(line, name))
    return columns


def _fill_gaps(system: System, quantity: str, given: dict, results: np.ndarray) -> None:
    """Where a range has no width, a formula may have no single limit, although the model has a value."""
    table = system.table(quantity)
    for row in np.flatnonzero(np.isnan(results)):
        limits.next_step()
        point = {name: read_number(column[row]).number for name, column in given.items()}
        if 0 in point.values() or all(case.formulas[quantity] is not None for case in cases_at(table, point)):
            value = system.value(quantity, point)
            results[row] = np.nan if value is None else float(value.number)


def _confirm_some(
    system: System, quantity: str, function: Callable[..., np.ndarray], given: dict, results: np.ndarray
) -> None:
    """A few seeded rows. An empty cell claims nothing."""
    node, outcomes = resolve_text(system.spec, quantity), []
    stated = (function.largest_error or 0) if isinstance(function, _OneByOne) else 0
    filled = np.flatnonzero(np.isfinite(results))
    for row in filled[list(some_rows(len(filled)))]:
        number = Fraction(float(results[row]))
        value = Value(number, False, stated + abs(number) * _ACCURACY)
        cells = {name: float(column[row]) for name, column in given.items()}
        as_printed = {name: Fraction(repr(cell)) for name, cell in cells.items()}
        try:
            outcomes.append(is_confirmed(system, quantity, node, as_printed, value))
        except VerificationError:  # a module may read 0.1 as the float that it is, which can matter at a tie
            outcomes.append(is_confirmed(system, quantity, node, {k: Fraction(v) for k, v in cells.items()}, value))
    if outcomes and not any(outcomes):
        warn(NOT_CONFIRMED_ROWS.format(quantity))


class _OneByOne:
    """For a result with no case table. A numerical value is cut to the digits that its error leaves."""

    def __init__(self, system: System, quantity: str) -> None:
        self.largest_error: Fraction | None = None  # if any value was numerical
        self._system = system
        self._quantity = quantity

    def __call__(self, **columns: np.ndarray) -> np.ndarray:
        rows = zip(*columns.values(), strict=True)
        return np.array([self._value(dict(zip(columns, row, strict=True))) for row in rows])

    def _value(self, row: dict[str, float]) -> float:
        limits.next_step()
        value = self._system.value(self._quantity, {name: read_number(cell).number for name, cell in row.items()})
        if value is None or value.exact:
            return np.nan if value is None else float(value.number)
        shown = Fraction(cell_text(value, digits=FLOAT_DIGITS, decimals=None))
        self.largest_error = max(self.largest_error or Fraction(0), value.error + abs(shown - value.number))
        return float(shown)


def _vectorised(system: System, quantity: str) -> Callable[..., np.ndarray]:
    try:
        return function_of(system, quantity)
    except NoTable:
        return _OneByOne(system, quantity)


def _first_fault(
    system: System, quantity: str, sheet: Sheet, block: list[Row], function: Callable[..., np.ndarray], given: dict
) -> CasegenError:
    """The error of the first row that has one, which is found by bisection."""
    good, bad = 0, len(block)
    while bad - good > 1:
        middle = (good + bad) // 2
        try:
            function(**{name: values[good:middle] for name, values in given.items()})
            good = middle
        except (ValueError, ArithmeticError):
            bad = middle
    place = f"{sheet.origin}, row {block[good][0]}"
    try:
        system.evaluate(quantity, {name: values[good] for name, values in given.items()})
    except CasegenError as error:
        return CasegenError(error.cause, place)
    return CasegenError("the result is too large for a floating-point number", place)


def _use_decimal_points(sheet: Sheet, block: list[Row], columns: dict[str, np.ndarray]) -> None:
    """The output has commas between its cells, so its numbers have decimal points."""
    for name, values in columns.items():
        column = sheet.columns[name]
        if re.search(r"[^0-9.eE+-]", "".join([cells[column] for _, cells in block])):
            for (_, cells), value in zip(block, values.tolist(), strict=True):
                is_plain = re.fullmatch(r"\d+(,\d+)?", cells[column])
                cells[column] = cells[column].replace(",", ".") if is_plain else repr(value).removesuffix(".0")
