"""Names for the steps of a generated formula: the model's other results, and the shares of its zones."""

from collections.abc import Iterator, Mapping
from random import Random

import sympy

from casegen._base.errors import NoTable
from casegen._core.algebra.values.evaluator import Point
from casegen._core.syntax.tree import Node, apply
from casegen._core.table.symbolic.assembly import product
from casegen._core.table.symbolic.from_sympy import formula_of
from casegen._core.table.system import System
from casegen._core.table.table import Case, Table, cases_at, points_in
from casegen._output.numpy_modules.python_code import is_arithmetic


def zone_shares(system: System, node: Node) -> dict[str, Table]:
    """G, or G1, G2, ...: the share of the places up to each boundary of a storage class in `node`."""
    policies = [part for part in node.walk() if part.op in ("classes", "demand")]
    shares = dict.fromkeys(apply("P", apply("le", p.args[0], boundary)) for p in policies for boundary in p.args[2:])
    names = ["G"] if len(shares) == 1 else [f"G{k}" for k in range(1, len(shares) + 1)]
    try:
        return {name: system.table_for({name: share}) for name, share in zip(names, shares, strict=True)}
    except NoTable:
        return {}


def named_parts(table: Table, case: Case, others: Mapping[str, Table]) -> dict[sympy.Basic, str]:
    """The parts of the case's formula that equal one of the `others` there, each with that one's name."""
    formula = case.formulas[table.quantities[0]]
    if formula is None or not others or not formula.is_Add or is_arithmetic(formula):
        return {}
    known = {}
    for point in points_in(case, table.parameters, 1, Random(0)):
        for name, other in reversed(list(others.items())):  # so that of equal ones, the first gives the name
            if set(other.parameters) <= set(table.parameters):
                known.update({formula_of(value): name for value in _formulas_at(other, point)})
    named: dict[sympy.Basic, str] = {}
    for part in _candidates(formula):
        if not part.is_Atom and (key := formula_of(part)) in known:
            named[part] = known[key]
    return named


def _formulas_at(table: Table, point: Point) -> Iterator[sympy.Expr]:
    """Those of the cases that hold at the point, where they are defined."""
    for case in cases_at(table, point):
        yield from (formula for formula in case.formulas.values() if formula is not None)


def _candidates(expression: sympy.Basic) -> Iterator[sympy.Expr]:
    """Terms, their rational factors, and the bases of powers."""
    if expression.is_Mul and (plain := product(filter(is_arithmetic, expression.args))) != expression:
        yield plain
    if expression.is_Add or expression.is_Mul or expression.is_Pow:
        for part in expression.args[:1] if expression.is_Pow else expression.args:
            if not expression.is_Mul or not is_arithmetic(part):
                yield part
            if not is_arithmetic(part):
                yield from _candidates(part)
