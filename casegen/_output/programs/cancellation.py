"""Find the cases in which a short form loses its digits in floats, by trying it near their edges."""

import math
from collections.abc import Iterator
from fractions import Fraction
from random import Random

from casegen._core.model.spec import Spec
from casegen._core.syntax.operations import COMPARISONS
from casegen._core.syntax.tree import Node
from casegen._core.table.table import Case, case_value, points_in
from casegen._output.programs.floats import Design, Floats
from casegen._output.programs.results import IsWhole, Result

_ACCURACY = 1e-10  # relative: a short form this near to the case's own formula has kept its digits
_CLEARLY_BETTER = 10  # a case is worth its lines only if its error is so many times smaller
_GUESSES = 2000  # random designs, which are cheap in floats; a case that they miss is reached by its geometry
_LOG_RANGE = (-2, 1.5)  # of a guessed parameter: from 0.14 to 4.5, so that both shares and lengths occur
_VISITS = 3  # to each case, as one design may keep its digits by luck
_MISSED_VISITS = 2  # to a case that no guess has met: fewer, as its geometry is slow
_EXTREMES = (0, 1e-4, 1e4)  # factors on a threshold that make a zone empty, nearly empty, or far past the rack
_GAPS = (0, 1e-4, 1e-8)  # fractions of the way from a wall back to the design


def weak_cases(spec: Spec, result: Result) -> list[Case]:
    """Where a zone is nearly empty, or a threshold is far past the rack, a short form cancels and a case does not."""
    floats, thresholds = Floats(result), thresholds_in(spec, result.node)
    formulas = {case.label: result.formula(case) for case in result.cases}
    weak = {label for label, formula in formulas.items() if formula is None or formula.is_Number}
    if thresholds:
        for case, starts in _designs_in_each_case(floats):
            if case.label not in weak and _does_better_at_an_edge(floats, case, starts, thresholds):
                weak.add(case.label)
    return [case for case in result.cases if case.label in weak]


def _does_better_at_an_edge(floats: Floats, case: Case, starts: list[Design], thresholds: list[str]) -> bool:
    for start in starts:
        for probe in _probes(floats, case, start, thresholds):
            if floats.holds(case, probe) and _case_does_better(floats, case, probe):
                return True
    return False


def thresholds_in(spec: Spec, node: Node) -> list[str]:
    """The parameters that a time is compared with, and that are no part of a time themselves."""
    found: list[Node] = []
    times: list[Node] = []
    for part in node.walk():
        if part.op in (*COMPARISONS, "pdf", "classes", "demand") and any(arg.random for arg in part.args):
            others = part.args[2:] if part.op in ("classes", "demand") else part.args
            found += [arg for arg in others if not arg.random]
            times += [arg for arg in part.args if arg.random]
    return [name for name in spec.parameters_in(*found) if name not in spec.parameters_in(*times)]


def _designs_in_each_case(floats: Floats) -> Iterator[tuple[Case, list[Design]]]:
    """Seeded guesses find most cases far sooner than their geometry does. A size of a discrete rack is even."""
    random, result = Random(0), floats.result
    sizes = [guard.condition for guard in result.guards if isinstance(guard.condition, IsWhole)]
    whole = {symbol.name for size in sizes for symbol in size.free_symbols}
    found: dict[str, list[Design]] = {case.label: [] for case in result.cases}
    for _ in range(_GUESSES):
        guess = {name: math.exp(random.uniform(*_LOG_RANGE)) for name in result.parameters}
        design = guess | {name: 2.0 * math.ceil(3 * guess[name]) for name in whole}
        if case := floats.case_at(design):
            found[case.label].append(design)
    for case in result.cases:
        designs = found[case.label][:_VISITS]
        if not designs and not whole:
            for point in points_in(case, result.parameters, _MISSED_VISITS, random):
                designs.append({name: float(x) for name, x in point.items()})
        yield case, designs


def _probes(floats: Floats, case: Case, start: Design, thresholds: list[str]) -> Iterator[Design]:
    """Move each threshold to its extremes, and onto and next to each wall."""
    for name in thresholds:
        here = start[name]
        yield from ({**start, name: here * factor} for factor in _EXTREMES)
        for condition in case.conditions:
            ends = [floats.value(side, {**start, name: x}) for x in (0.0, here) for side in condition.args]
            if None in ends:
                continue
            at_zero, at_here = ends[1] - ends[0], ends[3] - ends[2]
            if at_zero == at_here:
                continue
            wall = here * at_zero / (at_zero - at_here)  # where the margin is zero, if it is linear
            if wall > 0:
                yield from ({**start, name: wall + (here - wall) * gap} for gap in _GAPS)


def _case_does_better(floats: Floats, case: Case, design: Design) -> bool:
    own, short = floats.value(floats.result.formula(case), design), floats.by_short_form(design)
    if own is None or short is None:
        return own is not None
    if math.isclose(own, short, rel_tol=_ACCURACY):
        return False
    exact = case_value(case, floats.result.name, {name: Fraction(value) for name, value in design.items()})
    return exact is not None and _CLEARLY_BETTER * abs(own - exact.number) < abs(short - exact.number)
