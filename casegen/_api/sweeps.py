"""Tables of values, or of optima, over a sweep of parameters."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from casegen._api.display import Displayed
from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, located, require_choice, warn
from casegen._base.progress import report
from casegen._base.spreadsheets.writing import Cells, csv_text, write_csv_file, write_workbook
from casegen._base.writing import write_files
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.model.resolve import resolve_result
from casegen._core.model.spec import Spec
from casegen._core.table.system import System
from casegen._core.table.values import decimal_text, parameter_name, point_text, read_number, read_values
from casegen._core.verify.confirmation import NOT_CONFIRMED_ROWS, is_confirmed, some_rows
from casegen._optimize.problem import Problem
from casegen._optimize.requests import optima_along
from casegen._output.content.rounding import cell_text, error_text, is_estimated

_FLOAT = Fraction(1, 2**53)  # the relative rounding of a float
_MOST_DIGITS = 15  # a float, and so a spreadsheet, keeps no more
_STYLES = {".csv": "csv", ".md": "markdown", ".tex": "latex", ".txt": "text", ".xlsx": "xlsx"}


@dataclass(frozen=True, repr=False)
class Sweep(Displayed):
    """What `Model.table` returns.

    Attributes:
        columns: The swept parameters, the chosen ones, and the quantities.
        rows: A value is None outside the assumptions, or where it is undefined.
        errors: A bound on the error of each value in `rows`; 0 for an exact one.
        note: Which columns are numerical, and their largest errors; empty if none is.

    >>> import casegen
    >>> casegen.load("unit-load").table("ESC", {"h": [0, 3]}, {"l": 3}).rows
    [[0.0, 3.0], [3.0, 4.0]]
    """

    columns: list[str]
    rows: list[list[float | None]]
    _texts: list[list[str]]
    _caption: str
    errors: list[list[float]]
    note: str
    _spec: Spec = field(compare=False)

    def format(self, style: str = "text") -> str:
        """As "text", "csv", "markdown", or a "latex" table for \\input."""
        import sympy

        from casegen._output.content.blocks import Grid
        from casegen._output.content.notation import Notation
        from casegen._output.documents.document import Document
        from casegen._output.latex.blocks import table_for_input

        require_choice(style, ("text", "csv", "markdown", "latex"), "format")
        if style == "csv":
            return csv_text([self.columns, *self._texts])
        header = [sympy.Symbol(column) if column.isidentifier() else column for column in self.columns]
        blank = "" if style == "text" else "-"
        grid = Grid(header, [[text or blank for text in row] for row in self._texts], self._caption, (), True)
        if style == "latex":
            return table_for_input(grid, Notation.of(self._spec))
        return Document("", [grid], Notation.of(self._spec)).format(style)

    def save(self, path: str | Path, style: str | None = None) -> list[Path]:
        """The file's ending gives the `style`, unless that is named: .csv, .xlsx, .md, .tex or .txt."""
        if style is None:
            require_choice(Path(path).suffix.lower(), _STYLES, "file type")
            style = _STYLES[Path(path).suffix.lower()]
        if style == "csv":
            return write_files({Path(path): partial(write_csv_file, [self.columns, *self._texts])}, named_by_user=True)
        if style != "xlsx":
            return write_files({Path(path): self.format(style)}, named_by_user=True)
        numbers = [[float(text) if text else None for text in row] for row in self._texts]
        rows: Cells = [self.columns, *numbers]
        return write_files({Path(path): lambda stream: write_workbook(rows, stream)}, named_by_user=True)


def sweep_values(given: str | Iterable[Any]) -> list[Fraction]:
    """A list, text such as 1,2,5, or first:last:step."""
    if not isinstance(given, str):
        return [read_number(value).number for value in given]
    if ":" not in given:
        return [read_number(word).number for word in re.split(r"[,;\s]+", given.strip())]
    first, last, *rest = [read_number(part).number for part in given.split(":")]
    step = rest[0] if rest else Fraction(1)
    if step <= 0 or last < first or len(rest) > 1:
        raise CasegenError("a range is first:last:step, and runs upwards")
    count = int((last - first) / step) + 1
    _require_few_rows(count)
    return [first + step * k for k in range(count)]


def _require_few_rows(count: int) -> None:
    if count > limits.SWEEP_ROWS:
        raise LimitError(f"the sweep is past the limit of {limits.SWEEP_ROWS:,} rows")


