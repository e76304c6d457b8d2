"""The distribution of one random number at fixed parameters: atoms, and a piecewise polynomial density."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import groupby, pairwise
from math import factorial
from operator import itemgetter
from typing import Any

from flint import fmpq, fmpq_poly

from casegen._base.threads import precision
from casegen._core.verify.second_algorithm.one_dimension import BITS, root, rounded

Stretch = tuple[fmpq, fmpq, fmpq_poly]  # a polynomial, from the first number to the second
Atom = tuple[fmpq, fmpq]  # a value, and its probability
T = fmpq_poly([0, 1])
_ZERO = fmpq_poly([])


class Law:
    """From each of the increasing `breaks` up to the next, the CDF is the polynomial with that position in `cdfs`.

    >>> half_and_half = Law.of([(fmpq(0), fmpq(2), fmpq_poly([fmpq(1, 4)]))], [(fmpq(1), fmpq(1, 2))])
    >>> half_and_half.below(fmpq(1)), half_and_half.cdf(fmpq(1)), half_and_half.quantile(fmpq(7, 8))
    (1/4, 3/4, (3/2, True))
    """

    def __init__(self, breaks: list[fmpq], cdfs: list[fmpq_poly]) -> None:
        self.breaks = breaks
        self.cdfs = cdfs

    @staticmethod
    def of(densities: Iterable[Stretch], atoms: Iterable[Atom]) -> "Law":
        """The sum of densities, which may overlap, and of masses at single values."""
        changes: list[tuple[fmpq, Any, Any]] = [(place, 0, mass) for place, mass in atoms]
        for low, high, density in densities:
            changes += [(low, density, 0), (high, -density, 0)]
        cdf, breaks, cdfs = _ZERO, [], []
        for place, group in groupby(sorted(changes, key=itemgetter(0)), key=itemgetter(0)):  # fmpq is slow to hash
            _, slopes, masses = zip(*group, strict=True)
            slope, mass = sum(slopes), sum(masses)
            if slope:
                gain = slope.integral()
                cdf = cdf + gain - gain(place)
            if slope or mass:
                cdf = cdf + mass
                breaks.append(place)
                cdfs.append(cdf)
        return Law(breaks, cdfs)

    def polynomial_at(self, value: fmpq) -> fmpq_poly:
        """At a break, the one to the right."""
        position = bisect_right(self.breaks, value)
        return self.cdfs[position - 1] if position else _ZERO

    def cdf(self, value: fmpq) -> fmpq:
        return self.polynomial_at(value)(value)

    def below(self, value: fmpq) -> fmpq:
        position = bisect_left(self.breaks, value)
        return self.cdfs[position - 1](value) if position else fmpq(0)

    @cached_property
    def atoms(self) -> list[Atom]:
        steps = zip(self.breaks, pairwise([_ZERO, *self.cdfs]), strict=True)
        return [(place, mass) for place, (before, after) in steps if (mass := (after - before)(place))]

    @cached_property
    def stretches(self) -> list[Stretch]:
        """The CDF between each two breaks."""
        return list(zip(self.breaks, self.breaks[1:], self.cdfs, strict=False))

    @cached_property
    def densities(self) -> list[Stretch]:
        return [(low, high, cdf.derivative()) for low, high, cdf in self.stretches if cdf.degree() > 0]

    @cached_property
    def partial_mean(self) -> "Law":
        """Its "CDF" at t is E(T; T <= t)."""
        weighted = [(low, high, T * density) for low, high, density in self.densities]
        return Law.of(weighted, [(place, place * mass) for place, mass in self.atoms])

    def mapped(self, change: Callable[[fmpq_poly], fmpq_poly]) -> "Law":
        return Law(self.breaks, [change(cdf) for cdf in self.cdfs])

    def quantile(self, probability: fmpq) -> tuple[fmpq, bool]:
        """The least value at which the CDF reaches `probability`, and whether that is exact."""
        last = len(self.breaks) - 1
        position = last if probability == 1 else min(bisect_left(self.breaks, probability, key=self.cdf), last)
        high = self.breaks[position]
        if probability == 1 or position == 0 or self.below(high) <= probability:
            return high, True
        excess = self.cdfs[position - 1] - probability
        if excess.degree() == 1:
            return -excess[0] / excess[1], True
        return root(excess, self.breaks[position - 1], high), False


def distinct(numbers: Iterable[fmpq]) -> list[fmpq]:
    """In order."""
    return [number for number, _ in groupby(sorted(numbers))]


def occupancy(masses: Iterable[fmpq], draws: int) -> Law:
    """How many different values turn up in independent draws, if the values have these probabilities.

    P(k values) is the coefficient of u^k z^n/n! in the product over the values of 1 + u (exp(mass z) - 1).

    >>> occupancy([fmpq(1, 3)] * 3, 2).atoms
    [(1, 1/3), (2, 2/3)]
    """
    by_count = [fmpq_poly([1]), *[_ZERO] * draws]
    for mass in masses:
        hit = fmpq_poly([0, *(mass**times / factorial(times) for times in range(1, draws + 1))])
        by_count[1:] = [same + fewer.mul_low(hit, draws + 1) for fewer, same in pairwise(by_count)]
    return Law.of([], [(fmpq(k), ways[draws] * factorial(draws)) for k, ways in enumerate(by_count)])


def real_roots(polynomial: fmpq_poly) -> list[tuple[fmpq, bool]]:
    """Each with whether it is exact."""
    found = []
    with precision(BITS):
        for factor, _ in polynomial.factor()[1]:
            if factor.degree() == 1:
                found.append((-factor[0] / factor[1], True))
            else:
                found += [(rounded(place.real), False) for place, _ in factor.complex_roots() if place.imag.is_zero()]
    return sorted(found)
