"""Exact sums of piecewise polynomials over a box of integers.

The summand is cut into convex cells. In each, the longest index is summed in closed form, so a double sum costs
as much as its shorter side. Where there are few points or many cells, it is quicker to visit every point.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

_Powers = tuple[int, ...]
_Rows = dict[_Powers, int]  # direction: offset, for direction . indices + offset >= 0
_Terms = dict[_Powers, Fraction]
_Box = list[tuple[int, int]]

_FEW_POINTS = 150_000  # are visited sooner than any cells are cut
_POINTS_PER_CUT = 1_000  # about as many can be visited in the time that one cell takes to cut
_POINTS_PER_BLOCK = 1 << 19  # so that the memory does not grow with the rack
_ROWS_PER_BLOCK = 1 << 16  # likewise; and a block's total must fit in a machine integer
_INTEGER_KINDS: dict[Any, int] = {np.int32: 2**31 - 1, np.int64: 2**63 - 1}  # and the most that each holds


class _Summand:
    """A function of the indices, with the operations that follow from +, * and >=. A condition is 1 or 0."""

    def __add__(self, other: Any) -> Any:
        raise NotImplementedError

    def __mul__(self, other: Any) -> Any:
        raise NotImplementedError

    def __ge__(self, other: Any) -> Any:
        raise NotImplementedError

    def choose(self, then: Any, otherwise: Any) -> Any:
        return self * then + (1 - self) * otherwise

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __rmul__(self, other: Any) -> Any:
        return self * other

    __and__ = __rand__ = __rmul__

    def __or__(self, other: Any) -> Any:
        return self + other - self * other

    __ror__ = __or__

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        return self * (1 / Fraction(other))

    def __pow__(self, exponent: int) -> Any:
        return math.prod([self] * exponent)

    def __le__(self, other: Any) -> Any:
        return -self >= -other

    def __lt__(self, other: Any) -> Any:
        return 1 - (self >= other)

    def __gt__(self, other: Any) -> Any:
        return 1 - (self <= other)


class _Points(_Summand):
    """The values on a block of points, as whole `numbers` over one `scale`. None is larger in size than `bound`."""

    def __init__(self, numbers: Any, scale: int, bound: int) -> None:
        self.numbers = numbers
        self.scale = scale
        self.bound = bound

    @staticmethod
    def lift(value: Any) -> _Points:
        if isinstance(value, _Points):
            return value
        number = Fraction(value)
        return _Points(np.array([number.numerator], dtype=object), number.denominator, abs(number.numerator))

    def held(self, bound: int) -> Any:
        """The numbers in the narrowest type that has room up to `bound`."""
        for kind, most in _INTEGER_KINDS.items():
            if bound <= most:
                return self.numbers.astype(kind, copy=False)
        return self.numbers.astype(object, copy=False)

    def combined(self, other: Any, operation: Any) -> _Points:
        """For an operation that commutes with scaling, and gives no more than the sum of the two sizes."""
        both = self, self.lift(other)
        scale = math.lcm(*(part.scale for part in both))
        bound = sum(max(part.bound, 1) * (scale // part.scale) for part in both)
        scaled = (part.held(bound) * (scale // part.scale) if part.scale < scale else part.held(bound) for part in both)
        return _Points(operation(*scaled), scale, bound)

    def __add__(self, other: Any) -> _Points:
        return self.combined(other, np.add)

    def __mul__(self, other: Any) -> _Points:
        other = self.lift(other)
        bound = max(self.bound, 1) * max(other.bound, 1)
        return _Points(self.held(bound) * other.held(bound), self.scale * other.scale, bound)

    def __ge__(self, other: Any) -> _Points:
        return _Points(self.combined(other, np.greater_equal).numbers.astype(np.int32), 1, 1)


class _TooManyCells(Exception):
    """Visiting every point will be quicker."""


class _Cells(_Summand):
    """A polynomial on each of some convex cells. Every cut takes one item of `budget`."""

    def __init__(self, box: _Box, budget: Iterator[int], cells: list[tuple[_Rows, _Terms]]) -> None:
        self.box = box
        self.budget = budget
        self.cells = cells

    def having(self, cells: list[tuple[_Rows, _Terms]]) -> _Cells:
        return _Cells(self.box, self.budget, cells)

    def lift(self, value: Any) -> _Cells:
        if isinstance(value, _Cells):
            return value
        return self.having([({}, {(0,) * len(self.box): Fraction(value)} if value else {})])

    def pairs(self, other: Any) -> Iterator[tuple[_Rows, _Terms, _Terms]]:
        for (rows, mine), (more, theirs) in itertools.product(self.cells, self.lift(other).cells):
            if next(self.budget, None) is None:
                raise _TooManyCells
            if (both := _meet(rows, more)) is not None:
                yield both, mine, theirs

    def __add__(self, other: Any) -> _Cells:
        return self.having([(rows, _collected([*a.items(), *b.items()])) for rows, a, b in self.pairs(other)])

    def __mul__(self, other: Any) -> _Cells:
        return self.having([(rows, _multiplied(a, b)) for rows, a, b in self.pairs(other)])

    def choose(self, then: Any, otherwise: Any) -> _Cells:
        branches = (self.having([(rows, {})]) + (then if holds else otherwise) for rows, holds in self.cells)
        return self.having([cell for branch in branches for cell in branch.cells])

    def __ge__(self, other: Any) -> _Cells:
        cells = []
        constant = (0,) * len(self.box)
        for rows, terms in (self - other).cells:
            slopes = [sum(c * p[k] for p, c in terms.items()) for k in range(len(self.box))]
            scale = math.lcm(*(slope.denominator for slope in slopes))
            divisor = math.gcd(*(int(slope * scale) for slope in slopes)) or 1
            direction = tuple(int(slope * scale) // divisor for slope in slopes)
            offset = math.floor(terms.get(constant, Fraction(0)) * scale / divisor)
            opposite = tuple(-entry for entry in direction)
            for row, shift, value in ((direction, offset, {constant: Fraction(1)}), (opposite, -offset - 1, {})):
                ends = [(row[axis] * low, row[axis] * high) for axis, (low, high) in enumerate(self.box)]
                if sum(map(min, ends)) + shift >= 0:
                    cells.append((rows, value))
                elif sum(map(max, ends)) + shift >= 0 and (part := _meet(rows, {row: shift})) is not None:
                    cells.append((part, value))
        return self.having(cells)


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
    if isinstance(condition, _Summand):
        return condition.choose(then, otherwise)
    return then if condition else otherwise


def _max(first: Any, *rest: Any) -> Any:
    for value in rest:
        if isinstance(first, _Points) or isinstance(value, _Points):
            first = _Points.lift(first).combined(value, np.maximum)
        else:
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


def _grid(box: _Box, axes: list[int], kind: Any) -> Iterator[dict[int, Any]]:
    """The integer points of the box along `axes`, a block at a time."""
    count = math.prod(box[axis][1] - box[axis][0] + 1 for axis in axes)
    for start in range(0, count, _ROWS_PER_BLOCK):
        flat = np.arange(start, min(start + _ROWS_PER_BLOCK, count))
        block: dict[int, Any] = {}
        for axis in axes:
            flat, position = np.divmod(flat, box[axis][1] - box[axis][0] + 1)
            block[axis] = position.astype(kind) + box[axis][0]
        yield block


def _integer_kind(box: _Box, rows: _Rows, degree: int, factor: int) -> Any:
    """Machine integers where they cannot overflow, otherwise Python's own."""
    reach = 2 + max(abs(end) for ends in box for end in ends)
    sizes = [abs(offset) + reach * sum(map(abs, direction)) for direction, offset in rows.items()]
    return np.int64 if max([factor * (2 * reach) ** degree, *sizes]) <= _INTEGER_KINDS[np.int64] // 2 else object


