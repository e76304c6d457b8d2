"""binomial(n, k) for any real n and k, in operations that every program has.

A program's own binomial takes only counts, or cuts a fraction off, and its log-gamma takes only positive numbers.
"""

import math
from collections.abc import Callable
from functools import partial

import sympy

from casegen._core.table.symbolic.assembly import joined
from casegen._core.table.symbolic.operations import piecewise
from casegen._output.programs.results import IsWhole

Subsets = sympy.Function("Subsets")  # binomial(n, k) where 0 <= k <= n, and both are whole but for rounding
LogGamma = sympy.Function("LogGamma")  # of a positive number

_MOST_FACTORS = 4  # a longer product no longer reads as a binomial

_Test = Callable[[sympy.Expr], bool]
_product = partial(sympy.Mul, evaluate=False)


def written_out_binomial(n: sympy.Expr, k: sympy.Expr, is_integer: _Test, is_nonnegative: _Test) -> sympy.Expr:
    """The two tests say what is known for certain, which spares branches.

    >>> written_out_binomial(sympy.Symbol("c"), sympy.Integer(2), bool, bool)
    c*(c - 1)/2
    """
    if k.is_Integer and 0 < k <= _MOST_FACTORS:
        return sympy.Mul(*(n - step for step in range(k))) / math.factorial(k)

    def whole(number: sympy.Expr) -> sympy.Basic:
        if is_integer(number):
            return sympy.true
        return sympy.false if number.is_Rational else IsWhole(number)

    def negative(number: sympy.Expr) -> sympy.Basic:
        """Below -1/2, so that rounding cannot make a 0 negative."""
        if is_nonnegative(number):
            return sympy.false
        return sympy.Lt(2 * number + 1, 0, evaluate=bool(number.is_Rational))

    alternating = sympy.cos(sympy.pi * k, evaluate=False)  # (-1)^k, even if rounding has left k not quite whole
    return _first_that_holds(
        (sympy.S.Zero, [negative(k), whole(k)]),
        (_product(alternating, Subsets(k - n - 1, k)), [negative(n), whole(n), whole(k)]),
        (sympy.nan, [negative(n), whole(n)]),
        (sympy.S.Zero, [negative(n - k), whole(n - k)]),
        (Subsets(n, k), [whole(n), whole(k)]),
        (_by_gamma(n, k, negative), []),
    )


def _by_gamma(n: sympy.Expr, k: sympy.Expr, negative: Callable[[sympy.Expr], sympy.Basic]) -> sympy.Expr:
    """n!/(k! (n - k)!) away from its poles, by logarithms, as 171! is past the range of floats.

    A negative x is reflected by Euler's formula: x! = pi/(sin(pi (x + 1)) Gamma(-x)).
    """
    factors, logarithms = [], []
    for x, power in ((n, 1), (k, -1), (n - k, -1)):
        sine = sympy.sin(sympy.pi * (x + 1), evaluate=False)
        factors.append(_first_that_holds(((sympy.pi / sine) ** power, [negative(x)]), (sympy.S.One, [])))
        logarithms.append(_first_that_holds((-power * LogGamma(-x), [negative(x)]), (power * LogGamma(x + 1), [])))
    size = sympy.exp(sympy.Add(*logarithms, evaluate=False), evaluate=False)
    return _product(*(factor for factor in factors if factor != 1), size)


def _first_that_holds(*rules: tuple[sympy.Expr, list[sympy.Basic]]) -> sympy.Expr:
    """The first value whose tests all hold. Tests that are settled already are left out."""
    branches: list[tuple[sympy.Expr, sympy.Basic]] = []
    for value, tests in rules:
        unsettled = [test for test in tests if test != sympy.true]
        if not unsettled:
            break
        if sympy.false not in unsettled:
            branches.append((value, joined(sympy.And, unsettled)))
    return piecewise(*branches, (value, sympy.true)) if branches else value
