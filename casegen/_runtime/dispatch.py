"""Send each point to its own case. Where floats cannot be trusted, redo the point in fractions and balls."""

from __future__ import annotations

import contextlib
import math
import random
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from casegen._runtime.arguments import (
    _arguments,
    _as_array,
    _call,
    _checked,
    _has_mask,
    _is_moderate,
    _is_strict,
    _unmasked,
)
from casegen._runtime.balls import (
    _ACCURACY,
    _FEWEST_DIGITS,
    _as_float,
    _Ball,
    _digits,
    _reading_a_limit,
    _with_enough_digits,
)
from casegen._runtime.bulk import _BULK_FROM, _Bulk
from casegen._runtime.calculus import _STEP
from casegen._runtime.floats import _Float

_EDGE = Fraction(1, 10**15)  # sums such as l + w round, so a point meant for the edge may fall this far outside
_DIRECTIONS = 4  # from which a limit is approached
_MOST_STEPS = 300  # to find them, as few may lead into a thin case
_POLE = 1e40  # a value that a step of 1e-100 makes this large, or this small, tends to infinity or to zero
_LOOSE_LIMIT = 1e-8  # a value next to a limit with a larger relative error has lost its digits
_ZERO_LIMIT = 1e-18  # an error below this is allowed even where the limit is zero
_ONE_LIMIT = 1e-12  # values from several directions that differ by less, relatively, are one
_STEP_BITS = (4, 12)  # each parameter moves by up to 2**bits steps, so that some directions are nearly along an axis
_NEARLY_WHOLE = 1e-14  # the relative rounding of a count such as 0.3/0.1
_BLOCK = 1 << 17  # points that are evaluated together
_BLOCK_ONE_BY_ONE = 64
_LARGE_ARRAY = 1 << 21  # once it has freed so many floats at once, glibc reuses the memory of the blocks


class _Case(NamedTuple):
    label: str
    conditions: tuple[str, ...]
    formula: Callable[..., Any] | None


def _in_floats(formula: Callable[..., Any], columns: list[Any]) -> Any:
    """The formula's values, with infinity wherever they may not be accurate."""
    try:
        found = _Float.of(formula(*map(_Float, columns)))
    except ArithmeticError:
        return np.inf
    return np.where(found.is_within(_ACCURACY), found.value, np.inf)


def _near_a_limit(case: _Case, point: dict[str, Fraction]) -> float | None:
    """None too if its digits have cancelled, as they can where a function has only those of a float."""
    with contextlib.suppress(ArithmeticError), _reading_a_limit():
        value = None if case.formula is None else _call(case.formula, point)
        is_lost = isinstance(value, _Ball) and float(value.radius) > _LOOSE_LIMIT * abs(float(value)) + _ZERO_LIMIT
        return None if value is None or is_lost else float(value)
    return None


