"""Tables of values: a sweep over parameters, or a file of designs."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import IO, Any

from casegen._algebra.numeric import Point
from casegen._api.display import Displayed
from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, located, require_choice
from casegen._base.progress import report
from casegen._base.writing import write_files
from casegen._model.resolve import resolve_result
from casegen._sheets.rows import TableFile
from casegen._sheets.writing import Cells, csv_text, write_csv, write_csv_file, write_workbook
from casegen._table.system import System
from casegen._table.values import decimal_text, parameter_name, point_text, read_number, read_values

_STYLES = {".csv": "csv", ".md": "markdown", ".tex": "latex", ".txt": "text", ".xlsx": "xlsx"}


@dataclass(frozen=True, repr=False)
class Sweep(Displayed):
    """`rows` of values under the `columns`. A value is None outside the assumptions, or where it is undefined."""

    columns: list[str]
    rows: list[list[float | None]]
    _texts: list[list[str]]
    _caption: str

    def format(self, style: str = "text") -> str:
        """As "text", "csv", "markdown", or a "latex" table for \\input."""
        import sympy

        from casegen._emit.document import Document, Grid, latex_block
        from casegen._emit.latex_layout import Layout, for_input

        require_choice(style, ("text", "csv", "markdown", "latex"), "format")
        if style == "csv":
            return csv_text([self.columns, *self._texts])
        header = [sympy.Symbol(column) if column.isidentifier() else column for column in self.columns]
        grid = Grid(
            header, [[text or "-" * (style != "text") for text in row] for row in self._texts], self._caption, (), True
        )
        if style == "latex":
            return for_input(latex_block(grid, Layout()))
        return Document("", [grid]).format(style)

    def save(self, path: str | Path, style: str | None = None) -> list[Path]:
        """The file's ending gives the `style`, unless that is named: .csv, .xlsx, .md, .tex or .txt."""
        if style is None:
            require_choice(Path(path).suffix.lower(), _STYLES, "file type")
            style = _STYLES[Path(path).suffix.lower()]
        if style == "csv":
            return write_files({Path(path): partial(write_csv_file, [self.columns, *self._texts])}, named_by_user=True)
        if style != "xlsx":
            return write_files({Path(path): self.format(style)}, named_by_user=True)
        rows: Cells = [self.columns, *([float(text) if text else None for text in row] for row in self._texts)]
        return write_files({Path(path): lambda stream: write_workbook(rows, stream)}, named_by_user=True)


def sweep_values(given: str | Iterable[Any]) -> list[Fraction]:
    """A list, text such as 1,2,5, or first:last:step."""
    if not isinstance(given, str) or ":" not in given:
        return [
            read_number(v).number for v in (re.split(r"[,;\s]+", given.strip()) if isinstance(given, str) else given)
        ]
    first, last, step = (*(read_number(part).number for part in given.split(":")), Fraction(1))[:3]
    if step <= 0 or last < first or given.count(":") > 2:
        raise CasegenError("a range is first:last:step, and runs upwards")
    _require_few_rows(count := int((last - first) / step) + 1)
    return [first + step * k for k in range(count)]


def _require_few_rows(count: int) -> None:
    if count > limits.SWEEP_ROWS:
        raise LimitError(f"the sweep is past the limit of {limits.SWEEP_ROWS:,} rows")


def swept(
    system: System,
    quantities: Sequence[str],
    sweep: Mapping[Any, Any],
    values: Mapping[Any, Any],
    over: str | Iterable[Any],
    subject_to: str | Iterable[str],
    digits: int,
    decimals: int | None,
) -> Sweep:
    from casegen._api.optima import problem_of
    from casegen._optimize.solve import solve

    spec = system.spec
    if not 1 <= digits <= 15 or not 0 <= (decimals or 0) <= 15:
        raise CasegenError("digits are from 1 to 15, and decimals from 0 to 15")
    axes = {}
    for key, given in sweep.items():
        with located(f"sweep {key}"):
            axes[parameter_name(key, spec.parameters, spec.origin)] = sweep_values(given)
    _require_few_rows(prod(map(len, axes.values())))
    nodes = [resolve_result(spec, quantity) for quantity in quantities]
    problem = problem_of(system, quantities[0], over, subject_to, values)
    for name in axes.keys() & problem.fixed.keys():
        raise CasegenError(f"{name} is both swept and given a value; leave one out")
    if problem.constraints and not problem.over:
        raise CasegenError("constraints need parameters to choose; name them with --over")
    rows: list[list[Fraction | None]] = []
    texts = []
    for setting in product(*axes.values()):
        report(f"row {len(rows) + 1}")
        given = read_values(dict(zip(axes, setting, strict=True)), spec.parameters, spec.origin)
        point = {**problem.fixed, **{name: value.number for name, value in given.items()}}
        if problem.over:
            point |= solve(system, replace(problem, fixed=point), prove=False).best.point
        found = [
            system.value_of(n, point, q) if system.allows(n, point) else None
            for n, q in zip(nodes, quantities, strict=True)
        ]
        results = [*(point[name] for name in problem.over), *(None if v is None else v.number for v in found)]
        rows.append([*setting, *results])
        texts.append([*map(decimal_text, setting), *(_rounded(value, digits, decimals) for value in results)])
    for position, node in enumerate(nodes, start=len(axes) + len(problem.over)):
        if rows and all(row[position] is None for row in rows):
            system.require_allowed(node, point)
    numbers = [[None if value is None else float(value) for value in row] for row in rows]
    return Sweep([*axes, *problem.over, *quantities], numbers, texts, _caption(system, problem.fixed))


def _caption(system: System, fixed: Point) -> str:
    return system.spec.title + f", at {point_text(fixed)}" * bool(fixed) + "."


def _rounded(value: Fraction | None, digits: int, decimals: int | None) -> str:
    """Trailing zeros are kept, as they show the precision."""
    if value is None:
        return ""
    if decimals is None:
        leading = Decimal(decimal_text(value, digits)).adjusted() if value else 0
        if not -6 <= leading < 15:
            return f"{Decimal(decimal_text(value, digits)):.{digits - 1}e}"
        decimals = digits - 1 - leading
    return f"{Decimal(round(value * Fraction(10) ** decimals)).scaleb(-decimals):f}"


def evaluate_file(
    system: System, quantity: str, file: TableFile, out: str | Path | IO[str], values: Mapping[Any, Any]
) -> list[Path]:
    from casegen._publish.batch import evaluated_rows

    fixed = {name: v.number for name, v in read_values(values, system.spec.parameters, system.spec.origin).items()}
    rows = evaluated_rows(system, quantity, file, fixed)
    if not isinstance(out, str | Path):
        # A bad cell far down must not leave half a table behind.
        with tempfile.TemporaryFile("w+", encoding="utf-8", newline="") as spool:
            write_csv(rows, spool)
            spool.seek(0)
            with limits.untimed():  # the reader may be a pager
                shutil.copyfileobj(spool, out)
        return []
    require_choice(suffix := Path(out).suffix.lower(), (".csv", ".xlsx"), "file type")
    if Path(out).resolve() == file.path.resolve():
        raise CasegenError("the output would replace the designs; name another file", str(out))

    def write(stream: IO[bytes]) -> None:
        if suffix == ".xlsx":
            write_workbook(([_as_number(cell) for cell in row] for row in rows), stream)
        else:
            write_csv_file(rows, stream)

    return write_files({Path(out): write}, named_by_user=True)


def _as_number(cell: object) -> object:
    """An id such as 007 stays text."""
    return float(cell) if isinstance(cell, str) and re.fullmatch(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?", cell) else cell
