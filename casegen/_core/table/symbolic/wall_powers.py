"""Each case's formula as a short one of another case, plus the powers of the walls between them.

Across a wall W = 0 an integral changes by g*W^k, and mostly by the same term all along the wall. So the formula of a
cell is the sum of the terms that are switched on in it, and no search for a short way to write it is needed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from heapq import heappop, heappush

from casegen._base import limits
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.ring import Polynomial, joined, to_fraction
from casegen._core.polyhedra.adjacency import Adjacency
from casegen._core.polyhedra.cone import Row
from casegen._core.polyhedra.region import Region
from casegen._core.table.symbolic.compact import Term, cost_of
from casegen._core.table.symbolic.grouping import grouped
from casegen._core.table.symbolic.to_sympy import Converter

_FEW_TERMS = 3  # a numerator with no more is written by itself
_MANY_TERMS = 24  # one with more may be given a factor below the line that cancels, such as w in (h^4 - (h - w)^4)/w
_SEARCH = 10_000  # terms factored; less than for other tables, as most formulas here need no search
_FEWEST_CELLS = 3  # fewer are written one by one, as there is little to pass on
_MOST_DENOMINATORS = 3  # that are sums; all values are put over their common multiple, which lengthens each
_MONOMIAL_COST = 55  # in the units of Term.cost


@dataclass(frozen=True)
class _Route:
    """The `start` is the formula of some cell, and the `powers` lead from there."""

    start: tuple[Term, ...]
    powers: tuple[Term, ...]
    denominator: Polynomial
    cost: int


def shortest_sums(regions: Sequence[Region], values: Sequence[Ratio], converter: Converter) -> list[tuple[Term, ...]]:
    """The terms of each value, by shortest paths (Dijkstra, 1959) from the cells with the simplest formulas."""
    converter.limit_search(_SEARCH)
    return _Paths(regions, values, converter).terms()


def suits_wall_powers(regions: Sequence[Region], values: Sequence[object]) -> bool:
    """Whether the values are polynomials over one product of linear factors, on cells with flat walls."""
    if len(regions) < _FEWEST_CELLS or any(region.curved for region in regions):
        return False
    if not all(isinstance(value, Ratio) and not value.atom_names for value in values):
        return False
    below = {value.denominator for value in values if isinstance(value, Ratio) and len(value.den) > 1}
    if len(below) > _MOST_DENOMINATORS:
        return False
    return all(factor.is_linear for each in below for factor, _ in each.factors()[1])


class _Paths:
    """All the values are put over one denominator, so that a jump is a difference of two polynomials."""

    def __init__(self, regions: Sequence[Region], values: Sequence[Ratio], converter: Converter) -> None:
        self._regions = regions
        self._values = values
        self._converter = converter
        self._adjacency = Adjacency(regions)
        walls = {row: regions[0].as_ratio(row).numerator for row in self._adjacency.having if isinstance(row, tuple)}
        self._ring = ring = reduce(joined, {ratio.ring for ratio in (*values, *walls.values())})
        self._walls = walls
        self._denominators = [ring.embed(value.den) for value in values]
        self._common = reduce(lambda first, second: first * (second / first.gcd(second)), self._denominators)
        pairs = zip(values, self._denominators, strict=True)
        self._numerators = [ring.embed(value.num) * (self._common / below) for value, below in pairs]
        self._jumps: dict[Row, list[tuple[Polynomial, tuple[Term, Polynomial] | None]]] = {}
        self._factors: dict[str, tuple[Term, Polynomial]] = {}
        self._routes: dict[int, _Route] = {}
        self._offers: list[tuple[int, int, int, _Route]] = []
        self._best: dict[int, int] = {}

    def terms(self) -> list[tuple[Term, ...]]:
        by_size = sorted(range(len(self._values)), key=lambda index: len(self._values[index].num))
        for index in by_size:
            if len(self._values[index].num) > _FEW_TERMS:
                self._follow_offers()
            if index not in self._routes:
                value = self._values[index]
                own = self._converter.terms_in(value, self._regions[index]) if value else ()
                self._settle(index, _Route(own, (), self._denominators[index], cost_of(own)))
        best: dict[Ratio, _Route] = {}  # in a joint table several cells have one value, which is written one way
        for index, route in sorted(self._routes.items(), key=lambda item: item[1].cost):
            best.setdefault(self._values[index], route)
        sums = {value: grouped(each.start, each.powers) if each.powers else each.start for value, each in best.items()}
        return [sums[value] for value in self._values]

    def _follow_offers(self) -> None:
        while self._offers:
            limits.check_time()
            _, index, _, route = heappop(self._offers)
            if index not in self._routes:
                self._settle(index, route)

    def _settle(self, index: int, route: _Route) -> None:
        """Fix a cell's formula, and offer it to the neighbours."""
        self._routes[index] = route
        for wall, other in self._adjacency.around(index):
            size = len(self._values[other].num)
            if other in self._routes or size <= _FEW_TERMS or not isinstance(wall, tuple):
                continue
            if (jump := self._jump(wall, self._numerators[other] - self._numerators[index])) is None:
                continue
            term, below = jump
            cost = route.cost + term.cost
            if cost >= self._best.get(other, _MONOMIAL_COST * (size + 2 * len(route.powers) + 2)):
                continue
            denominator = route.denominator * (below / below.gcd(route.denominator))
            if size > _MANY_TERMS or denominator == self._denominators[other]:
                self._best[other] = cost
                longer = _Route(route.start, (*route.powers, term), denominator, cost)
                heappush(self._offers, (cost, other, index, longer))

    def _jump(self, wall: Row, numerator: Polynomial) -> tuple[Term, Polynomial] | None:
        """The change on entering through `wall`, as g*wall^k with k > 1, and its denominator."""
        known = self._jumps.setdefault(wall, [])
        for other, found in known:
            if other == numerator:
                return found
        margin = self._walls[wall]
        divisor, rest, order = self._ring.embed(margin.num), numerator, 0
        while not rest.is_constant() and (division := divmod(rest, divisor))[1].is_zero():
            rest, order = division[0], order + 1
        found = None
        if order > 1:
            number = rest.leading_coefficient()
            if (key := str(rest / number)) not in self._factors:  # most jumps differ only by a number
                factor = Ratio(self._ring, rest / number, self._common)
                self._factors[key] = self._converter.product(factor), factor.den
            term, below = self._factors[key]
            found = term.times(self._converter.wall_power(to_fraction(number), margin, order)), below
        known.append((numerator, found))
        return found
