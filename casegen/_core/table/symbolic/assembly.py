"""SymPy sums and products of parts that are known not to combine.

SymPy's constructors ask many questions of every new part to find that out, which takes longer than deriving it.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cmp_to_key, lru_cache
from operator import is_

import sympy
from sympy.functions.elementary.piecewise import ExprCondPair

_CANONICAL = cmp_to_key(lru_cache(maxsize=50_000)(sympy.Basic.compare))


def rational(number: Fraction) -> sympy.Rational:
    return sympy.Rational(number.numerator, number.denominator)


def product(factors: Iterable[sympy.Expr]) -> sympy.Expr:
    """A product in which a number is not multiplied into a bracket."""
    factors = [part for factor in factors for part in sympy.Mul.make_args(factor)]
    number = sympy.Mul(*(factor for factor in factors if factor.is_Rational))
    others = [factor for factor in factors if not factor.is_Rational]
    if number and _are_inert(others):
        return product_of(number, [(factor, 1) for factor in others])
    rest = sympy.Mul(*others)
    return sympy.Mul(number, rest, evaluate=False) if rest.is_Add and abs(number) != 1 else number * rest


def _are_inert(factors: Sequence[sympy.Expr]) -> bool:
    """Whether no two could combine: they are powers of different things, none of which is a number."""
    bases = {factor.base if factor.is_Pow else factor for factor in factors}
    return len(bases) == len(factors) and all(
        base.is_Symbol if base.is_Atom else not isinstance(base, sympy.exp) for base in bases
    )


def product_of(number: sympy.Rational, powers: Sequence[tuple[sympy.Expr, int]]) -> sympy.Expr:
    """The bases are symbols and sums, and all differ. The number is not multiplied into a bracket."""
    factors = sorted([base if k == 1 else _power(base, k) for base, k in powers], key=_CANONICAL)
    if number is sympy.S.NegativeOne and len(factors) == 1 and factors[0].is_Add:
        return -factors[0]
    return sympy.Mul._from_args(factors if number is sympy.S.One else [number, *factors], is_commutative=True)


@lru_cache(maxsize=20_000)
def _power(base: sympy.Expr, exponent: int) -> sympy.Expr:
    power = sympy.Expr.__new__(sympy.Pow, base, sympy.Integer(exponent))
    power.is_commutative = True
    return power


def sum_of(terms: Sequence[sympy.Expr]) -> sympy.Expr:
    """Like sympy.Add."""
    if len(terms) == 1:
        return terms[0]
    needs_sympy = any(term.is_Add or term is sympy.nan for term in terms)
    if needs_sympy or len({_without_number(term) for term in terms}) < len(terms):  # or two terms combine
        return sympy.Add(*terms)
    numbers = [term for term in terms if term.is_Number and term]
    rest = sorted((term for term in terms if not term.is_Number), key=_CANONICAL)
    return sympy.Add._from_args(numbers + rest, is_commutative=True)


@lru_cache(maxsize=20_000)
def _without_number(term: sympy.Expr) -> tuple[sympy.Expr, ...]:
    return tuple(factor for factor in (term.args if term.is_Mul else (term,)) if not factor.is_Number)


def rebuilt(expression: sympy.Basic, args: Sequence[sympy.Basic]) -> sympy.Basic:
    """The same operation on other arguments, with nothing worked out."""
    if expression.is_Add or expression.is_Mul:
        return expression.func._from_args(sorted(args, key=_CANONICAL), is_commutative=True)
    if isinstance(expression, sympy.Piecewise | ExprCondPair):
        return sympy.Basic.__new__(expression.func, *args)
    if isinstance(expression, sympy.Sum | sympy.Integral):
        return bound(expression.func, *args)
    if isinstance(expression, sympy.Tuple):
        return sympy.Tuple(*args)
    if isinstance(expression, sympy.And | sympy.Or):
        return joined(expression.func, args)
    return expression.func(*args, evaluate=False)


def bound(kind: type, body: sympy.Expr, *limits: sympy.Tuple) -> sympy.Expr:
    """A Sum or an Integral. SymPy's constructors multiply out every Piecewise in the body, in exponential time."""
    expression = sympy.Expr.__new__(kind, body, *limits)
    expression.is_commutative = True
    return expression


def joined(kind: type, tests: Sequence[sympy.Basic]) -> sympy.Basic:
    """An And or an Or. SymPy's constructors would turn some of the inequalities round."""
    if len(tests) == 1:
        return tests[0]
    condition = sympy.Basic.__new__(kind, *tests)
    condition._argset = frozenset(tests)
    return condition


def replaced(expression: sympy.Basic, symbols: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Basic:
    """Like xreplace, but brackets stay shut and conditions stay as they were written."""
    if not expression.args:
        return symbols.get(expression, expression)
    args = [replaced(arg, symbols) for arg in expression.args]
    return expression if all(map(is_, args, expression.args)) else rebuilt(expression, args)