def _lattice_sum(function: Callable[..., Any], *ranges: tuple[Any, Any]) -> Fraction:
    """The sum of function(i, j, ...), each index running over its (first, last).

    >>> _lattice_sum(_max, (1, 3), (1, 2)), _lattice_sum(_max, (1, 10**9), (1, 2))
    (Fraction(13, 1), Fraction(1000000001000000001, 1))
    """
    box = [(round(low), round(high)) for low, high in ranges]
    sizes = [high - low + 1 for low, high in box]
    if min(sizes) < 1:
        return Fraction(0)
    cells = _cells_of(function, box, math.prod(sizes) // _POINTS_PER_CUT) if math.prod(sizes) > _FEW_POINTS else None
    if cells is not None and len(cells) < max(sizes):
        return sum((_cell_sum(box, rows, terms) for rows, terms in cells if terms), Fraction(0))
    blocks = _blocks(function, box)
    return sum((Fraction(int(b.held(b.bound * b.numbers.size).sum()), b.scale) for b in blocks), Fraction(0))


def _cells_of(function: Callable[..., Any], box: _Box, most_cuts: int) -> list[tuple[_Rows, _Terms]] | None:
    budget = iter(range(most_cuts))
    units = [tuple(int(j == k) for j in range(len(box))) for k in range(len(box))]
    indices = [_Cells(box, budget, [({}, {unit: Fraction(1)})]) for unit in units]
    try:
        return indices[0].lift(function(*indices)).cells
    except _TooManyCells:
        return None


def _blocks(function: Callable[..., Any], box: _Box) -> Iterator[_Points]:
    """The function at every point. Each index has an axis of its own, so a part with few indices costs little."""
    sizes = [high - low + 1 for low, high in box]
    while math.prod(sizes) > _POINTS_PER_BLOCK:
        axis = next(axis for axis, size in enumerate(sizes) if size > 1)
        sizes[axis] = (sizes[axis] + 1) // 2
    starts = [range(0, high - low + 1, sizes[axis]) for axis, (low, high) in enumerate(box)]
    for corner in itertools.product(*starts):
        steps = [np.arange(corner[k], min(corner[k] + sizes[k], high - low + 1)) for k, (low, high) in enumerate(box)]
        indices = [_Points(grid, 1, box[k][1] - box[k][0]) + box[k][0] for k, grid in enumerate(np.ix_(*steps))]
        values = _Points.lift(function(*indices))
        yield _Points(np.broadcast_to(values.held(values.bound), tuple(map(len, steps))), values.scale, values.bound)


def _cell_sum(box: _Box, rows: _Rows, terms: _Terms) -> Fraction:
    """Row by row along the longest index that the cell's walls have."""
    degree = max(map(sum, terms))
    in_walls = {axis for direction in rows for axis, entry in enumerate(direction) if entry}
    bound = sorted(in_walls) or [0]
    *outer, inner = sorted(bound, key=lambda axis: box[axis][1] - box[axis][0])
    kind = _integer_kind(box, rows, degree + 1, _ROWS_PER_BLOCK)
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
    found = []
    for block in _blocks(function, [(round(low), round(high)) for low, high in ranges]):
        found.append(np.unique(block.held(2 * block.bound), return_counts=True))  # with room for their differences
    distinct, position = np.unique(np.concatenate([values for values, _ in found]), return_inverse=True)
    counts = np.bincount(position, weights=np.concatenate([counts for _, counts in found]))
    return distinct, np.cumsum(counts).astype(np.int64), block.scale


def _ranked_quantile(function: Callable[..., Any], share: Any, *ranges: tuple[Any, Any]) -> Fraction:
    """The least value that the given share of the points does not exceed."""
    values, within, scale = _ranked(function, ranges)
    return Fraction(int(values[np.searchsorted(within, math.ceil(share * int(within[-1])))]), scale)


def _ranked_turnover(function: Callable[..., Any], exponent: Any, *ranges: tuple[Any, Any]) -> Fraction:
    """The mean when the nearest share G of the places gets the share G**exponent of the demand."""
    values, within, scale = _ranked(function, ranges)
    beyond = -np.expm1(float(exponent) * np.log(within[:-1] / within[-1]))
    steps = (np.diff(values).astype(object if scale > 2**53 else float) / scale).astype(float)
    return Fraction(int(values[0]), scale) + Fraction(math.fsum(beyond * steps))
