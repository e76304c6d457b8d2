"""SymPy objects as expression trees and formulas."""

from fractions import Fraction
from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef

from casegen._algebra.formula import Formula, as_ratio, combine, fold, subtract
from casegen._algebra.ratio import Ratio
from casegen._base.errors import CasegenError, shortened
from casegen._syntax.parser import check_arity, normalised
from casegen._syntax.tree import Node, apply, name, number
from casegen._table.to_sympy import IMPLICIT

_OPERATIONS = {
    **{
        sympy.Add: "add",
        sympy.Mul: "mul",
        sympy.Pow: "pow",
        sympy.Max: "max",
        sympy.Min: "min",
        sympy.Abs: "abs",
    },
    **{sympy.And: "and", sympy.Or: "or", sympy.Not: "not"},
    **{function: op for op, function in IMPLICIT.items()},
}


def tree_of(expression: sympy.Basic) -> Node:
    kind = type(expression)
    if expression.is_Symbol:
        return name(normalised(expression.name))
    if expression.is_Rational:
        return number(Fraction(expression.p, expression.q))
    if expression.is_Float:
        return number(Fraction(repr(float(expression))))
    if expression in (sympy.true, sympy.false):
        return apply("le" if expression else "lt", number(0), number(0))
    if isinstance(expression, sympy.Le | sympy.Lt | sympy.Ge | sympy.Gt):
        return apply("le" if "=" in expression.rel_op else "lt", tree_of(expression.lts), tree_of(expression.gts))
    if kind is sympy.Piecewise and expression.args[-1].cond == sympy.true:
        tree = tree_of(expression.args[-1].expr)
        for branch in expression.args[-2::-1]:
            tree = apply("if", tree_of(branch.cond), tree_of(branch.expr), tree)
        return tree
    if kind in (sympy.Integral, sympy.Sum):
        ranges = (tree_of(part) for limits in expression.args[1:] for part in limits)
        return apply(kind.__name__.lower(), tree_of(expression.args[0]), *ranges)
    if kind in _OPERATIONS:
        return apply(_OPERATIONS[kind], *map(tree_of, expression.args))
    if isinstance(expression, AppliedUndef) and kind.__name__ in (
        "E",
        "Var",
        "P",
        "quantile",
        "turnover",
        "classes",
        "pdf",
    ):
        check_arity(
            kind.__name__,
            len(expression.args) - (len(expression.args) == 2 and kind.__name__ in ("E", "Var", "P")),
        )
        return apply(kind.__name__, *map(tree_of, expression.args))
    hint = (
        "its last condition must be True" if kind is sympy.Piecewise else "use arithmetic, Max, Min, Abs and Piecewise"
    )
    raise CasegenError(f"{shortened(str(expression))} is not piecewise linear or polynomial; {hint}")


@lru_cache(maxsize=20_000)
def formula_of(expression: sympy.Expr) -> Formula:
    if expression.is_Add or expression.is_Mul or expression.is_Pow:  # cases share most of their parts
        return combine(_OPERATIONS[type(expression)], *map(formula_of, expression.args))
    return fold(tree_of(expression))


@lru_cache(maxsize=20_000)
def margin_of(condition: sympy.Rel) -> Ratio:
    """The larger side of an inequality less the smaller."""
    return as_ratio(subtract(formula_of(condition.gts), formula_of(condition.lts)))


def is_strict(condition: sympy.Rel) -> bool:
    return "=" not in condition.rel_op
