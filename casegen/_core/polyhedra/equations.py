"""Walls as equations: the parameter that each one ties to the others, and points that lie on some of them."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import ceil
from random import Random
from typing import NamedTuple

from casegen._base.errors import NoTable
from casegen._core.algebra.formula import UNDEFINED, as_ratio, atoms_of, free_names, parts, substitute
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.roots import with_roots_reduced, without_whole_powers
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.polyhedra.curved.signs import evident_sign
from casegen._core.polyhedra.region import Region, regions_within

Tied = dict[str, Ratio]  # some parameters, as formulas in the others
_TRIES = 6  # for a point with whole sizes


class Bound(NamedTuple):
    """The condition `margin` >= 0, or > 0."""

    margin: Ratio
    is_strict: bool


class Face(NamedTuple):
    """Where the `tied` parameters have their formulas, and the others are inside the `region`."""

    tied: Tied
    region: Region


def faces(bounds: Sequence[Bound], tied: Tied, whole: Collection[str] = ()) -> Iterator[Face]:
    """The largest parts of the set on which the bounds and the ties hold, as far as they can be solved for.

    Where the bounds leave no room, the first one that takes it away must be an equation. That ties one more parameter.

    >>> a, b = map(Ratio.symbol, "ab")
    >>> [face.tied for face in faces([Bound(a - b, False), Bound(b - a, False)], {})]
    [{'a': b}]
    """
    margins = [substitute(bound.margin, tied) for bound in bounds]
    if UNDEFINED in margins:
        return
    left = [Bound(as_ratio(margin), bound.is_strict) for margin, bound in zip(margins, bounds, strict=True)]
    left += [Bound(value, False) for value in tied.values()]
    if any(is_strict and (not margin or evident_sign(margin) < 0) for margin, is_strict in left):
        return
    left = sorted((bound for bound in left if bound.margin), key=lambda bound: evident_sign(bound.margin))
    try:
        if region := _interior(left):
            yield Face(tied, region)
            return
        last = next(left[count - 1] for count in range(1, len(left) + 1) if not _interior(left[:count]))
    except NoTable:
        return
    if last.is_strict:
        return
    for equation in vanishing_factors(last.margin):
        if further := tied_further(tied, equation, whole):
            yield from faces(bounds, further, whole)


def _interior(bounds: Sequence[Bound]) -> Region | None:
    return regions_within([[bound.margin for bound in bounds]])[0]


def vanishing_factors(margin: Ratio) -> Iterator[Ratio]:
    """Irreducible formulas, one of which is zero wherever the margin is. Parameters are not negative."""
    if not margin:
        return
    for factor, _ in margin.numerator.factors()[1]:
        if not evident_sign(factor):
            plain = None if solution(factor) else _without_a_root(factor)
            yield from [factor] if plain is None else vanishing_factors(plain)
        elif all(term.names for _, term in factor.terms()):  # a sum of positive terms is zero only if its first is
            yield from map(Ratio.symbol, sorted(free_names(factor.terms()[0][1])))


def _without_a_root(equation: Ratio) -> Ratio | None:
    """Times its conjugate: p + q*sqrt(r) is zero only where p^2 - q^2*r is. None if it has no square root."""
    for name, atom in atoms_of(equation).items():
        if atom.op == "pow" and parts(atom)[1] == Ratio.of(Fraction(1, 2)):
            return with_roots_reduced(equation * equation.substitute({name: -Ratio.symbol(name)}))
    return None


def solution(equation: Ratio, whole: Collection[str] = ()) -> Tied | None:
    """For a parameter in which it is linear: if it can be, one that is not `whole`, and with no root or divisor."""
    in_atoms = set().union(*map(free_names, atoms_of(equation).values()))
    options = []
    for name in sorted(equation.names - in_atoms - atoms_of(equation).keys()):
        if equation.numerator.degree([name]) == 1:
            value = Ratio.symbol(name) - equation.numerator / equation.numerator.derivative(name)
            options.append(((name in whole, len(value.den), len(value.denominator.names)), name, value))
    if not options:
        return None
    _, name, value = min(options, key=lambda option: option[0])
    return {name: value}


def tied_further(tied: Tied, equation: Ratio, whole: Collection[str] = ()) -> Tied | None:
    """With one more equation, and no tied parameter left in any formula. None if it is not solved, or makes a pole."""
    if (more := solution(equation, whole)) is None:
        return None
    formulas = {name: substitute(value, more) for name, value in tied.items()}
    if UNDEFINED in formulas.values():
        return None
    return {name: _tidied(as_ratio(formula)) for name, formula in formulas.items()} | more


def _tidied(value: Ratio) -> Ratio:
    """With sqrt(c^2/v^2) as c/v, or the engine would not see that it ties with that."""
    roots = {}
    for name, atom in atoms_of(value).items():
        if atom.op != "pow":
            continue
        base, exponent = map(as_ratio, parts(atom))
        if exponent.constant and all(evident_sign(factor) for factor, _ in base.factors()[1]):
            roots[name] = as_ratio(without_whole_powers(base, exponent.constant, evident_sign))
    return value.substitute(roots)


def point_on_ties(
    region: Region, tied: Mapping[str, Ratio], names: Sequence[str], whole: Iterable[str], random: Random
) -> Point | None:
    """A point of the region in the free parameters, with the `tied` ones worked out. An irrational one is rounded."""
    sizes = set(whole)
    for _ in range(_TRIES):
        inside = region.point([name for name in names if name not in tied], random)
        point = {name: Fraction(ceil(value)) if name in sizes else value for name, value in inside.items()}
        # Whole sizes may lie on their own walls.
        margins = [(value_at(wall, point), free_names(wall) <= sizes) for wall in region.inequalities()]
        is_inside = all(gap and (gap.number > 0 or (may_touch and not gap.number)) for gap, may_touch in margins)
        values = {name: value_at(formula, point) for name, formula in tied.items()}
        if is_inside and None not in values.values():
            point |= {name: value.number for name, value in values.items() if value is not None}
            if all(point[name].denominator == 1 for name in sizes & point.keys()):
                return point
    return None
