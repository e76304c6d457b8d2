"""How the printers take a SymPy product apart."""

from functools import lru_cache

import sympy

from casegen._table.to_sympy import product


def split_sign(term: sympy.Expr) -> tuple[str, sympy.Expr]:
    number, rest = term.as_coeff_Mul()
    return ("-", product([-number, rest])) if number < 0 else ("+", term)


@lru_cache(maxsize=50_000)
def signed_terms(total: sympy.Add) -> tuple[tuple[str, sympy.Expr], ...]:
    """The terms of a sum in reading order: highest powers of the first names first."""
    return tuple(split_sign(term) for term in sorted(total.args, key=_reading_order))


@lru_cache(maxsize=50_000)
def _reading_order(term: sympy.Expr) -> tuple[int, tuple]:
    factors = [factor.as_base_exp() for factor in sympy.Mul.make_args(term) if not factor.is_Rational]
    powers = sorted((base.name, -int(k)) for base, k in factors if base.is_Symbol and k.is_Integer and k > 0)
    brackets = sum(not base.is_Symbol for base, _ in factors)
    return min(brackets, 1) + 2 * (not factors), (*powers, ("\U0010ffff", 0))


def split_fraction(term: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """The factors above and below the line of a positive term, numbers first."""
    above, below = [], []
    for factor in sorted(sympy.Mul.make_args(term), key=_factor_order):
        if factor.is_Rational:
            above += [sympy.Integer(factor.p)] * (factor.p != 1)
            below += [sympy.Integer(factor.q)] * (factor.q != 1)
        elif factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            below.append(factor.base if factor.exp == -1 else sympy.Pow(factor.base, -factor.exp, evaluate=False))
        else:
            above.append(factor)
    return above, below


def _factor_order(factor: sympy.Expr) -> tuple[int, str]:
    """Numbers, then names, then brackets. Ties keep SymPy's order, which is the same in every run."""
    base, exponent = factor.as_base_exp()
    return (0, "") if factor.is_Rational else (1, base.name) if base.is_Symbol and exponent.is_Integer else (2, "")