def swept(
    system: System,
    quantities: Sequence[str],
    sweep: Mapping[Any, Any],
    problem: Problem,
    digits: int,
    decimals: int | None,
) -> Sweep:
    """`problem` has the fixed values, and what is to be chosen in each row, if anything."""
    if not 1 <= digits <= _MOST_DIGITS or not 0 <= (decimals or 0) <= _MOST_DIGITS:
        raise CasegenError(f"digits are from 1 to {_MOST_DIGITS}, and decimals from 0 to {_MOST_DIGITS}")
    if problem.constraints and not problem.over:
        raise CasegenError("constraints need parameters to choose; name them with --over")
    names, settings = _settings(system.spec, sweep, problem.fixed)
    found = list(_rows(system, quantities, problem, settings))
    rows: list[list[float | None]] = []
    texts, errors = [], []
    for setting, values in zip(settings, found, strict=True):
        rows.append([*map(float, setting.values()), *(None if v is None else float(v.number) for v in values)])
        errors.append([0.0] * len(names) + [0.0 if v is None else float(v.error) for v in values])
        cells = ["" if value is None else cell_text(value, digits, decimals) for value in values]
        for position, (name, value) in enumerate(zip(problem.over, values, strict=False)):
            if name in problem.integer and value is not None:
                cells[position] = str(value.number)
        texts.append([*map(decimal_text, setting.values()), *cells])
    columns = [*problem.over, *quantities]
    note, is_visible = _numerical_note(columns, found)
    caption = f"{system.spec.title}, at {point_text(problem.fixed)}." if problem.fixed else f"{system.spec.title}."
    if is_visible:
        caption += f" {note}"
    return Sweep([*names, *columns], rows, texts, caption, errors, note, system.spec)


def _settings(spec: Spec, sweep: Mapping[Any, Any], fixed: Point) -> tuple[list[str], list[Point]]:
    axes = {}
    for key, given in sweep.items():
        with located(f"sweep {key}"):
            axes[parameter_name(key, spec.parameters, spec.origin)] = sweep_values(given)
    _require_few_rows(prod(map(len, axes.values())))
    for name in sorted(axes.keys() & fixed.keys()):
        raise CasegenError(f"{name} is both swept and given a value; leave one out")
    combinations = (dict(zip(axes, setting, strict=True)) for setting in product(*axes.values()))
    checked = (read_values(setting, spec.parameters, spec.origin) for setting in combinations)
    return list(axes), [{name: value.number for name, value in setting.items()} for setting in checked]


def _rows(
    system: System, quantities: Sequence[str], problem: Problem, settings: list[Point]
) -> Iterator[list[Value | None]]:
    """The chosen parameters, and then the quantities. One that no row allows is an error."""
    nodes = {quantity: resolve_result(system.spec, quantity) for quantity in quantities}
    optima, never_allowed = optima_along(system, problem, settings), dict(nodes)
    to_confirm, unconfirmed = some_rows(len(settings)), list[str]()
    for number, setting in enumerate(settings, start=1):
        report(f"row {number}")
        chosen = next(optima).located if problem.over else {}
        point = {**problem.fixed, **setting, **{name: value.number for name, value in chosen.items()}}
        values: dict[str, Value | None] = dict.fromkeys(nodes)
        for quantity, node in nodes.items():
            if system.allows(node, point):
                never_allowed.pop(quantity, None)
                with located(system.place(quantity)):
                    values[quantity] = system.value_of(node, point, quantity)
                if number - 1 in to_confirm and not is_confirmed(system, quantity, node, point, values[quantity]):
                    unconfirmed.append(quantity)
        yield [*chosen.values(), *(values[quantity] for quantity in quantities)]
    for quantity in nodes:
        if 0 < unconfirmed.count(quantity) == len(to_confirm):
            warn(NOT_CONFIRMED_ROWS.format(quantity))
    if settings:
        for node in never_allowed.values():
            system.require_allowed(node, point)  # it raises, and says why


def _numerical_note(columns: list[str], rows: list[list[Value | None]]) -> tuple[str, bool]:
    """Which columns are numerical, and whether that could show in the digits of a float."""
    inexact = [(name, v) for row in rows for name, v in zip(columns, row, strict=True) if v and not v.exact]
    errors: dict[str, Fraction] = {}
    for name, value in inexact:
        errors[name] = max(errors.get(name, value.error), value.error, abs(value.number) * _FLOAT)
    bounds = " and ".join(f"{error_text(error)} in {name}" for name, error in errors.items())
    is_visible = any(value.error > abs(value.number) * _FLOAT for _, value in inexact)
    words = "estimated errors of" if any(is_estimated(value) for _, value in inexact) else "errors of at most"
    return f"The values are numerical, with {words} {bounds}." if errors else "", is_visible
