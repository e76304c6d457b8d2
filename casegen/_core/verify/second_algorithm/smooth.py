"""Polynomials times smooth functions of one linear form, and their integrals over a polytope."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import prod
from typing import TypeAlias

from flint import arb, fmpq, fmpq_mpoly, fmpq_poly

from casegen._base.errors import Undecided
from casegen._core.verify.second_algorithm.law import T, distinct, real_roots
from casegen._core.verify.second_algorithm.one_dimension import integral
from casegen._core.verify.second_algorithm.polytope import Polytope, univariate


@dataclass(frozen=True, eq=False)
class Curve:
    """outer(inner(form)), where `form` is linear in the coordinates. `exponent` is set if `outer` is that power."""

    form: fmpq_mpoly
    inner: fmpq_poly
    outer: Callable[[arb], arb]
    exponent: fmpq | None = None


class Smooth:
    """A sum of polynomials, each times some curves. The empty tuple of curves has the plain polynomial."""

    def __init__(self, terms: dict[tuple[Curve, ...], fmpq_mpoly]) -> None:
        self.terms = {curves: polynomial for curves, polynomial in terms.items() if not polynomial.is_zero()}

    @staticmethod
    def of(argument: "Integrand", outer: Callable[[arb], arb], exponent: fmpq | None = None) -> "Smooth":
        form, inner = in_one_form(argument)
        return Smooth({(Curve(form, inner, outer, exponent),): form**0})

    def is_zero(self) -> bool:
        return not self.terms

    def __add__(self, other: "Integrand") -> "Smooth":
        terms = dict(self.terms)
        for curves, polynomial in _terms(other).items():
            terms[curves] = terms[curves] + polynomial if curves in terms else polynomial
        return Smooth(terms)

    def __mul__(self, other: "Integrand | fmpq") -> "Smooth":
        terms: dict[tuple[Curve, ...], fmpq_mpoly] = defaultdict(int)
        for curves, polynomial in self.terms.items():
            for more, factor in _terms(other).items():
                terms[tuple(sorted(curves + more, key=id))] += polynomial * factor
        return Smooth(terms)

    def __neg__(self) -> "Smooth":
        return self * fmpq(-1)

    __radd__ = __add__
    __rmul__ = __mul__


Integrand: TypeAlias = fmpq_mpoly | Smooth


def _terms(value: Integrand | fmpq) -> dict[tuple[Curve, ...], fmpq_mpoly]:
    return value.terms if isinstance(value, Smooth) else {(): value}


def in_one_form(value: Integrand) -> tuple[fmpq_mpoly, fmpq_poly]:
    """A linear form, and the polynomial in it that `value` is."""
    if not isinstance(value, Smooth):
        if value.total_degree() <= 1:
            return value, T
        used = [axis for axis, degree in enumerate(value.degrees()) if degree]
        if len(used) == 1:
            return value.context().gen(used[0]), univariate(value, used[0])
    raise Undecided("a kink or a smooth function has an argument that is not linear in the variables")


def integrated(cell: Polytope, value: Integrand) -> fmpq:
    """Slices across the curves' form are exact; the last integral, along it, is by quadrature."""
    return sum((_term(cell, polynomial, curves) for curves, polynomial in _terms(value).items()), fmpq(0))


def _term(cell: Polytope, polynomial: fmpq_mpoly, curves: tuple[Curve, ...]) -> fmpq:
    if not curves:
        return cell.integral(polynomial)
    form = curves[0].form
    inners = [curve.inner(_in_terms_of(curve.form, form)) for curve in curves]

    def integrand(density: arb, *arguments: arb) -> arb:
        return prod((curve.outer(argument) for curve, argument in zip(curves, arguments, strict=True)), start=density)

    # The nodes crowd the ends, so a range is cut where an argument turns: a narrow peak may be there.
    turns = [place for inner in inners if inner.degree() > 1 for place, _ in real_roots(inner.derivative())]
    total = fmpq(0)
    for low, high, density in cell.profile(polynomial, form):
        for start, end in pairwise(distinct([low, high, *(turn for turn in turns if low < turn < high)])):
            total += integral(integrand, [density, *inners], start, end)
    return total


def _in_terms_of(form: fmpq_mpoly, other: fmpq_mpoly) -> fmpq_poly:
    slope = form.leading_coefficient() / other.leading_coefficient()
    shift = form - slope * other
    if not shift.is_constant():
        raise Undecided("smooth functions of different variables are multiplied, and kinks tie them together")
    return fmpq_poly([shift.leading_coefficient(), slope])