class _Result:
    """A case table. `walls` gives the smaller and the larger side of each condition.

    `block` points are evaluated together; 0 means one by one, which discrete sums need.
    `whole` has the expressions that must be integers, and `domain` is the table of the assumptions.
    If formulas and walls are all `rational`, many points at once get a faster first pass.
    """

    def __init__(
        self,
        description: str,
        parameters: tuple[str, ...],
        cases: list[tuple[str, tuple[str, ...], Callable[..., Any] | None]],
        walls: dict[str, Callable[..., Any]],
        domain: _Result | None = None,
        block: int = _BLOCK,
        whole: dict[str, Callable[..., Any]] | None = None,
        rational: bool = False,
    ) -> None:
        self.description = description
        self.parameters = parameters
        # On a shared wall, a value beats none.
        self.cases = sorted(map(_Case._make, cases), key=lambda case: case.formula is None)
        self.walls = walls
        self.domain = domain
        self.block = block
        self.whole = whole or {}
        self.rational = rational
        self._bulk: _Bulk | None = None

    def values(self, given: dict[str, Any], labels: bool = False) -> Any:
        """The result at each point, or with `labels` the label of its case."""
        arrays = {name: _as_array(name, value) for name, value in given.items() if value is not None}
        if missing := [name for name in self.parameters if name not in arrays]:
            raise TypeError(f"missing a value for {', '.join(missing)}")
        if any(map(_has_mask, arrays.values())):
            mask, visible = _unmasked(arrays)
            found = self.values(visible, labels)
            out = np.full(mask.shape, "" if labels else np.nan, found.dtype)
            out[~mask] = found
            return np.ma.masked_array(out, mask)[()]
        arrays = {name: _checked(name, array) for name, array in arrays.items()}
        if self.domain and any(name in self.domain.parameters_used() for name in arrays.keys() - set(self.parameters)):
            self.domain.values(arrays, labels=True)
        with np.errstate(all="ignore"), _digits(_FEWEST_DIGITS):
            self._require_whole(arrays)
            out = self._in_blocks(arrays, labels)
        return np.array([*(case.label for case in self.cases), ""])[out.astype(int)] if labels else out[()]

    def parameters_used(self) -> set[str]:
        return {name for case in self.cases for text in case.conditions for name in _arguments(self.walls[text])}

    def _require_whole(self, arrays: dict[str, Any]) -> None:
        for text, function in self.whole.items():
            count = _Float.of(_call(function, {name: _Float(1.0 * array) for name, array in arrays.items()})).value
            if np.any(np.abs(count - np.round(count)) > _NEARLY_WHOLE * np.abs(count)):
                raise ValueError(f"{text} counts draws or bounds a discrete range, so it must be a whole number")

    def _in_blocks(self, arrays: dict[str, Any], labels: bool) -> Any:
        out = np.empty(np.broadcast_shapes(*(array.shape for array in arrays.values())))
        if out.size > _BLOCK:
            np.empty(_LARGE_ARRAY)
        modes: Any = [["readonly"]] * len(arrays) + [["writeonly"]]
        flags: Any = ["external_loop", "buffered", "zerosize_ok"]
        kinds = ["float64"] * len(modes)
        in_bulk = self.rational and self.parameters and not labels and out.size >= _BULK_FROM
        size = 8 * self.block if in_bulk else self.block or _BLOCK_ONE_BY_ONE
        with np.nditer([*arrays.values(), out], flags, modes, kinds, buffersize=size) as blocks:
            for block in blocks:
                *columns, found = block if arrays else (block,)
                if in_bulk:
                    self._fill_in_bulk(found, dict(zip(arrays, columns)))
                else:
                    self._fill(found, dict(zip(arrays, columns)), labels)
        return out

    def _fill_in_bulk(self, out: Any, columns: dict[str, Any]) -> None:
        self._bulk = self._bulk or _Bulk(self.cases, self.walls, self.parameters)
        self._bulk.fill(out, columns)
        left = np.flatnonzero(out == np.inf)
        for start in range(0, len(left), self.block):
            where = left[start : start + self.block]
            again = np.empty(len(where))
            self._fill(again, {name: column[where] for name, column in columns.items()}, labels=False)
            out[where] = again

    def _conditions(self, case: _Case, point: dict[str, Any]) -> Iterator[str]:
        """An assumption about a parameter that was not given is passed over."""
        for text in case.conditions:
            if self.domain or all(name in point for name in _arguments(self.walls[text])):
                yield text

    def _fill(self, out: Any, columns: dict[str, Any], labels: bool) -> None:
        out[:] = np.inf
        for number, where in self._members(columns, len(out)) if self.block else ():
            formula = self.cases[number].formula
            if labels or formula is None:
                out[where] = number if labels else np.nan
            else:
                out[where] = _in_floats(formula, [columns[name].take(where) for name in _arguments(formula)])
        for index in np.flatnonzero(out == np.inf):
            # A discrete sum reads 0.1 as 1/10, so that 3*0.1 <= 0.3 holds as it was meant to.
            exact = {
                name: Fraction(float(c[index]) if self.block else repr(float(c[index]))) for name, c in columns.items()
            }
            out[index] = self._exactly(exact, labels)

    def _members(self, columns: dict[str, Any], count: int) -> Iterator[tuple[int, Any]]:
        """Each case's number, and the positions of the points that are surely in it."""
        pending = _is_moderate(list(columns.values()), count)
        point = {name: _Float(column) for name, column in columns.items()}
        holds: dict[str, Any] = {}
        for number, case in enumerate(self.cases):
            inside = pending.copy()
            for text in self._conditions(case, point):
                if text not in holds:
                    smaller, larger = _call(self.walls[text], point)
                    holds[text] = _Float.of(smaller).surely_below(larger, _is_strict(text))
                inside &= holds[text]
            if len(where := np.flatnonzero(inside)):
                pending ^= inside
                yield number, where

    def _exactly(self, point: dict[str, Fraction], labels: bool) -> float:
        sides = _Sides(self.walls, point, Fraction(0))
        cases = self._cases_at(sides)
        if not cases:
            if self.domain:
                self.domain._exactly(point, labels=True)
            sides = _Sides(self.walls, point, _EDGE)
            cases = self._cases_at(sides)
            if not cases and self.domain and self._cases_at(sides, closed=True):
                return -1 if labels else math.nan  # on a jump that neither side owns
        if not cases:
            values = ", ".join(f"{name}={float(value):.15g}" for name, value in point.items())
            raise ValueError(f"{values} is outside the assumptions: {self.description}")
        # Where walls meet, a case may have shrunk to nothing, and its formula to 0/0. A neighbour then has the value.
        for case in cases:
            if case.formula is not None and self._has_all_sides(case, sides):
                with contextlib.suppress(ArithmeticError):
                    value = _with_enough_digits(lambda formula: _as_float(_call(formula, point)), case.formula)
                    return self.cases.index(case) if labels else value
        if labels:
            return self.cases.index(cases[0])
        # Where an event holds no slot, it has no mean, however near one is.
        is_undefined = cases[0 if self.block else -1].formula is None
        return math.nan if is_undefined else self._limit(sides)

    def _has_all_sides(self, case: _Case, sides: _Sides) -> bool:
        return all(sides.of(text) is not None for text in self._conditions(case, sides.point))

    def _cases_at(self, sides: _Sides, closed: bool = False) -> list[_Case]:
        return [c for c in self.cases if all(sides.holds(text, closed) for text in self._conditions(c, sides.point))]

    def _limit(self, sides: _Sides) -> float:
        """The value that is approached from several directions alike without crossing a jump, or else NaN."""
        found: list[float] = []
        for near in self._next_to(sides.point):
            there = _Sides(self.walls, near, sides.leeway)
            case = next((case for case in self._cases_at(there) if self._has_all_sides(case, there)), None)
            if case is None:
                continue
            value = _near_a_limit(case, near)
            if value is None and not self.block:
                return math.nan  # on this side, an event holds no slot
            if value is not None and all(sides.holds(text) for text in case.conditions if _is_strict(text)):
                found.append(value)
            if len(found) == _DIRECTIONS:
                break
        return _common_value(found)

    def _next_to(self, point: dict[str, Fraction]) -> Iterator[dict[str, Fraction]]:
        """Seeded points a tiny step away, with the same whole sizes."""
        chance = random.Random(0)
        signs: dict[str, int] = {}
        sizes = {name: point[name] for size in self.whole.values() for name in _arguments(size)}
        for attempt in range(_MOST_STEPS):
            # Every other step goes the opposite way, so that a jump inside a formula, as of a floor, is seen.
            signs = {name: -signs[name] if attempt % 2 else chance.choice([-1, 1]) for name in point}
            near = {
                name: value
                + _STEP * chance.randint(1, 2 ** chance.randint(*_STEP_BITS)) * (signs[name] if value else 1)
                for name, value in point.items()
            }
            yield {**near, **sizes}


