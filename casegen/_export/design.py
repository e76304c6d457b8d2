"""The design that a workbook or a page opens with: round numbers at which the results have something to show."""

from collections.abc import Mapping, Sequence
from random import Random

import sympy

from casegen._base.errors import CasegenError, located
from casegen._export.floats import Design, Floats
from casegen._export.results import Result, parameters_of
from casegen._table.system import System
from casegen._table.table import points_in
from casegen._table.to_sympy import RootBetween
from casegen._table.values import point_text, read_values

_ROUND = (10, 8, 6, 5, 4, 3, 2, 12, 15, 20, 30, 60, 1, 1.5, 0.5, 0.8, 0.4, 0.25, 0.2, 0.1, 0.05, 0.01)
_TRIES = 600


def opening_design(system: System, results: Sequence[Result], values: Mapping[str, object]) -> Design:
    """The given `values`, and for the other parameters the best of a seeded search among round numbers."""
    spec = system.spec
    point = {name: value.number for name, value in read_values(values, spec.parameters, spec.origin).items()}
    for result in results if point else ():
        with located(system.place(result.name)):
            system.require_allowed(result.node, point, complete=False)
    free = [name for name in parameters_of(spec, results) if name not in point]
    given = {name: float(value) for name, value in point.items()}
    judge = _Judge(results, free)
    best = _improved(judge, given | {name: float(_ROUND[k % 7]) for k, name in enumerate(free)}, free)
    for result in results:
        for case in result.cases[:8] if judge.faults(best)[0] else ():
            for inside in points_in(case, result.parameters, 2, Random(0)):
                moved = {name: float(f"{float(inside[name]):.4g}") for name in free if name in inside}
                best = min(best, {**best, **moved}, key=judge.faults)
    if judge.faults(best)[0]:
        found = f"with {point_text(point)} " if point else ""
        cause = f"no design was found {found}that meets the assumptions of every result; give one, as in NAME=VALUE"
        raise CasegenError(cause, spec.origin)
    return best


def _improved(judge: "_Judge", design: Design, free: list[str]) -> Design:
    """Change one or two parameters at a time, and keep what is better."""
    random, faults = Random(0), judge.faults(design)
    for attempt in range(_TRIES if free else 0):
        if not any(faults):
            break
        changed = random.sample(free, min(len(free), 1 + attempt % 3 // 2))
        trial = {**design, **{name: float(random.choice(_ROUND)) for name in changed}}
        if (found := judge.faults(trial)) < faults:
            design, faults = trial, found
    return design


class _Judge:
    def __init__(self, results: Sequence[Result], free: list[str]) -> None:
        self._floats = [Floats(result) for result in results]
        self._free = free
        self._slow = {result.name for result in results if result.has(sympy.Sum, RootBetween)}

    def faults(self, design: Design) -> tuple[int, int, int]:
        """The broken assumptions, the dull results and the ties between parameters, which is their order of weight."""
        broken = sum(
            not floats.value(guard.condition, design) for floats in self._floats for guard in floats.result.guards
        )
        if broken:
            return broken + len(self._floats), 0, 0
        dull = 0
        for floats in self._floats:
            case = next((case for case in floats.result.cases if floats.holds(case, design)), None)
            if case is None:
                broken += 1
            elif floats.result.name not in self._slow:
                dull += _is_dull(floats, floats.result.formula(case), design)
        values = [design[name] for name in self._free]
        return broken, dull, len(values) - len(set(values)) + values.count(1)


def _is_dull(floats: Floats, formula: sympy.Expr | None, design: Design) -> bool:
    """No value, a constant such as a probability of 1, or a share that is close to nothing or everything."""
    value = floats.value(formula, design)
    if formula is None or value is None:
        return True
    if floats.result.node.op == "P":
        return not 0.2 < value < 0.8
    return bool(formula.is_Number) and len(floats.result.cases) > 1
