"""SymPy objects as expression trees and formulas."""

from fractions import Fraction
from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef

from casegen._base.errors import CasegenError, shortened
from casegen._core.algebra.formula import Formula, as_ratio, combine, fold, subtract
from casegen._core.algebra.ratio import Ratio
from casegen._core.syntax.operations import OPERATIONS
from casegen._core.syntax.parser import check_arity, normalised
from casegen._core.syntax.tree import Node, apply, name, number
from casegen._core.table.symbolic.operations import CALLS, CLASSES, IMPLICIT

_OPERATIONS = {kind: op for op, kind in (CLASSES | IMPLICIT).items()}
_CONSTANTS = {
    sympy.pi: apply("pi"),
    sympy.E: apply("exp", number(1)),
    sympy.nan: apply("div", number(0), number(0)),
    sympy.true: apply("le", number(0), number(0)),
    sympy.false: apply("lt", number(0), number(0)),
}


@lru_cache(maxsize=10_000)
def tree_of(expression: sympy.Basic) -> Node:
    """The tree that the parser would give for the same expression.

    >>> x, a = sympy.symbols("x a")
    >>> tree_of(sympy.Max(x, sympy.tan(a)))
    max(name(x), tan(name(a)))
    """
    kind = type(expression)
    if expression.is_Symbol:
        return name(normalised(expression.name))
    if expression.is_Rational:
        return number(Fraction(expression.p, expression.q))
    if expression.is_Float:
        return number(Fraction(repr(float(expression))))
    if expression in _CONSTANTS:
        return _CONSTANTS[expression]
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
    if isinstance(expression, AppliedUndef) and (op := kind.__name__) in CALLS:
        operation, count = OPERATIONS[op], len(expression.args)
        before_bar = min(count, operation.least) if operation.has_bar else count
        check_arity(op, before_bar, (operation.least, operation.most))
        return apply(op, *map(tree_of, expression.args))
    if kind is sympy.Piecewise:
        raise CasegenError(f"the last condition of {shortened(str(expression))} must be True")
    known = "arithmetic, Max, Min, Abs, Piecewise and the elementary functions"
    raise CasegenError(f"{shortened(str(expression))} is not in the language of models; use {known}")


@lru_cache(maxsize=20_000)
def formula_of(expression: sympy.Expr) -> Formula:
    """The expression with its rational parts multiplied out, ready to be evaluated."""
    if expression.is_Add or expression.is_Mul or expression.is_Pow:  # cases share most of their parts
        return combine(_OPERATIONS[type(expression)], *map(formula_of, expression.args))
    return fold(tree_of(expression))


@lru_cache(maxsize=20_000)
def margin_of(condition: sympy.Rel) -> Ratio:
    """The larger side of an inequality less the smaller."""
    return as_ratio(subtract(formula_of(condition.gts), formula_of(condition.lts)))


def is_strict(condition: sympy.Rel) -> bool:
    return "=" not in condition.rel_op
