"""Exact sums of piecewise polynomials over a box of integers.

The summand is cut into convex cells. In each, the longest index is summed in closed form,
so a double sum costs as much as its shorter side.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

_Powers = tuple[int, ...]
_Rows = dict[_Powers, int]  # direction: offset, for direction . indices + offset >= 0
_Terms = dict[_Powers, Fraction]
_Box = list[tuple[int, int]]


class _Cells:
    """A piecewise polynomial in the indices. A condition has the value 1 or 0."""

    def __init__(self, box: _Box, cells: list[tuple[_Rows, _Terms]]) -> None:
        self.box = box
        self.cells = cells

    def lift(self, value: Any) -> "_Cells":
        if isinstance(value, _Cells):
            return value
        return _Cells(self.box, [({}, {(0,) * len(self.box): Fraction(value)} if value else {})])

    def pairs(self, other: Any) -> Iterator[tuple[_Rows, _Terms, _Terms]]:
        for rows, mine in self.cells:
            for more, theirs in self.lift(other).cells:
                if (both := _meet(rows, more)) is not None:
                    yield both, mine, theirs

    def __add__(self, other: Any) -> "_Cells":
        return _Cells(self.box, [(rows, _collected([*a.items(), *b.items()])) for rows, a, b in self.pairs(other)])

    def __mul__(self, other: Any) -> "_Cells":
        return _Cells(self.box, [(rows, _multiplied(a, b)) for rows, a, b in self.pairs(other)])

    __radd__ = __add__
    __rmul__ = __and__ = __rand__ = __mul__

    def __or__(self, other: Any) -> "_Cells":
        return self + other - self * other

    __ror__ = __or__

    def __neg__(self) -> "_Cells":
        return self * -1

    def __sub__(self, other: Any) -> "_Cells":
        return self + -other

    def __rsub__(self, other: Any) -> "_Cells":
        return -self + other

    def __truediv__(self, other: Any) -> "_Cells":
        return self * (1 / Fraction(other))

    def __pow__(self, exponent: int) -> "_Cells":
        return math.prod([self] * exponent, start=self.lift(1))

    def __ge__(self, other: Any) -> "_Cells":
        cells = []
        constant = (0,) * len(self.box)
        for rows, terms in (self - other).cells:
            slopes = [sum(c * p[k] for p, c in terms.items()) for k in range(len(self.box))]
            scale = math.lcm(*(slope.denominator for slope in slopes))
            divisor = math.gcd(*(int(slope * scale) for slope in slopes)) or 1
            direction = tuple(int(slope * scale) // divisor for slope in slopes)
            offset = math.floor(terms.get(constant, Fraction(0)) * scale / divisor)
            opposite = tuple(-entry for entry in direction)
            for row, shift, value in (
                (direction, offset, {constant: Fraction(1)}),
                (opposite, -offset - 1, {}),
            ):
                ends = [(entry * low, entry * high) for entry, (low, high) in zip(row, self.box, strict=True)]
                if sum(map(min, ends)) + shift >= 0:
                    cells.append((rows, value))
                elif sum(map(max, ends)) + shift >= 0 and (part := _meet(rows, {row: shift})) is not None:
                    cells.append((part, value))
        return _Cells(self.box, cells)

    def __le__(self, other: Any) -> "_Cells":
        return -self >= -other

    def __lt__(self, other: Any) -> "_Cells":
        return 1 - (self >= other)

    def __gt__(self, other: Any) -> "_Cells":
        return 1 - (self <= other)


def _meet(rows: _Rows, more: _Rows) -> _Rows | None:
    both = dict(rows)
    for direction, offset in more.items():
        both[direction] = min(offset, both.get(direction, offset))
        if offset + both.get(tuple(-entry for entry in direction), -offset) < 0:
            return None
    return both


def _collected(terms: list[tuple[_Powers, Fraction]]) -> _Terms:
    total: _Terms = {}
    for powers, coefficient in terms:
        total[powers] = total.get(powers, 0) + coefficient
    return {powers: coefficient for powers, coefficient in total.items() if coefficient}


def _multiplied(a: _Terms, b: _Terms) -> _Terms:
    return _collected([(tuple(map(int.__add__, p, q)), c * d) for p, c in a.items() for q, d in b.items()])


def _if(condition: Any, then: Any, otherwise: Any) -> Any:
    if not isinstance(condition, _Cells):
        return then if condition else otherwise
    cells = []
    for rows, holds in condition.cells:
        branch = _Cells(condition.box, [(rows, {})]) + (then if holds else otherwise)
        cells += branch.cells
    return _Cells(condition.box, cells)


def _max(first: Any, *rest: Any) -> Any:
    for value in rest:
        first = _if(first >= value, first, value)
    return first


def _min(*values: Any) -> Any:
    return -_max(*(-value for value in values))


def _abs(value: Any) -> Any:
    return _max(value, -value)


def _power_sums(low: Any, high: Any, degree: int, divide: Callable[[Any, int], Any]) -> list[Any]:
    """The sums of i**0 to i**degree over low <= i <= high, by telescoping (i + 1)**k - i**k."""
    sums: list[Any] = []
    for k in range(1, degree + 2):
        rest = (high + 1) ** k - low**k - sum(math.comb(k, j) * lower for j, lower in enumerate(sums))
        sums.append(divide(rest, k))
    return sums


def _summand(function: Callable[..., Any], ranges: tuple[tuple[Any, Any], ...]) -> _Cells:
    box = [(round(low), round(high)) for low, high in ranges]
    units = [tuple(int(j == k) for j in range(len(box))) for k in range(len(box))]
    indices = [_Cells(box, [({}, {unit: Fraction(1)})]) for unit in units]
    return indices[0].lift(function(*indices))


def _grid(box: _Box, axes: list[int], kind: Any) -> Iterator[dict[int, Any]]:
    """The integer points of the box along `axes`, a block at a time."""
    count = math.prod(box[axis][1] - box[axis][0] + 1 for axis in axes)
    for start in range(0, count, 1 << 16):
        flat = np.arange(start, min(start + (1 << 16), count))
        block: dict[int, Any] = {}
        for axis in axes:
            flat, position = np.divmod(flat, box[axis][1] - box[axis][0] + 1)
            block[axis] = position.astype(kind) + box[axis][0]
        yield block


def _integer_kind(box: _Box, rows: _Rows, degree: int, factor: int) -> Any:
    """Machine integers where they cannot overflow, otherwise Python's own."""
    reach = 2 + max(abs(end) for ends in box for end in ends)
    sizes = [abs(offset) + reach * sum(map(abs, direction)) for direction, offset in rows.items()]
    return np.int64 if max([factor * (2 * reach) ** degree, *sizes]) < 2**62 else object


