"""Choose between a result's cases and its short form, for a function that is short and keeps its digits."""

import math
from collections.abc import Iterator
from fractions import Fraction
from random import Random

import sympy

from casegen._export.floats import Design, Floats
from casegen._export.recipe import Recipe
from casegen._export.results import Result, parts_of
from casegen._model.spec import Spec
from casegen._table.table import Case, case_value, regions_of

_FEW_PARTS = 60  # cases with no more distinct parts than this read as well as a short form
_ACCURACY = 1e-10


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
    floats = Floats(result)
    ranges = [part for variable in spec.variables_in(result.node) for part in variable.parts]
    sides = spec.parameters_in(*ranges)
    regions = regions_of([case.conditions for case in result.cases])
    weak = []
    for case, region in zip(result.cases, regions, strict=True):
        formula = result.formula(case)
        if formula is None or formula.is_Number or region is None:
            weak.append(case)
            continue
        random = Random(0)
        starts = [{k: float(v) for k, v in region.point(result.parameters, random).items()} for _ in range(2)]
        probes = (probe for start in starts for probe in _probes(floats, case, start, sides))
        if any(_case_does_better(floats, case, probe) for probe in probes if floats.holds(case, probe)):
            weak.append(case)
    return weak


def _probes(floats: Floats, case: Case, start: Design, sides: tuple[str, ...]) -> Iterator[Design]:
    """Move each parameter that is no side of the rack: to its extremes, and onto and next to each wall."""
    for name in floats.result.parameters:
        if name in sides:
            continue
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
