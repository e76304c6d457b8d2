"""An algebraic number as SymPy writes it: in real radicals where those are short, otherwise as a root."""

from functools import reduce
from math import gcd

import sympy

from casegen._core.algebra.algebraic import Algebraic
from casegen._core.table.symbolic.assembly import rational

_X = sympy.Symbol("x")
_SAME_ROOT = 10**30  # a root whose distance from the number is so many times smaller than the number is that number
_DISTANCE_DIGITS = 40  # to work out that distance, with some to spare
_SIGN_DIGITS = 30  # to find the sign of a sum of radicals, whose terms may nearly cancel
_PRIMES_BELOW = 1000  # only these are tried, as factoring in full can be slow and only shortens the result


def as_sympy(number: Algebraic) -> sympy.Expr:
    """A polynomial in x^k is solved for x^k first.

    >>> from casegen._core.algebra.algebraic import real_roots
    >>> from casegen._core.algebra.ratio import Ratio
    >>> [as_sympy(root) for root in real_roots(Ratio.symbol("x") ** 3 - 2)]
    [2**(1/3)]
    """
    if number.low == number.high:
        return rational(number.low)
    target = rational(number.approximation)
    stride = reduce(gcd, (power for power, c in enumerate(number.coefficients) if c))
    for root in _real_roots([sympy.Integer(c) for c in number.coefficients[::stride]]):
        candidate = sympy.sign(target) * _positive(root) ** sympy.Rational(1, stride)
        if abs(sympy.N(candidate - target, _DISTANCE_DIGITS)) < abs(target) / _SAME_ROOT:
            return candidate
    polynomial = sympy.Poly(number.coefficients[::-1], _X)
    return sympy.CRootOf(polynomial, polynomial.count_roots(sup=rational(number.low)))


def _positive(number: sympy.Expr) -> sympy.Expr:
    return -number if sympy.N(number, _SIGN_DIGITS) < 0 else number


def _real_roots(coefficients: list[sympy.Integer]) -> list[sympy.Expr]:
    """Up to a quadratic, and Cardano's formula for a cubic with one real root.

    With x = t - a/3, the cubic x^3 + a x^2 + b x + c is t^3 + p t + q. Its root t is the sum of the real cube roots of
    -q/2 + sqrt(D) and -q/2 - sqrt(D), where D = q^2/4 + p^3/27.
    """
    if len(coefficients) <= 3:
        return [root for root in sympy.roots(coefficients[::-1]) if root.is_real]
    if len(coefficients) > 4:
        return []
    c, b, a = (coefficient / coefficients[3] for coefficient in coefficients[:3])
    p, q = b - a**2 / 3, 2 * a**3 / 27 - a * b / 3 + c
    if (discriminant := q**2 / 4 + p**3 / 27) < 0:
        return []
    cubes = [-q / 2 + sign * sympy.sqrt(discriminant) for sign in (1, -1)]
    return [-a / 3 + sum(sympy.sign(sympy.N(cube, _SIGN_DIGITS)) * _cube_root(_positive(cube)) for cube in cubes)]


def _cube_root(number: sympy.Expr) -> sympy.Expr:
    """With the cubes of small primes taken outside."""
    content, _ = number.as_content_primitive()
    outside = sympy.S.One
    for prime in sympy.primerange(_PRIMES_BELOW):
        outside *= sympy.Integer(prime) ** int(sympy.multiplicity(prime, content) / 3)
    return outside * sympy.cbrt(sympy.expand(number / outside**3))
