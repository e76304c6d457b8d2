"""Sums over a box of integers in closed form: one index at a time, by Faulhaber's formulas, on half-open cones.

The sum of f over L < i <= U is F(floor(U)) - F(floor(L)), where F(i) - F(i - 1) = f(i). That is an integral with
another antiderivative, so the cones are taken apart as they are for integrals. The total is the same whichever
side of a wall between parameters owns it, so each case holds at every whole point on its walls too.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from math import factorial, prod
from operator import sub

from flint import fmpq

from casegen._base import limits
from casegen._base.errors import NoTable
from casegen._core.algebra.formula import as_node, as_ratio, atoms_of, free_names, substitute
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.engine.integrals.faces import Face, bounding_facets, projected
from casegen._core.engine.integrand import Product, Range, substituted
from casegen._core.engine.lattices.cases import fewest_cases
from casegen._core.engine.lattices.splitting import UNIT, LatticeSplitter, NotClosed
from casegen._core.engine.lattices.wholes import Wholes
from casegen._core.polyhedra.cone import Row, entry, normalised
from casegen._core.polyhedra.piecewise import Cells, mapped
from casegen._core.polyhedra.region import Region
from casegen._core.polyhedra.space import Space
from casegen._core.syntax.operations import COMPARISONS
from casegen._core.syntax.tree import Node

_MOST_TERMS = 300  # each has walls of its own, so more would make a table that nobody can read
_MOST_CASES_BY_PARITY = 40  # their formulas are long, with several floors in each

Terms = list[tuple[Face, Ratio]]


def closed_mean(
    product: Product, ranges: list[Range], region: Region, also_whole: Sequence[Ratio] = ()
) -> Cells | None:
    """The mean with no sum left, or None. What is whole are the bounds of the discrete `ranges`, and `also_whole`."""
    bounds = [part for v in (*ranges, UNIT) if v.discrete for part in (Ratio.symbol(v.name), v.lower, v.upper)]
    wholes = Wholes([*bounds, *also_whole])
    return _in_some_order(product, ranges, region, wholes) or _as_difference(product, ranges, region, wholes)


def _in_some_order(product: Product, ranges: list[Range], region: Region, wholes: Wholes) -> Cells | None:
    continuous = [variable for variable in ranges if not variable.discrete]
    factors = [*product.kinks, *(variable.density for variable in continuous if variable.density is not None)]
    compares = any(part.op in COMPARISONS for factor in factors for part in factor.walk())
    orders = list(_orders([variable for variable in ranges if variable.discrete]))
    for by_parity, order in itertools.product((False, True), orders):
        for rounds in (True, False):
            summation = _Summation(continuous, [*order, UNIT] if compares else order, region, wholes, rounds)
            try:
                return summation.mean(product, by_parity)
            except NotClosed as refusal:
                if refusal.is_final:
                    return None
                if not summation.splitter.rounded:
                    break
            except (NoTable, ZeroDivisionError):  # a division by zero may lie in a piece that has no whole point
                return None
    return None


def _as_difference(product: Product, ranges: list[Range], region: Region, wholes: Wholes) -> Cells | None:
    """T == t is T <= t less T < t. Apart, they need no wall between floor(t) and ceil(t)."""
    for kink in product.kinks:
        if kink.op == "le" and (reverse := kink.with_args(kink.args[::-1])) in product.kinks:
            others = tuple(other for other in product.kinks if other not in (kink, reverse))
            at_most, below = (
                _in_some_order(replace(product, kinks=(*others, test)), ranges, region, wholes)
                for test in (kink, Node("lt", kink.args, place=kink.place))
            )
            return None if at_most is None or below is None else mapped(region, [at_most, below], sub)
    return None


def indefinite_sum(polynomial: Ratio, index: str) -> Ratio:
    """The sum from 1 to `index`, by Euler and Maclaurin: the integral, plus B_k/k! times each derivative.

    It works on FLINT's polynomials, as the engine does throughout, so SymPy's `summation` would need two conversions.

    >>> indefinite_sum(Ratio.symbol("i") ** 2, "i")
    1/3*i^3 + 1/2*i^2 + 1/6*i
    """
    total = polynomial.antiderivative(index)
    position = total.ring.index[index]
    num, derivative, order = total.num, total.num.derivative(position), 1
    while not derivative.is_zero():
        num += derivative * _bernoulli_weight(order)
        derivative, order = derivative.derivative(position), order + 1
    return Ratio(total.ring, num - num.subs({position: 0}), total.den)


@cache
def _bernoulli_weight(order: int) -> fmpq:
    return fmpq(1, 2) if order == 1 else fmpq.bernoulli(order) / factorial(order)


def _orders(indices: list[Range]) -> Iterator[list[Range]]:
    """Each index gets to go first, and the others follow in either direction. For three, that is every order."""
    sequences = [indices, indices[::-1]] if len(indices) > 2 else [indices]
    for sequence in sequences:
        for start in range(len(sequence)):
            yield sequence[start:] + sequence[:start]


def _stretched(row: Row, axis: int, constant: int, odd: int) -> Row:
    """The row with 2j - `odd` in place of the index j on `axis`."""
    entries = [entry(row, position) for position in range(max(len(row), constant + 1))]
    entries[constant] -= entries[axis] * odd
    entries[axis] *= 2
    return normalised(entries)


class _Summation:
    """One attempt, in a space of its own, so that a failure leaves no coordinate behind."""

    def __init__(
        self, continuous: list[Range], indices: list[Range], region: Region, wholes: Wholes, rounds: bool
    ) -> None:
        self._ranges = [*continuous, *indices]
        self._region = region
        everywhere = Region(Space())
        flat = [wall for wall in region.inequalities() if wall.is_linear and not wall.atom_names]
        self._base = everywhere.cut(map(everywhere.wall, flat)) or everywhere
        names = [[variable.name for variable in group] for group in (continuous, indices)]
        self.splitter = LatticeSplitter(names[0], names[1], self._base, wholes, rounds)

    def mean(self, product: Product, by_parity: bool) -> Cells:
        starts = [v.lower - 1 if v.discrete else v.lower for v in self._ranges]
        widths = [v.upper - start for v, start in zip(self._ranges, starts, strict=True)]
        terms = self._summed(self._split(product, starts, widths), by_parity)
        count = prod((width for v, width in zip(self._ranges, widths, strict=True) if v.density is None), start=ONE)
        cases = fewest_cases(self._base, self._walled(terms), self.splitter.wholes)
        if by_parity and len(cases) > _MOST_CASES_BY_PARITY:
            raise NotClosed
        return [cell for case, total in cases for cell in self._in_region(case, total / count)]

    def _split(self, product: Product, starts: list[Ratio], widths: list[Ratio]) -> Terms:
        """The product as a polynomial on each of some cones, with every variable counted from its start."""
        change = {v.name: Ratio.symbol(v.name) + start for v, start in zip(self._ranges, starts, strict=True)}
        densities = [v.density for v in self._ranges if v.density is not None]
        factors = [substituted(factor, change) for factor in (*product.kinks, *densities, as_node(product.polynomial))]
        pieces = self.splitter.product(factors, self.splitter.box(widths, self._ranges[0].place))
        for _, value in pieces:
            inside_atoms = set().union(*map(free_names, atoms_of(value).values()))
            if inside_atoms & change.keys() or value.degree(change) == float("inf"):
                raise NotClosed
        dimension = len(self._ranges) + len(self._base.space.coordinates)
        return [(cone.extended(dimension).facets, value) for cone, value in pieces]

    def _summed(self, terms: Terms, by_parity: bool) -> Terms:
        for axis in range(len(self._ranges)):
            if by_parity and self._ranges[axis].discrete:
                terms = self._even_and_odd(terms, axis)
            terms = self._summed_once(terms, axis)
        if len(terms) > _MOST_TERMS:
            raise NotClosed
        return terms

    def _walled(self, terms: Terms) -> list[tuple[list[Row], Ratio]]:
        """Terms that have no variable left, each with its walls between the parameters."""
        walled = [([row[len(self._ranges) :] for row in face if min(row) < 0], value) for face, value in terms]
        for row in {row for walls, _ in walled for row in walls}:
            self._require_whole_beside_thresholds(row)
        return walled

    def _even_and_odd(self, terms: Terms, axis: int) -> Terms:
        """A bound such as 2i <= j is whole in j', once j is taken as 2j' and as 2j' - 1 in turn."""
        constant = len(self._ranges)
        for later in range(axis + 1, constant):
            name, found = self._ranges[later].name, []
            for face, value in terms:
                if not any(entry(row, axis) and entry(row, later) % row[axis] for row in face):
                    found.append((face, value))
                    continue
                for odd in (0, 1):
                    stretched = {_stretched(row, later, constant, odd): rays for row, rays in face.items()}
                    found.append((stretched, value.substitute({name: Ratio.symbol(name) * 2 - odd})))
            terms = found
        if len(terms) > _MOST_TERMS:
            raise NotClosed
        return terms

    def _summed_once(self, terms: Terms, axis: int) -> Terms:
        variable = self._ranges[axis]
        ends: dict[Row, Ratio] = {}
        found: dict[frozenset[Row], tuple[Face, Ratio]] = {}
        for face, value in terms:
            limits.check_time()
            total = indefinite_sum(value, variable.name) if variable.discrete else value.antiderivative(variable.name)
            for facet, sign in bounding_facets(face, axis):
                if facet not in ends:
                    ends[facet] = self._end(facet, axis)
                if ends[facet]:
                    at_end = total.substitute({variable.name: ends[facet]})
                    shadow = projected(face, facet, axis)
                    key = frozenset(shadow)
                    so_far = found[key][1] if key in found else ZERO
                    found[key] = shadow, so_far + at_end if sign > 0 else so_far - at_end
        return [term for term in found.values() if term[1]]

    def _end(self, facet: Row, axis: int) -> Ratio:
        """The variable's value on the facet; for an index, rounded down."""
        names = [variable.name for variable in self._ranges]
        later = zip(names[axis + 1 :], facet[axis + 1 :], strict=False)
        form = sum((Ratio.symbol(name) * number for name, number in later if number), ZERO)
        end = (form + self._base.space.ratio(facet[len(names) :])) / -facet[axis]
        if not self._ranges[axis].discrete:
            return end
        if any(number % facet[axis] for number in facet[axis : len(names)]):
            raise NotClosed(is_final=False)
        return self.splitter.wholes.floor(end)

    def _require_whole_beside_thresholds(self, row: Row) -> None:
        """Only between whole walls does t lie in the same closed case as floor(t) does."""
        wall = self._base.as_ratio(row)
        names = sorted(wall.names & self.splitter.rounded.keys())
        if names and (names[1:] or self.splitter.wholes.multiplier(wall / wall.derivative(names[0])) != 1):
            raise NotClosed(is_final=False)

    def _in_region(self, case: Region, value: Ratio) -> Cells:
        """With each threshold back in: as it is in the walls, and rounded in the formula."""
        thresholds = {name: threshold for name, (threshold, _) in self.splitter.rounded.items()}
        rounded = {name: whole for name, (_, whole) in self.splitter.rounded.items()}
        part = self._region.cut(self._region.wall(wall.substitute(thresholds)) for wall in case.inequalities())
        if part is None or not part.is_real:
            return []
        return [(part, as_ratio(substitute(value, rounded)))]
