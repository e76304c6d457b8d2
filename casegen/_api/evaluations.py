"""A result at given numbers: for one design, or for each row of a file."""

import json
import math
import re
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

from casegen._base import limits
from casegen._base.errors import CasegenError, Undefined, located, require_choice
from casegen._base.spreadsheets.rows import TableFile
from casegen._base.spreadsheets.writing import write_csv, write_csv_file, write_workbook
from casegen._base.writing import write_files
from casegen._core.algebra.values.evaluator import Value
from casegen._core.model.resolve import resolve_result, resolve_text
from casegen._core.table.system import System
from casegen._core.table.values import read_values
from casegen._core.verify.confirmation import is_confirmed
from casegen._output.content.rounding import error_phrase, value_text


@dataclass(frozen=True)
class Evaluation:
    """What `Model.evaluate_with_error` returns.

    Attributes:
        value: The nearest float.
        exact: Whether it was worked out in fractions throughout. Otherwise it is numerical.
        error: A numerical value's error, which is an estimate if it was integrated or sampled; else 0.
        confirmed: Whether an independent route gave the same value. Otherwise none could reach it.

    >>> import casegen
    >>> found = casegen.load("unit-load").evaluate_with_error("ESC", l=2, h=1)
    >>> found.exact, found.error, found.format()
    (True, 0.0, '2.166666666666667')
    """

    value: float
    exact: bool
    error: float
    _found: Value = field(repr=False)
    confirmed: bool = False

    def __float__(self) -> float:
        return self.value

    def format(self, style: str = "text") -> str:
        """As "text", which is the bare value with no digit past its error, or as "json"."""
        require_choice(style, ("text", "json"), "format")
        if style == "json":
            return json.dumps(
                {"value": self.value, "exact": self.exact, "error": self.error, "confirmed": self.confirmed}
            )
        return value_text(self._found)


def confirmed_value(system: System, quantity: str, values: Mapping[str, Any]) -> tuple[Value, bool]:
    """The value, and whether a second route reached it. That there is none is put to the second route too."""
    node, point = resolve_text(system.spec, quantity), _point(system, values)
    try:
        found = system.evaluate(quantity, values)
    except Undefined:
        is_confirmed(system, quantity, node, point, None)
        raise
    return found, is_confirmed(system, quantity, node, point, found)


def evaluation_of(found: Value, confirmed: bool) -> Evaluation:
    value = float(found.number)
    if found.exact:
        return Evaluation(value, True, 0.0, found, confirmed)
    error = float(found.error + abs(Fraction(value) - found.number))
    return Evaluation(value, False, math.nextafter(error, math.inf), found, confirmed)


def numerical_note(found: Value) -> str:
    """What to say beside the value's text."""
    if found.exact:
        return ""
    return f"numerical, with {error_phrase(found, value_text(found))}"


def exact_value(system: System, quantity: str, values: Mapping[str, Any]) -> tuple[Fraction, bool]:
    """The fraction, and whether it is confirmed."""
    node, point = resolve_result(system.spec, quantity), _point(system, values)
    with located(system.place(quantity)):
        system.require_allowed(node, point)
        system.engine.evaluate(node, point)  # with no closed form, this says why
        value, confirmed = confirmed_value(system, quantity, values)
        if not value.exact:
            raise CasegenError(
                "this value comes from a root, a power, a function or an integral, so there is no exact fraction "
                "to give; 'casegen eval' without --exact gives it, with its error"
            )
    return value.number, confirmed


def _point(system: System, values: Mapping[Any, Any]) -> dict[str, Fraction]:
    return {name: v.number for name, v in read_values(values, system.spec.parameters, system.spec.origin).items()}


def evaluate_file(
    system: System, quantity: str, file: TableFile, out: str | Path | IO[str], values: Mapping[Any, Any]
) -> list[Path]:
    from casegen._output.batch import evaluated_rows

    rows = evaluated_rows(system, quantity, file, _point(system, values))
    if not isinstance(out, str | Path):
        # A bad cell far down must not leave half a table behind.
        with tempfile.TemporaryFile("w+", encoding="utf-8", newline="") as spool:
            write_csv(rows, spool)
            spool.seek(0)
            with limits.untimed():  # the reader may be a pager
                shutil.copyfileobj(spool, out)
        return []
    suffix = Path(out).suffix.lower()
    require_choice(suffix, (".csv", ".xlsx"), "file type")
    if Path(out).resolve() == file.path.resolve():
        raise CasegenError("the output would replace the designs; name another file", str(out))

    def write(stream: IO[bytes]) -> None:
        if suffix == ".xlsx":
            write_workbook(([_as_number(cell) for cell in row] for row in rows), stream)
        else:
            write_csv_file(rows, stream)

    return write_files({Path(out): write}, named_by_user=True)


def _as_number(cell: object) -> object:
    """An id such as 007 stays text, and so does one of more than 15 digits, which Excel would round."""
    return float(cell) if isinstance(cell, str) and re.fullmatch(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?", cell) else cell
