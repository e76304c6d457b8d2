"""The order in which an author writes terms and factors: that of the model's parameters, a positive term first."""

from functools import lru_cache

import sympy

from casegen._core.table.symbolic.assembly import product

Names = tuple[str, ...]  # the model's names in order; any others follow alphabetically

_LAST = (1 << 30, "")  # a rank after that of every name


def split_sign(term: sympy.Expr) -> tuple[str, sympy.Expr]:
    """The term's sign, "+" or "-", and the term without it."""
    number, rest = term.as_coeff_Mul()
    return ("-", product([-number, rest])) if number < 0 else ("+", term)


@lru_cache(maxsize=50_000)
def signed_terms(total: sympy.Add, order: Names = ()) -> tuple[tuple[str, sympy.Expr], ...]:
    """The terms of a sum in reading order, each with its sign.

    Whole terms come before fractions, and monomials before powers of brackets. Among monomials the highest powers
    of the first names lead, and a number comes last. If the first term would be negative, a positive one moves up.

    >>> l, w, h = sympy.symbols("l w h")
    >>> signed_terms(h - l - w, ("l", "w", "h"))
    (('+', h), ('-', l), ('-', w))
    """
    terms = [split_sign(term) for term in sorted(total.args, key=lambda term: _term_key(term, order))]
    first = next((position for position, (sign, _) in enumerate(terms) if sign == "+"), 0)
    if _is_series(total):
        return tuple(reversed(terms))
    return (terms[first], *terms[:first], *terms[first + 1 :])


def _is_series(total: sympy.Add) -> bool:
    """A positive number with small corrections in one name reads best upwards: 4/3 + b^2/2 - b^3/30."""
    number, *others = total.args
    if not (number.is_Rational and number > 0):
        return False
    pairs = [term.as_coeff_Mul() for term in others]
    bases, exponents = zip(*(_base_and_exponent(power) for _, power in pairs), strict=True)
    is_polynomial = len(set(bases)) == 1 and bases[0].is_Symbol and all(k.is_Integer and k > 0 for k in exponents)
    return is_polynomial and max(exponents) > 1 and not all(coefficient.is_Integer for coefficient, _ in pairs)


def split_fraction(term: sympy.Expr, order: Names = ()) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """The factors above and below the line of a positive term: numbers, then names, then brackets.

    >>> l, w, h = sympy.symbols("l w h")
    >>> split_fraction(h**3 / (24 * l * w), ("l", "w", "h"))
    ([h**3], [24, l, w])
    """
    above: list[sympy.Expr] = []
    below: list[sympy.Expr] = []
    for factor in sorted(sympy.Mul.make_args(term), key=lambda factor: _factor_key(factor, order)):
        if factor.is_Rational:
            if factor.p != 1:
                above.append(sympy.Integer(factor.p))
            if factor.q != 1:
                below.append(sympy.Integer(factor.q))
        elif factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            below.append(factor.base if factor.exp == -1 else sympy.Pow(factor.base, -factor.exp, evaluate=False))
        else:
            above.append(factor)
    return above, below


def kink_arguments(kink: sympy.Expr, order: Names = ()) -> list[sympy.Expr]:
    """The arguments of a Max or Min in reading order, a number last: max(l + w, h), max(h - l, 0)."""
    return sorted(kink.args, key=lambda argument: (argument.is_Number, _ranks(argument, order), _shape(argument)))


def _rank(name: str, order: Names) -> tuple[int, str]:
    return (order.index(name), "") if name in order else (len(order), name)


@lru_cache(maxsize=50_000)
def _ranks(expression: sympy.Basic, order: Names) -> tuple[tuple[int, str], ...]:
    return tuple(sorted(_rank(symbol.name, order) for symbol in expression.atoms(sympy.Symbol)))


@lru_cache(maxsize=50_000)
def _shape(expression: sympy.Basic) -> tuple[int, str]:
    """The number of nodes, and a text that breaks the last ties in the same way in every run."""
    if not expression.args:
        return 1, str(expression)
    inner = sorted(map(_shape, expression.args))
    return 1 + sum(size for size, _ in inner), f"{type(expression).__name__}({','.join(text for _, text in inner)})"


def _base_and_exponent(factor: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    return (factor.base, factor.exp) if factor.is_Pow else (factor, sympy.S.One)


@lru_cache(maxsize=50_000)
def _term_key(term: sympy.Expr, order: Names) -> tuple[object, ...]:
    factors = [_base_and_exponent(factor) for factor in sympy.Mul.make_args(term) if not factor.is_Rational]
    is_fraction = any(exponent.is_Rational and exponent < 0 for _, exponent in factors)
    above = [(base, exponent) for base, exponent in factors if not (exponent.is_Rational and exponent < 0)]
    powers = sorted((_rank(base.name, order), -k) for base, k in above if base.is_Symbol and k.is_Rational)
    brackets = [base for base, k in above if not (base.is_Symbol and k.is_Rational)]
    kinds = sorted((isinstance(base, sympy.Piecewise), not base.is_Add) for base in brackets)
    names = sorted(rank for base in brackets for rank in _ranks(base, order))
    return is_fraction, not factors, kinds[-1:], len(names), names, (*powers, (_LAST, 0)), _shape(term)


@lru_cache(maxsize=50_000)
def _factor_key(factor: sympy.Expr, order: Names) -> tuple[object, ...]:
    base, exponent = _base_and_exponent(factor)
    if not factor.free_symbols:
        return 0, not factor.is_Rational, _shape(factor)
    if base.is_Symbol and exponent.is_Integer:
        return 1, _rank(base.name, order)
    if base.is_Symbol:
        group = 2
    elif base.is_Add:
        group = 3
    else:
        group = 4
    return group, _ranks(base, order), _shape(factor)