def _common_value(found: list[float]) -> float:
    """Of values next to a point. NaN unless there are several, and they agree."""
    if len(found) < 2 or max(map(abs, found)) > _POLE:
        return math.nan
    values = [value if abs(value) > 1 / _POLE else 0.0 for value in found]
    return values[0] if max(values) - min(values) <= _ONE_LIMIT * abs(values[0]) else math.nan


class _Sides:
    """Which side of each wall one exact point is on. Within `leeway` of a wall, relatively, it counts as on it."""

    def __init__(self, walls: dict[str, Callable[..., Any]], point: dict[str, Fraction], leeway: Fraction) -> None:
        self.point = point
        self.leeway = leeway
        self._walls = walls
        self._known: dict[str, int | None] = {}

    def of(self, condition: str) -> int | None:
        """1 inside, 0 on the wall and -1 outside; None where a side has no value, so that only a limit can tell."""
        if condition not in self._known:
            self._known[condition] = None
            with contextlib.suppress(ArithmeticError):
                self._known[condition] = _with_enough_digits(self._side, condition)
        return self._known[condition]

    def _side(self, condition: str) -> int:
        smaller, larger = _call(self._walls[condition], self.point)
        if smaller < larger:
            return 1
        return 0 if smaller - larger <= self.leeway * (abs(larger) + abs(smaller)) else -1

    def holds(self, condition: str, closed: bool = False) -> bool:
        side = self.of(condition)
        return side is None or side > 0 or (side == 0 and (closed or not _is_strict(condition)))