def _lattice_sum(function: Callable[..., Any], *ranges: tuple[Any, Any]) -> Fraction:
    """The sum of function(i, j, ...), each index running over its (first, last)."""
    summand = _summand(function, ranges)
    return sum((_cell_sum(summand.box, rows, terms) for rows, terms in summand.cells if terms), Fraction(0))


def _cell_sum(box: _Box, rows: _Rows, terms: _Terms) -> Fraction:
    degree = max(map(sum, terms))
    bound = [axis for axis in range(len(box)) if any(direction[axis] for direction in rows)] or [0]
    *outer, inner = sorted(bound, key=lambda axis: box[axis][1] - box[axis][0])
    kind = _integer_kind(box, rows, degree + 1, 1 << 16)
    totals = dict.fromkeys(terms, 0)
    for block in _grid(box, outer, kind):
        size = len(block[outer[0]]) if outer else 1
        low, high = (np.full(size, end, dtype=kind) for end in box[inner])
        for direction, offset in rows.items():
            rest = sum((direction[axis] * block[axis] for axis in outer), np.full(size, offset, dtype=kind))
            if direction[inner] > 0:
                low = np.maximum(low, -(rest // direction[inner]))
            elif direction[inner] < 0:
                high = np.minimum(high, rest // -direction[inner])
            else:
                high = np.where(rest >= 0, high, box[inner][0] - 1)
        inside = np.flatnonzero(low <= high)
        sums = _power_sums(low[inside], high[inside], degree, np.floor_divide)
        for powers in terms:
            factors = [block[axis][inside] ** powers[axis] for axis in outer if powers[axis]]
            totals[powers] += int(np.sum(math.prod(factors, start=sums[powers[inner]])))
    free = {axis: _power_sums(*box[axis], degree, int.__floordiv__) for axis in range(len(box)) if axis not in bound}
    weighted = (c * totals[p] * math.prod(free[axis][p[axis]] for axis in free) for p, c in terms.items())
    return sum(weighted, Fraction(0))


def _ranked(function: Callable[..., Any], ranges: tuple[tuple[Any, Any], ...]) -> tuple[Any, Any, int]:
    """The distinct values times `scale`, in order; how many points have at most each; and `scale`."""
    summand = _summand(function, ranges)
    scale = math.lcm(*(c.denominator for _, terms in summand.cells for c in terms.values()))
    found = []
    for rows, terms in summand.cells:
        size = int(sum(map(abs, terms.values())) * scale) + 1
        kind = _integer_kind(summand.box, rows, max(map(sum, terms), default=0), size)
        for block in _grid(summand.box, list(range(len(ranges))), kind):
            inside = np.ones(len(block[0]), dtype=bool)
            for direction, offset in rows.items():
                inside &= sum(entry * block[axis] for axis, entry in enumerate(direction)) + offset >= 0
            values = np.zeros(int(inside.sum()), dtype=kind)
            for powers, c in terms.items():
                values += int(c * scale) * math.prod(block[axis][inside] ** p for axis, p in enumerate(powers))
            found.append(np.unique(values, return_counts=True))
    distinct, position = np.unique(np.concatenate([values for values, _ in found]), return_inverse=True)
    counts = np.bincount(position, weights=np.concatenate([counts for _, counts in found]))
    return distinct, np.cumsum(counts).astype(np.int64), scale


def _ranked_quantile(function: Callable[..., Any], share: Any, *ranges: tuple[Any, Any]) -> Fraction:
    values, within, scale = _ranked(function, ranges)
    return Fraction(int(values[np.searchsorted(within, math.ceil(share * int(within[-1])))]), scale)


def _ranked_turnover(function: Callable[..., Any], exponent: Any, *ranges: tuple[Any, Any]) -> Fraction:
    """The mean when the nearest share G of the places gets the share G**exponent of the demand."""
    values, within, scale = _ranked(function, ranges)
    beyond = -np.expm1(float(exponent) * np.log(within[:-1] / within[-1]))
    steps = (np.diff(values) / scale).astype(float)
    return Fraction(int(values[0]), scale) + Fraction(math.fsum(beyond * steps))
