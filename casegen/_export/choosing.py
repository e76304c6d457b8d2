"""Choose between a result's cases and its short form, for a function that is short and keeps its digits."""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from random import Random

import sympy

from casegen._export.floats import Design, Floats
from casegen._export.recipe import Recipe
from casegen._export.results import IsWhole, Result, parts_of
from casegen._model.spec import Spec
from casegen._syntax.operations import COMPARISONS
from casegen._syntax.tree import Node
from casegen._table.table import Case, case_value

_FEW_PARTS = 60  # cases with no more distinct parts than this read as well as a short form
_ACCURACY = 1e-10
_DESIGNS = 3000
_VISITS = 3  # to each case


def recipe_for(spec: Spec, result: Result, form: str | None) -> Recipe:
    """Few cases are listed. Many give way to the short form, but for those in which it would fail."""
    formulas = [result.formula(case) for case in result.cases]
    is_brief = len(formulas) == 1 or (len(formulas) <= 6 and len(list(parts_of(formulas))) <= _FEW_PARTS)
    if result.short is None or form == "cases" or (form is None and is_brief):
        return Recipe(result, result.cases, None)
    undefined = [case for case in result.cases if result.formula(case) is None]
    weak = _weak_cases(spec, result)
    if len(weak) == len(formulas):
        return Recipe(result, result.cases, None)
    # An undefined case must not claim the wall of a neighbour that has a value there.
    return Recipe(result, [_opened(result, case) if case in undefined else case for case in weak], result.short)


def _opened(result: Result, case: Case) -> Case:
    defined = {c for other in result.cases if result.formula(other) is not None for c in other.conditions}
    conditions = [
        sympy.Lt(c.lts, c.gts, evaluate=False) if sympy.Le(c.gts, c.lts, evaluate=False) in defined else c
        for c in case.conditions
    ]
    return Case(case.label, conditions, case.formulas)


def _weak_cases(spec: Spec, result: Result) -> list[Case]:
    """Where a zone is nearly empty, or a threshold is far past the rack, a short form cancels and a case does not."""
    floats, thresholds = Floats(result), _thresholds(spec, result)
    formulas = {case.label: result.formula(case) for case in result.cases}
    weak = {label for label, formula in formulas.items() if formula is None or formula.is_Number}
    visits: Counter[str] = Counter()
    for start in _designs(floats) if thresholds else ():
        case = floats.case_at(start)
        if case is None or case.label in weak or visits[case.label] >= _VISITS:
            continue
        visits[case.label] += 1
        probes = (probe for probe in _probes(floats, case, start, thresholds) if floats.holds(case, probe))
        if any(_case_does_better(floats, case, probe) for probe in probes):
            weak.add(case.label)
    return [case for case in result.cases if case.label in weak]


def _thresholds(spec: Spec, result: Result) -> list[str]:
    """The parameters that a time is compared with, and that are no part of a time themselves."""
    found: list[Node] = []
    times: list[Node] = []
    for part in result.node.walk():
        if part.op in (*COMPARISONS, "pdf", "classes", "demand") and any(arg.random for arg in part.args):
            others = part.args[2:] if part.op in ("classes", "demand") else part.args
            found += [arg for arg in others if not arg.random]
            times += [arg for arg in part.args if arg.random]
    return [name for name in spec.parameters_in(*found) if name not in spec.parameters_in(*times)]


def _designs(floats: Floats) -> Iterator[Design]:
    """Seeded, and spread evenly in the logarithms. A size of a discrete rack is an even number."""
    random, result = Random(0), floats.result
    whole = {
        guard.condition.args[0].as_coeff_Mul()[1] for guard in result.guards if isinstance(guard.condition, IsWhole)
    }
    for _ in range(_DESIGNS):
        design = {name: math.exp(random.uniform(-2, 1.5)) for name in result.parameters}
        yield {name: 2.0 * math.ceil(3 * x) if sympy.Symbol(name) in whole else x for name, x in design.items()}


def _probes(floats: Floats, case: Case, start: Design, thresholds: list[str]) -> Iterator[Design]:
    """Move each threshold to its extremes, and onto and next to each wall."""
    for name in thresholds:
        here = start[name]
        yield from ({**start, name: here * factor} for factor in (0, 1e-4, 1e4))
        for condition in case.conditions:
            ends = [floats.value(side, {**start, name: x}) for x in (0.0, here) for side in condition.args]
            if None not in ends and (at_zero := ends[1] - ends[0]) != (at_here := ends[3] - ends[2]):
                wall = here * at_zero / (at_zero - at_here)
                yield from ({**start, name: wall + (here - wall) * gap} for gap in (0, 1e-4) if wall > 0)


def _case_does_better(floats: Floats, case: Case, design: Design) -> bool:
    own, short = floats.value(floats.result.formula(case), design), floats.by_short_form(design)
    if own is None or short is None:
        return own is not None
    if math.isclose(own, short, rel_tol=_ACCURACY):
        return False
    exact = case_value(case, floats.result.name, {name: Fraction(value) for name, value in design.items()})
    return exact is not None and 10 * abs(own - exact.number) < abs(short - exact.number)
