"""The distribution of a random variable, its law, in the truncated power basis of splines.

A piecewise polynomial CDF is kept as the changes from one piece to the next. A term (s, p) says that from the
start s on, the polynomial p is added. So P(X <= u) is the sum of p(u) over the terms with s <= u.
For X uniform on 0 to l, the terms are (0, u/l) and (l, 1 - u/l): from l on, they add up to 1.

The starts s are not kept in order. So shifting, scaling and adding independent variables need no cases at all, and a
maximum compares only the starts of one law with those of the other. All the polynomials of a law add up to 1.
"""

from collections.abc import Iterable
from itertools import product
from operator import add

from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.algebra.roots import with_roots_reduced
from casegen._core.engine.context import Context
from casegen._core.engine.motion import Drive, flat_wall
from casegen._core.polyhedra.cells import merged, overlay
from casegen._core.polyhedra.cone import Row, opposite
from casegen._core.polyhedra.piecewise import Cells
from casegen._core.polyhedra.region import Region

LEVEL = "#u"
_OTHER = "#w"
_U = Ratio.symbol(LEVEL)

Term = tuple[Ratio, Ratio]  # a start, and a polynomial in LEVEL
Law = tuple[Term, ...]


def collected(terms: Iterable[Term]) -> Law:
    """One term for each start, in a fixed order, so that equal laws compare equal."""
    total: dict[Ratio, Ratio] = {}
    for start, polynomial in terms:
        total[start] = total.get(start, ZERO) + polynomial
    reduced = ((start, with_roots_reduced(total[start])) for start in sorted(total, key=repr))
    return tuple((start, polynomial) for start, polynomial in reduced if polynomial)


def at(polynomial: Ratio, level: Ratio) -> Ratio:
    return with_roots_reduced(polynomial.substitute({LEVEL: level}))


def constant(value: Ratio) -> Law:
    return ((value, ONE),)


def uniform(lower: Ratio, upper: Ratio) -> Law:
    return collected([(lower, (_U - lower) / (upper - lower)), (upper, (upper - _U) / (upper - lower))])


def scaled(law: Law, factor: Ratio) -> Law:
    """The law of factor*X. A negative factor needs no rule of its own, because the polynomials add up to 1.

    >>> scaled(uniform(ZERO, ONE), Ratio.of(-2)) == uniform(Ratio.of(-2), ZERO)
    True
    """
    return collected((start * factor, at(p, _U / factor)) for start, p in law) if factor else constant(ZERO)


def convolved(first: Law, second: Law) -> Law:
    """The law of X + Y, for independent X and Y: the integral of p(u - w) dq(w), from each sum of two starts.

    >>> [start for start, _ in convolved(uniform(ZERO, ONE), uniform(ZERO, ONE))]
    [0, 1, 2]
    """
    other = Ratio.symbol(_OTHER)
    terms = []
    for (s, p), (r, q) in product(first, second):
        area = (at(p, _U - other) * at(q.derivative(LEVEL), other)).antiderivative(_OTHER)
        spread = area.substitute({_OTHER: _U - s}) - area.substitute({_OTHER: r})
        terms.append((s + r, at(q, r) * at(p, _U - r) + spread))
    return collected(terms)


def maximum(first: Law, second: Law, region: Region) -> Cells:
    """The law of max(X, Y), for independent X and Y: the product of their CDFs."""
    terms: list[tuple[list[Row], Law]] = []
    for (s, p), (r, q) in product(first, second):
        both = p * q
        if s == r:
            terms.append(([], ((s, both),)))
        else:
            wall = flat_wall(s - r, region)
            terms += [([wall], ((s, both),)), ([opposite(wall)], ((r, both),))]
    return merged((cell, collected(found)) for cell, found in overlay(region, terms, (), add))


def minimum(first: Law, second: Law, region: Region) -> Cells:
    return [(cell, scaled(law, -ONE)) for cell, law in maximum(scaled(first, -ONE), scaled(second, -ONE), region)]


def absolute(law: Law, region: Region) -> Cells:
    """The law of |X|: from zero on, P(X <= u) + P(-X <= u) - 1."""
    both_ways = collected([*law, *scaled(law, -ONE)])
    return [(cell, collected([*found, (ZERO, -ONE)])) for cell, found in maximum(both_ways, constant(ZERO), region)]


def moved(law: Law, drive: Drive, context: Context, region: Region) -> Cells:
    """The law of the time to move a distance X >= 0: F(reach(u)), which is piecewise polynomial again."""
    cells: list[tuple[Region, list[Term]]] = [(region, [])]
    for start, p in law:
        short, long = (at(p, drive.reach(_U, cruises)) for cruises in (False, True))
        grown = []
        for whole, terms in cells:
            for part, cruises, time in drive.times(start, context, whole):
                # At a point a root is rounded, which must not give its time a mass of its own.
                slip = ZERO if cruises else at(short, time) - at(p, start)
                more = [(time, long)] if cruises else [(time, short - slip), (drive.threshold_time, long - short)]
                grown.append((part, terms + more))
        cells = grown
    return [(cell, _with_mass_one(collected(terms))) for cell, terms in cells]


def _with_mass_one(law: Law) -> Law:
    mass = with_roots_reduced(sum((p for _, p in law), ZERO))
    return law if mass == ONE else tuple((start, p / mass) for start, p in law)


def weighted(law: Law, weight: Ratio) -> Law:
    """The terms of E(weight(X) where X <= u), for a polynomial `weight` in LEVEL."""
    terms = []
    for start, p in law:
        area = (weight * p.derivative(LEVEL)).antiderivative(LEVEL)
        terms.append((start, area + at(weight * p - area, start)))
    return collected(terms)


def total(law: Law) -> Ratio:
    """The value past every start."""
    return with_roots_reduced(sum((at(p, ZERO) for _, p in law), ZERO))


def up_to(law: Law, level: Ratio, is_strict: bool, context: Context, region: Region) -> Cells:
    """The sum of the terms that have started at `level`, or before it if `is_strict`."""
    terms: list[tuple[list[Row], Ratio]] = []
    for start, p in law:
        margin, value = level - start, at(p, level)
        if not margin:
            terms.append(([], ZERO if is_strict else value))
            continue
        wall = flat_wall(margin, region)
        terms.append(([wall], value))
        if at(p, start):
            context.open_walls.append(region.as_ratio(wall if is_strict else opposite(wall)))
    return merged((cell, with_roots_reduced(value)) for cell, value in overlay(region, terms, ZERO, add))


def in_order(law: Law, region: Region) -> Cells:
    """The parts of the region in which the starts have one order, each with the terms in that order."""
    cells: Cells = [(region, ())]
    for term in law:
        grown = []
        for whole, placed in cells:
            for position in range(len(placed) + 1):
                margins = [term[0] - start for start, _ in placed[:position][-1:]]
                margins += [start - term[0] for start, _ in placed[position:][:1]]
                part = whole.cut([flat_wall(margin, whole) for margin in margins])
                if part is not None and part.is_real:
                    grown.append((part, (*placed[:position], term, *placed[position:])))
        cells = grown
    return cells
