"""Send each point to its own case. Where floats cannot be trusted, redo the point in exact fractions."""

import contextlib
import decimal
import math
import random
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from casegen._runtime.calculus import _LIMIT_DIGITS, _STEP, _ZERO_DIGITS
from casegen._runtime.floats import _Float

_ACCURACY = 5e-11
_Case = tuple[str, tuple[str, ...], Callable[..., Any] | None]  # label, conditions, formula


def _arguments(function: Callable[..., Any]) -> tuple[str, ...]:
    return function.__code__.co_varnames[: function.__code__.co_argcount]


def _call(function: Callable[..., Any], point: dict[str, Any]) -> Any:
    return function(*[point[name] for name in _arguments(function)])


class _Result:
    """A case table. `walls` gives the smaller and the larger side of each condition.

    `block` points are evaluated together; 0 means one by one, which discrete sums need.
    `whole` has the expressions that must be integers, and `domain` is the table of the assumptions.
    """

    def __init__(
        self,
        description: str,
        parameters: tuple[str, ...],
        cases: list[_Case],
        walls: dict[str, Callable[..., Any]],
        domain: "_Result | None" = None,
        block: int = 1 << 17,
        whole: dict[str, Callable[..., Any]] | None = None,
    ) -> None:
        self.description = description
        self.parameters = parameters
        self.cases = sorted(cases, key=lambda case: case[2] is None)  # on a shared wall, a value beats none
        self.walls = walls
        self.domain = domain
        self.block = block
        self.whole = whole or {}

    def values(self, given: dict[str, Any], labels: bool = False) -> Any:
        """The result at each point, or with `labels` the label of its case."""
        arrays = {name: _checked(name, value) for name, value in given.items() if value is not None}
        if missing := [name for name in self.parameters if name not in arrays]:
            raise TypeError(f"missing a value for {', '.join(missing)}")
        if self.domain and any(name in self.domain.parameters_used() for name in arrays.keys() - set(self.parameters)):
            self.domain.values(arrays, labels=True)
        with np.errstate(all="ignore"):
            for text, function in self.whole.items():
                bound = _Float.of(_call(function, {name: _Float(1.0 * array) for name, array in arrays.items()})).value
                if not np.all(np.abs(bound - np.round(bound)) <= 1e-14 * np.abs(bound)):
                    raise ValueError(f"{text} bounds a discrete range, so it must be a whole number")
            out = np.empty(np.broadcast_shapes(*(array.shape for array in arrays.values())))
            if out.size > 1 << 21:
                np.empty(1 << 21)  # once it has freed so large an array, glibc reuses the memory of the blocks
            modes: Any = [["readonly"]] * len(arrays) + [["writeonly"]]
            flags: Any = ["external_loop", "buffered", "zerosize_ok"]
            with np.nditer(
                [*arrays.values(), out], flags, modes, ["float64"] * len(modes), buffersize=self.block or 64
            ) as blocks:
                for block in blocks:
                    *columns, found = block if arrays else (block,)
                    self._fill(found, dict(zip(arrays, columns, strict=True)), labels)
        return np.array([*(case[0] for case in self.cases), ""])[out.astype(int)] if labels else out[()]

    def parameters_used(self) -> set[str]:
        return {name for case in self.cases for text in case[1] for name in _arguments(self.walls[text])}

    def _conditions(self, case: _Case, point: dict[str, Any]) -> Iterator[str]:
        """An assumption about a parameter that was not given is passed over."""
        return (text for text in case[1] if self.domain or all(name in point for name in _arguments(self.walls[text])))

    def _fill(self, out: Any, columns: dict[str, Any], labels: bool) -> None:
        pending = np.full(len(out), bool(self.block))
        for column in columns.values():
            if column.min() < 1e-20 or column.max() > 1e20:  # powers of these could leave the range of floats
                pending &= (column == 0) | ((column > 1e-20) & (column < 1e20))
        out[:] = np.inf
        point = {name: _Float(column) for name, column in columns.items()}
        holds: dict[str, Any] = {}
        for number, case in enumerate(self.cases if self.block else []):
            inside = pending.copy()
            for text in self._conditions(case, point):
                if text not in holds:
                    smaller, larger = _call(self.walls[text], point)
                    holds[text] = _Float.of(smaller).surely_below(larger, " < " in text)
                inside &= holds[text]
            where = np.flatnonzero(inside)
            pending ^= inside
            if labels or case[2] is None:
                out[where] = number if labels else np.nan
            elif len(where):
                value = _Float.of(case[2](*[_Float(columns[name].take(where)) for name in _arguments(case[2])]))
                out[where] = np.where(value.is_within(_ACCURACY), value.value, np.inf)
        for index in np.flatnonzero(out == np.inf):
            # A discrete sum reads 0.1 as 1/10, so that 3*0.1 <= 0.3 holds as it was meant to.
            exact = {
                name: Fraction(float(c[index]) if self.block else repr(float(c[index]))) for name, c in columns.items()
            }
            out[index] = self._exactly(exact, labels)

    def _exactly(self, point: dict[str, Fraction], labels: bool) -> float:
        margins: dict[str, Any] = {}
        case = self._case_at(point, margins)
        leeway = Fraction(0)
        if case is None:
            if self.domain:
                self.domain._exactly(point, labels=True)
            # Sums such as l + w round, so a point meant for the edge may fall just outside it.
            leeway = Fraction(1, 10**15)
            case = self._case_at(point, margins, leeway)
            if case is None and self.domain and self._case_at(point, margins, leeway, closed=True):
                return -1 if labels else math.nan  # on a jump that neither side owns
        if case is None:
            values = ", ".join(f"{name}={float(value):.15g}" for name, value in point.items())
            raise ValueError(f"{values} is outside the assumptions: {self.description}")
        if labels or case[2] is None:
            return self.cases.index(case) if labels else math.nan
        with contextlib.suppress(ArithmeticError):
            if None not in margins.values():
                value = float(_call(case[2], point))
                if 0 < abs(value) < 1e-40 * max(point.values(), default=1):  # this may be all the rounding of a root
                    with decimal.localcontext(decimal.Context(prec=_ZERO_DIGITS)):
                        value = float(_call(case[2], point))
                return value
        return self._limit(point, leeway)

    def _case_at(
        self, point: dict[str, Fraction], margins: dict[str, Any], leeway: Any = 0, closed: bool = False
    ) -> _Case | None:
        def holds(text: str) -> bool:
            if text not in margins:
                try:
                    smaller, larger = _call(self.walls[text], point)
                    margins[text] = (larger - smaller, abs(larger) + abs(smaller))
                except ArithmeticError:
                    margins[text] = None  # only a limit can tell
            if margins[text] is None:
                return True
            margin, size = margins[text]
            return margin > 0 if " < " in text and not closed else margin >= 0 or margin >= -leeway * size

        return next((case for case in self.cases if all(map(holds, self._conditions(case, point)))), None)

    def _limit(self, point: dict[str, Fraction], leeway: Fraction) -> float:
        """The value that is approached from several directions alike, or else NaN."""
        found: list[Fraction] = []
        chance = random.Random(0)
        with decimal.localcontext(decimal.Context(prec=_LIMIT_DIGITS)):
            for _ in range(300):
                near = {
                    name: value
                    + _STEP * chance.randint(1, 2 ** chance.randint(4, 12)) * (chance.choice([-1, 1]) if value else 1)
                    for name, value in point.items()
                }
                case = self._case_at(near, {}, leeway)
                if case is not None and case[2] is not None:
                    try:
                        found.append(Fraction(_call(case[2], near)))
                    except ArithmeticError:
                        continue
                    if len(found) == 4:
                        break
        if not found or max(map(abs, found)) > 10**40:
            return math.nan
        values = [float(value) if abs(value) > Fraction(1, 10**40) else 0.0 for value in found]
        return values[0] if max(values) - min(values) <= 1e-12 * abs(values[0]) else math.nan


def _checked(name: str, value: Any) -> Any:
    array = np.asarray(value)
    if array.dtype.kind not in "fiub" or array.dtype.itemsize > 8:
        array = array.astype(float)
    if array.size and not (array.min() >= 0 and array.max() < np.inf):
        raise ValueError(f"{name} must be finite and non-negative")
    return array
