"""The design that a workbook or a page opens with: round numbers at which the results have something to show."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import cycle
from random import Random
from typing import NamedTuple

import numpy as np
import sympy

from casegen._base.errors import CasegenError, located
from casegen._core.model.spec import Spec
from casegen._core.sampler.evaluator import Arrays
from casegen._core.sampler.source import Source
from casegen._core.syntax.tree import Node
from casegen._core.table.symbolic.operations import RootBetween
from casegen._core.table.system import System
from casegen._core.table.table import points_in
from casegen._core.table.values import point_text, read_values
from casegen._output.programs.floats import Design, Floats
from casegen._output.programs.results import Result, parameters_of
from casegen._output.programs.times import is_plain_time, thresholds_of

_BELOW_BOUND = 0.8  # a value that breaks its upper bound becomes this fraction of it, which is clearly inside
_DRAWS = 2000  # for a quantile that is only a first value, and is rounded to two digits

# A model has no values of its own, so a parameter's description suggests a first one. The first match counts.
_TYPICAL = {
    r"m/s(²|\^?2)|acceleration|braking": (0.5,),
    r"m/s|speed": (3, 1, 2),
    r"share|skew|probability": (0.5,),
    r"\bper\b": (1, 2, 1.5),
    r"\bm\b|metres|meters": (60, 20, 5, 3, 2),
    r"": (10, 7, 4, 3, 2, 5, 6),
}
# The values that a parameter is changed to, where the typical ones leave a fault.
_ROUND = (10, 8, 6, 5, 4, 3, 2, 12, 20, 60, 1, 1.5, 0.5, 0.8, 0.4, 0.25, 0.1, 0.05, 0.01, 0.001)
_TRIES = 600  # random changes of two parameters: more would find round numbers more often, but slow a hopeless search
# Failing that, points are taken from inside the cases. Few are needed, as any one meets that result's assumptions.
_CASES_TRIED = 8
_POINTS_PER_CASE = 2


def opening_design(system: System, results: Sequence[Result], values: Mapping[str, object]) -> Design:
    """The given `values`, and for the other parameters typical ones, changed until they meet the assumptions."""
    spec = system.spec
    point = {name: value.number for name, value in read_values(values, spec.parameters, spec.origin).items()}
    if point:
        for result in results:
            with located(system.place(result.name)):
                system.require_allowed(result.node, point, complete=False)
    free = [name for name in parameters_of(spec, results) if name not in point]
    counter = _FaultCounter(results)
    typical = _within_bounds(_typical(spec, free), results)
    best = _repaired(counter, typical | {name: float(value) for name, value in point.items()}, free)
    for result in results:
        if not counter.faults(best).broken:
            continue
        for case in result.cases[:_CASES_TRIED]:
            for inside in points_in(case, result.parameters, _POINTS_PER_CASE, Random(0)):
                moved = {name: float(f"{float(inside[name]):.4g}") for name in free if name in inside}
                best = min(best, {**best, **moved}, key=counter.faults)
    if counter.faults(best).broken:
        found = f"with {point_text(point)} " if point else ""
        cause = f"no design was found {found}that meets the assumptions of every result; give one, as in NAME=VALUE"
        raise CasegenError(cause, spec.origin)
    central = {**best, **_central_thresholds(spec, results, best, free)}
    return min(central, best, key=counter.faults)


def _typical(spec: Spec, names: Sequence[str]) -> dict[str, float]:
    supplies = {pattern: cycle(values) for pattern, values in _TYPICAL.items()}
    design = {}
    for name in names:
        pattern = next(pattern for pattern in supplies if re.search(pattern, spec.parameters[name], re.IGNORECASE))
        design[name] = float(next(supplies[pattern]))
    return design


def _within_bounds(design: dict[str, float], results: Sequence[Result]) -> dict[str, float]:
    bounds = {name: bound for result in results for name, bound in result.upper_bounds.items()}
    return {
        name: value if value < bounds.get(name, np.inf) else _BELOW_BOUND * bounds[name]
        for name, value in design.items()
    }


def _repaired(counter: "_FaultCounter", design: Design, free: list[str]) -> Design:
    """Keep each change that leaves fewer faults: first of one parameter to a near value, then of two at random."""
    random, faults = Random(0), counter.faults(design)
    changes: list[dict[str, float]] = []
    for name in reversed(free):
        changes += [{name: value} for value in _nearest_first(design[name])]
    if len(free) > 1:
        for _ in range(_TRIES):
            changes.append({name: random.choice(_ROUND) for name in random.sample(free, 2)})
    for change in changes:
        if not any(faults):
            break
        trial = {**design, **{name: float(value) for name, value in change.items()}}
        if (found := counter.faults(trial)) < faults:
            design, faults = trial, found
    return design


def _nearest_first(value: float) -> list[float]:
    return sorted(_ROUND, key=lambda other: abs(np.log(other / value)))


def _central_thresholds(spec: Spec, results: Sequence[Result], design: Design, free: list[str]) -> dict[str, float]:
    """A time's thresholds, such as zone boundaries, at quantiles that split a sample of it evenly."""
    parts = [part for result in results for part in result.node.walk()]
    found: dict[str, float] = {}
    for time in dict.fromkeys(arg for part in parts for arg in part.args if arg.random):
        names = [name for name in thresholds_of(time, parts) if name not in spec.parameters_in(time)]
        are_open = all(name in free and name not in found for name in names)
        if is_plain_time(spec, time) and names and are_open:
            with suppress(CasegenError):
                found.update(zip(names, _quantiles(spec, time, design, len(names)), strict=True))
    return {name: value for name, value in found.items() if 0 < value < np.inf}


def _quantiles(spec: Spec, time: Node, design: Design, count: int) -> list[float]:
    point, random = {name: Fraction(repr(value)) for name, value in design.items()}, np.random.default_rng(0)
    draws = Source(spec, point).drawn({variable.name: random.random(_DRAWS) for variable in spec.variables_in(time)})
    shares = np.arange(1, count + 1) / (count + 1)
    return [float(f"{value:.2g}") for value in np.quantile(Arrays(point, draws).value(time), shares)]


class _Faults(NamedTuple):
    """Fewer are better, and the first count decides."""

    broken: int  # assumptions
    empty: int  # results that have no value, and ranges that have no width


class _FaultCounter:
    def __init__(self, results: Sequence[Result]) -> None:
        self._floats = [Floats(result) for result in results]
        self._slow = {result.name for result in results if result.has(sympy.Sum, RootBetween)}

    def faults(self, design: Design) -> _Faults:
        guards = [(floats, guard.condition) for floats in self._floats for guard in floats.result.guards]
        broken = sum(not floats.value(condition, design) for floats, condition in guards)
        if broken:
            return _Faults(broken + len(self._floats), 0)  # worse than missing every result's cases
        pairs = {condition.args for _, condition in guards if condition.is_Relational}
        empty = sum(low.is_Symbol and high.is_Symbol and design[low.name] == design[high.name] for low, high in pairs)
        for floats in self._floats:
            case = floats.case_at(design)
            if case is None:
                broken += 1
            elif floats.result.name not in self._slow:
                empty += floats.value(floats.result.formula(case), design) is None
        return _Faults(broken, empty)
