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

_MOST_POLYNOMIALS = 40  # in one unknown; each pair has a resultant, so the next level may have 780

_CELLS_PER_MILLISECOND = 5  # a rough rate, which turns cells into steps of work
_DEGREE_OF_A_MILLISECOND = 135  # isolating roots took 0.4 s at degree 395, and over 27 s at 808: about the sixth power
_GROWTH_WITH_DEGREE = 6  # that power


def _steps_for(levels: list[tuple[str, set[Ratio]]]) -> int:
    """The work is known from the projection, before any cell is visited."""
    cells = prod(1 + len(polynomials) for _, polynomials in levels)
    degrees = [sum(int(p.degree([name])) for p in polynomials) for name, polynomials in levels]
    for_roots = max(degrees, default=0) ** _GROWTH_WITH_DEGREE // _DEGREE_OF_A_MILLISECOND**_GROWTH_WITH_DEGREE
    milliseconds = 1 + cells // _CELLS_PER_MILLISECOND + for_roots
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
        for sample in samples:
            found = extended(point | {name: sample}, rest[:-1])
            if found is not None:
                return found
        return None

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

    Between two roots of the latter, the cells and the signs in them stay the same. An unknown is eliminated
    by keeping the first and last coefficient and the discriminant of each polynomial, and the resultant of each pair.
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
        ends = []
        for polynomial in alone:
            coefficients = polynomial.coefficients(name)
            ends += [coefficients[min(coefficients)], coefficients[max(coefficients)]]
        pairs += [(p, p.derivative(name)) for p in alone if p.degree([name]) > 1]
        resultants = [resultant(*pair, name) for pair in pairs]
        polynomials = (polynomials - set(own)) | _factors([*ends, *resultants])
    return levels, polynomials


def _factors(expressions: Iterable[Ratio]) -> set[Ratio]:
    """Those irreducible factors that can be zero."""
    factors = (factor for expression in expressions if expression.names for factor, _ in expression.factors()[1])
    return {factor for factor in factors if len({coefficient > 0 for coefficient in factor.num.coeffs()}) > 1}


def _between_roots(polynomials: Iterable[fmpz_poly]) -> Iterator[Fraction]:
    """A point before the first positive root, and one after each.

    By bisection and Descartes' rule of signs (Collins and Akritas, 1976). Each interval keeps the polynomial with that
    interval scaled to (0, 1). FLINT would isolate the complex roots too, and none of those is needed.
    """
    product = fmpz_poly([1])
    for polynomial in polynomials:
        product *= polynomial
    coefficients = (product // product.gcd(product.derivative())).coeffs()  # each root once
    degree, bound = len(coefficients) - 1, _root_bound(coefficients)
    pending = [(fmpz_poly([c * bound**k for k, c in enumerate(coefficients)]), Fraction(0), Fraction(bound))]
    shift, is_first = fmpz_poly([1, 1]), True
    while pending:
        limits.check_time()
        scaled, low, high = pending.pop()
        # The roots of p in (0, 1) are the positive ones of (x + 1)^n * p(1/(x + 1)).
        signs = [c > 0 for c in fmpz_poly(scaled.coeffs()[::-1])(shift).coeffs() if c]
        roots = sum(a != b for a, b in zip(signs, signs[1:], strict=False))
        if roots > 1 or (roots and not low):
            left = fmpz_poly([c << (degree - k) for k, c in enumerate(scaled.coeffs())])
            pending += [(left(shift), (low + high) / 2, high), (left, low, (low + high) / 2)]
        elif roots or is_first:
            is_first = False
            yield high


def _root_bound(coefficients: list[fmpz]) -> int:
    """An odd prime times a power of 2, above every root: none exceeds 2*max(|c_k/c_n|^(1/(n - k)))."""
    degree, lead = len(coefficients) - 1, coefficients[-1].bit_length()
    bits = 0
    for k, coefficient in enumerate(coefficients[:-1]):
        ratio_bits = coefficient.bit_length() + 1 - lead
        bits = max(bits, -(-ratio_bits // (degree - k)))  # rounded up
    # With a prime that does not divide the constant term, no point of the bisection is a root.
    prime = next(p for p in count(3, 2) if fmpz(p).is_prime() and coefficients[0] % p)
    return prime << bits
