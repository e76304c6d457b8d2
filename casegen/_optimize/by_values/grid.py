"""The last part of a search by values alone: a descent on ever finer grids of decimals.

It starts from the first digits of the search's end, so the later ones, which differ between processors, do not count.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import product
from math import floor, log10

from casegen._base import limits
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.syntax.tree import Node
from casegen._optimize.evaluation import RememberedValues
from casegen._optimize.newton import on_margins, to_digits
from casegen._optimize.problem import Constraint

Binding = tuple[Node, Sequence[str]]  # a constraint's margin, and the parameters in it

_FIRST_DIGITS = 2  # of the coarsest grid: so few that searches on different processors round to the same point
_LEAST_GAIN = Fraction(1, 10**14)  # a smaller relative gain could be the rounding of floats
_MOST_MOVES = 20  # on one grid: the coarser one leaves about ten steps to go
_SIMPLE = 100  # the largest denominator of a simple fraction: few numbers are beside one by chance


class LocalGrid:
    """Around the search's `end`. For each `binding` constraint, one parameter is off the grid, and keeps it met."""

    def __init__(
        self, values: RememberedValues, end: Point, binding: Sequence[Binding], others: Sequence[Constraint]
    ) -> None:
        self._values, self._end, self._others = values, end, others
        self._margins = [margin for margin, _ in binding]
        self._free = [name for name in end if end[name]]
        self._dependent: list[str] = []
        for _, names in sorted(binding, key=lambda pair: len(pair[1])):
            if last := next((name for name in reversed(self._free) if name in names), None):
                self._free.remove(last)
                self._dependent.append(last)

    def best(self, digits: int) -> Point | None:
        """With so many digits. None if no such design beside the end is feasible."""
        found = self._descended(range(min(_FIRST_DIGITS, digits), digits + 1))
        tie = max(Fraction(10) ** (1 - 2 * digits), _LEAST_GAIN)  # what a last digit changes, near a smooth minimum
        if found is None or (self._is_better(self._end, found, tie) and not self._is_beside_end(found, digits)):
            found = self._descended([digits])  # a coarse grid loses a narrow valley
        return found and self._simplified(found, digits)

    def _descended(self, grids: Sequence[int]) -> Point | None:
        point = None
        for digits in grids:
            point = point or self._first(digits)
            for _ in range(_MOST_MOVES if point else 0):
                assert point is not None
                if (better := self._better_neighbour(point, digits)) is None:
                    break
                point = better
        return point

    def _first(self, digits: int) -> Point | None:
        return self._completed({**self._end, **to_digits({name: self._end[name] for name in self._free}, digits)})

    def _better_neighbour(self, point: Point, digits: int) -> Point | None:
        for name, sign in product(self._free, (-1, 1)):
            moved = self._completed({**point, name: point[name] + sign * _unit(point[name], digits)})
            if moved and self._is_better(moved, point):
                return moved
        return None

    def _simplified(self, point: Point, digits: int) -> Point:
        """A kink or the foot of a step is often at a simple fraction, which no decimal meets."""
        for name in self._free:
            simple = point[name].limit_denominator(_SIMPLE)
            if 0 < abs(simple - point[name]) <= _unit(point[name], digits) < Fraction(1, _SIMPLE**2):
                moved = self._completed({**point, name: simple})
                point = moved if moved and self._is_better(moved, point) else point
        return point

    def _completed(self, point: Point) -> Point | None:
        """With the dependent parameters solved for. None unless it is then feasible."""
        limits.check_time()
        if not all(point[name] > 0 for name in self._free):
            return None
        margins = [partial(self._value_with, margin, point) for margin in self._margins]
        if (solved := on_margins(margins, {name: point[name] for name in self._dependent})) is None:
            return None
        point = {**point, **solved}
        is_met = all((margin := self._values.value(c.margin, point)) and margin.number >= 0 for c in self._others)
        return point if is_met and self._values.is_allowed(point) else None

    def _value_with(self, node: Node, point: Point, changes: Point) -> Value | None:
        return self._values.value(node, {**point, **changes})

    def _is_better(self, point: Point, than: Point, least_gain: Fraction = _LEAST_GAIN) -> bool:
        new, old = self._values.objective(point), self._values.objective(than)
        return new is not None and (old is None or new.number < old.number - abs(old.number) * least_gain)

    def _is_beside_end(self, point: Point, digits: int) -> bool:
        is_near = all(abs(point[name] - self._end[name]) <= 2 * _unit(point[name], digits) for name in self._free)
        return is_near and self._values.objective(point) is not None


def _unit(number: Fraction, digits: int) -> Fraction:
    return Fraction(10) ** (floor(log10(number)) + 1 - digits)
