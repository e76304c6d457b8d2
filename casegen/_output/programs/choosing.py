"""Choose between a result's cases and its short form, for a function that is short and keeps its digits."""

import math
from dataclasses import replace
from fractions import Fraction
from random import Random

import sympy

from casegen._base.errors import NoTable
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.short_forms.composition import composition
from casegen._core.syntax.operations import AVERAGES
from casegen._core.syntax.tree import Node
from casegen._core.table.symbolic.from_sympy import formula_of
from casegen._core.table.symbolic.operations import piecewise
from casegen._core.table.system import System
from casegen._core.table.table import Case, case_value, points_in
from casegen._output.programs.cancellation import thresholds_in, weak_cases
from casegen._output.programs.recipe import Recipe
from casegen._output.programs.results import Result, ShortForm, is_nonnegative, parts_of, stated_guards

_FEW_CASES, _FEW_PARTS = 6, 60  # such a table reads as well as a short form
_TEST_POINTS = 3  # different formulas hardly ever agree at even one random point
_SAME_VALUE = Fraction(1, 10**40)  # relative: this allows for the rounding of roots, and is far below a float's


def recipe_for(system: System, result: Result, form: str | None) -> Recipe:
    """Few cases are listed. Many give way to the short form, but for those in which it would fail."""
    formulas = [result.formula(case) for case in result.cases]
    is_brief = len(formulas) == 1 or (len(formulas) <= _FEW_CASES and len(list(parts_of(formulas))) <= _FEW_PARTS)
    if result.short is None or form == "cases" or (form is None and is_brief):
        return Recipe(result, _safest_first(result, result.cases), None)
    if result.may_be_undefined:  # a short form works out every step, even one that has no value and is not needed
        return Recipe(result, _safest_first(result, result.cases), None)
    result = replace(result, short=_with_steady_steps(system, result, result.short))
    weak = weak_cases(system.spec, result)
    if len(weak) == len(formulas):
        return Recipe(result, _safest_first(result, result.cases), None)
    cases = _safest_first(result, weak)
    cases = [_with_open_walls(result, case) if result.formula(case) is None else case for case in cases]
    return Recipe(result, cases, result.short)


def _safest_first(result: Result, cases: list[Case]) -> list[Case]:
    """A function takes the first case that holds."""
    return sorted(cases, key=lambda case: _risk_of(result.formula(case)))


def _risk_of(formula: sympy.Expr | None) -> float:
    """How many differences it divides by. A neighbour may have the value where one of those is zero."""
    if formula is None:
        return math.inf
    divisors = (part.base for part in parts_of([formula]) if part.is_Pow and part.exp.is_Integer and part.exp < 0)
    return sum(not is_nonnegative(divisor) for divisor in divisors)


def _with_open_walls(result: Result, case: Case) -> Case:
    """An undefined case must not claim the wall of a neighbour that has a value there."""
    defined = {c for other in result.cases if result.formula(other) is not None for c in other.conditions}
    conditions = []
    for condition in case.conditions:
        small, large = condition.lts, condition.gts
        is_claimed = sympy.Le(large, small, evaluate=False) in defined
        conditions.append(sympy.Lt(small, large, evaluate=False) if is_claimed else condition)
    return Case(case.label, conditions, case.formulas)


def _with_steady_steps(system: System, result: Result, short: ShortForm) -> ShortForm:
    """Each step, such as G = P(T <= b), branches to the formulas of its own weak cases.

    A step has far fewer of these than the result that is made of it.
    """
    definitions = dict(short.definitions)
    for name, node in composition(system.spec, result.node).steps.items():
        has_edges = name in definitions and node.op in AVERAGES and thresholds_in(system.spec, node)
        if has_edges and (branches := _weak_branches(system, name, node, short)):
            definitions[name] = piecewise(*branches, (definitions[name], sympy.true))
    return replace(short, definitions=definitions)


def _weak_branches(system: System, name: str, node: Node, short: ShortForm) -> list[tuple[sympy.Expr, sympy.Basic]]:
    try:
        table = system.table_for({name: node})
    except NoTable:
        return []
    needed = _definitions_needed(name, short)
    used = {symbol.name for formula in needed.definitions.values() for symbol in formula.free_symbols}
    if not used <= {*table.parameters, *needed.definitions}:
        return []
    step = Result(
        name, node, table, stated_guards(system.spec, node, table.parameters), "", may_be_undefined=False, short=needed
    )
    branches = []
    for case in weak_cases(system.spec, step):
        formula = step.formula(case)
        if formula is not None and step.own_conditions(case) and _is_same(step, case):
            branches.append((formula, sympy.And(*step.own_conditions(case))))
    return branches


def _definitions_needed(name: str, short: ShortForm) -> ShortForm:
    """The short form of one step: its own definition, and those that it rests on."""
    used = {name}
    for other, definition in reversed(short.definitions.items()):
        if other in used:
            used |= {symbol.name for symbol in definition.free_symbols}
    return ShortForm({key: value for key, value in short.definitions.items() if key in used}, sympy.Symbol(name), {})


def _is_same(step: Result, case: Case) -> bool:
    """The step's table was not verified, so its formula must equal the verified definition at seeded points."""
    points = points_in(case, step.parameters, _TEST_POINTS, Random(0))
    for point in points:
        known: Point = dict(point)
        for name, definition in step.definitions.items():
            if (value := value_at(formula_of(definition), known)) is None:
                return False
            known = {**known, name: value.number}
        own = case_value(case, step.name, point)
        if own is None or abs(own.number - known[step.name]) > abs(own.number) * _SAME_VALUE:
            return False
    return bool(points)
