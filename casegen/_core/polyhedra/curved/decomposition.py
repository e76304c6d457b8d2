"""Can some rational functions all be positive? Decided by a cylindrical decomposition of the open cells.

An open set that is not empty has a rational point, so only full-dimensional cells need a sample, and no
arithmetic with algebraic numbers is needed (McCallum, 1993; Strzebonski, 2000). On the polynomials of
travel times this takes milliseconds where z3 gives up. Every unknown is positive.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations, count
from math import prod

from flint import fmpz, fmpz_poly

from casegen._base import limits
from casegen._base.errors import Undecided
from casegen._base.work import STEPS_PER_SECOND, Allowance
from casegen._core.algebra.algebraic import Algebraic, real_roots, resultant, univariate
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point

_MOST_POLYNOMIALS = 40

_CELLS_PER_MILLISECOND = 5
_DEGREE_OF_A_MILLISECOND = 135  # isolating roots took 0.4 s at degree 395, and over 27 s at 808: about the sixth power


def _steps_for(levels: list[tuple[str, set[Ratio]]]) -> int:
    """The work is known from the projection, before any cell is visited."""
    cells = prod(1 + len(polynomials) for _, polynomials in levels)
    degree = max((sum(int(p.degree([name])) for p in polynomials) for name, polynomials in levels), default=0)
    milliseconds = 1 + cells // _CELLS_PER_MILLISECOND + degree**6 // _DEGREE_OF_A_MILLISECOND**6
    return milliseconds * STEPS_PER_SECOND // 1000


def positive_point(
    expressions: Sequence[Ratio], surface: Ratio | None = None, allowance: Allowance | None = None
) -> Point | None:
    """Positive values at which every expression is positive, or None if there are none.

    With an irreducible `surface` that has no singular point, they lie on it; one of them is then rounded.
    """
    levels, _ = projection(expressions, surface)
    if allowance:
        allowance.spend(_steps_for(levels))

    def extended(point: dict[str, Fraction], rest: list[tuple[str, set[Ratio]]]) -> Point | None:
        limits.check_time()
        if any(e.names <= point.keys() and e.at(point) <= 0 for e in expressions):
            return None
        if not rest:
            return point
        name, polynomials = rest[-1]
        values = {known: Ratio.of(value) for known, value in point.items()}
        if surface is not None and len(rest) == 1:
            root = _root_where_positive(surface.substitute(values), [e.substitute(values) for e in expressions])
            return None if root is None else point | {name: root.approximation}
        samples = _between_roots(univariate(polynomial.substitute(values)) for polynomial in polynomials)
        return next((found for x in samples if (found := extended(point | {name: x}, rest[:-1])) is not None), None)

    return extended({}, levels)


def _root_where_positive(polynomial: Ratio, expressions: Sequence[Ratio]) -> Algebraic | None:
    for root in real_roots(polynomial):
        with suppress(ZeroDivisionError):
            if root.low > 0 and all(root.sign_of(expression) > 0 for expression in expressions):
                return root
    return None


def projection(
    expressions: Iterable[Ratio], surface: Ratio | None, kept: str = ""
) -> tuple[list[tuple[str, set[Ratio]]], set[Ratio]]:
    """For each unknown, the polynomials whose roots bound its cells; and those left in the unknown `kept`.

    Between two roots of the latter, the cells and the signs in them stay the same.
    """
    expressions = [*expressions, *([] if surface is None else [surface])]
    names = set().union(*(expression.names for expression in expressions)) - {kept}
    polynomials = _factors(expressions)
    levels: list[tuple[str, set[Ratio]]] = []
    while names:
        choices = names if surface is None or levels else surface.names
        name = min(choices, key=lambda name: (sum(p.degree([name]) ** 2 for p in polynomials), name))
        names.remove(name)
        own = sorted((p for p in polynomials if name in p.names), key=repr)
        if len(own) > _MOST_POLYNOMIALS:
            raise Undecided("undecided: there are too many polynomials to decompose")
        levels.append((name, set(own)))
        pairs = list(combinations(own, 2))
        alone = own
        if surface is not None and len(levels) == 1:  # only where the others cross the surface matters
            alone = list(_factors([surface]))
            pairs = [pair for pair in pairs if alone[0] in pair]
        ends = [found[pick(found)] for found in (p.coefficients(name) for p in alone) for pick in (min, max)]
        pairs += [(p, p.derivative(name)) for p in alone if p.degree([name]) > 1]
        polynomials = (polynomials - set(own)) | _factors([*ends, *(resultant(*pair, name) for pair in pairs)])
    return levels, polynomials


def _factors(expressions: Iterable[Ratio]) -> set[Ratio]:
    """Those irreducible factors that can be zero."""
    factors = (factor for expression in expressions if expression.names for factor, _ in expression.factors()[1])
    return {factor for factor in factors if len({coefficient > 0 for coefficient in factor.num.coeffs()}) > 1}


def _between_roots(polynomials: Iterable[fmpz_poly]) -> Iterator[Fraction]:
    """A point before the first positive root, and one after each. By bisection and Descartes' rule of signs."""
    product = fmpz_poly([1])
    for polynomial in polynomials:
        product *= polynomial
    coefficients = (product // product.gcd(product.derivative())).coeffs()
    degree, lead = len(coefficients) - 1, coefficients[-1].bit_length()
    bits = max([0, *(-((lead - c.bit_length() - 1) // (degree - k)) for k, c in enumerate(coefficients[:-1]))])
    # With a prime that does not divide the constant term, no point of the bisection is a root.
    bound = next(p for p in count(3, 2) if fmpz(p).is_prime() and coefficients[0] % p) << bits
    pending = [(fmpz_poly([c * bound**k for k, c in enumerate(coefficients)]), Fraction(0), Fraction(bound))]
    shift, is_first = fmpz_poly([1, 1]), True
    while pending:
        limits.check_time()
        scaled, low, high = pending.pop()
        signs = [c > 0 for c in fmpz_poly(scaled.coeffs()[::-1])(shift).coeffs() if c]
        roots = sum(a != b for a, b in zip(signs, signs[1:], strict=False))
        if roots > 1 or (roots and not low):
            left = fmpz_poly([c << (degree - k) for k, c in enumerate(scaled.coeffs())])
            pending += [(left(shift), (low + high) / 2, high), (left, low, (low + high) / 2)]
        elif roots or is_first:
            is_first = False
            yield high
