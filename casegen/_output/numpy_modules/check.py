"""The emitted module, imported, against the formulas in exact or ball arithmetic."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import cycle, islice
from random import Random
from types import ModuleType
from typing import NamedTuple

import numpy as np

from casegen._base.errors import NoTable, TooLarge, Undecided
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.table.table import equations_of, may_jump_inside_a_case, table_value
from casegen._core.table.values import point_text
from casegen._core.verify.subject import Check, Subject, counted, shown

ACCURACY = 1e-10  # relative: what a module's docstring promises
_ROUNDED_ZERO = 1e-25  # a module carries 40 digits into a sum
_CORNERS = 40  # that are tried, as each may need a limit
_IMPLICIT_CASES_PER_POINT = 4  # with sums, roots or integrals a hard point is slow, so not every case gets one
_SPARE_POINTS = 2  # hard points of each sort, so that even the smallest table has some
_FLOAT_RANGE = (1e-300, 1e300)  # a value beyond this is not compared, as floats underflow or overflow near there


def against_module(subject: Subject, module: ModuleType) -> Check:
    check, names = Check(subject.quantity, "NumPy module"), subject.table.parameters
    trials = list(_trials(subject, reads_decimals=not module._RESULTS[subject.quantity].block))
    columns = {name: np.array([float(point[name]) for point, _ in trials]) for name in names}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            numbers = np.broadcast_to(_function(module, subject.quantity)(**columns), len(trials))
            labels = np.broadcast_to(module.case_of(subject.quantity, **columns), len(trials))
    except (ValueError, TypeError, ArithmeticError, Warning) as error:
        check.failures.append(f"it fails inside the domain: {error}")
        return check
    for trial, number, label in zip(trials, numbers, labels, strict=True):
        with suppress(TooLarge):  # far beyond the range of floats
            check.failures += _faults(subject, trial, number, label)
    check.evidence = f"within {ACCURACY:g} at {counted(len(trials), 'point')}: "
    check.evidence += "ordinary, on and near walls, thin, huge, tiny and degenerate"
    return check


class _Trial(NamedTuple):
    point: Point  # as the module reads it
    label: str  # of its case, if it is well inside one


def _trials(subject: Subject, reads_decimals: bool) -> Iterator[_Trial]:
    """The module reads a float exactly, or for a discrete sum as the decimal that it prints as."""

    def as_read(point: Point) -> Point:
        floats = {name: float(point[name]) for name in subject.table.parameters}
        return {name: Fraction(repr(value) if reads_decimals else value) for name, value in floats.items()}

    def is_in_a_case(point: Point) -> bool:
        return bool(subject.locator.owners(point, closed=not subject.survey.sizes))

    central = [(case, points[0]) for case, points in subject.inside() if points]
    ordinary = [_Trial(as_read(point), case.label) for case, point in central if not equations_of(case)]
    on_wall_cases = [point for case, point in central if equations_of(case)]
    hard = [_Trial(as_read(point), "") for point in _hard_points(subject, on_wall_cases)]
    for trial in (*ordinary, *hard):
        if is_in_a_case(trial.point) and subject.is_allowed(trial.point) is not False:
            yield trial
    for point in map(as_read, _degenerate_points(subject, ordinary)):
        is_allowed = is_in_a_case(point) and subject.system.allows(subject.node, point)
        if is_allowed and subject.is_allowed(point) is not False:
            yield _Trial(point, "")


def _hard_points(subject: Subject, on_wall_cases: list[Point]) -> list[Point]:
    """The module redoes these in many digits, which takes long where it has sums, roots or integrals."""
    count = len(subject.table.cases)
    most = (count // _IMPLICIT_CASES_PER_POINT if subject.is_implicit else count) + _SPARE_POINTS
    near_walls = [point for crossing in subject.crossings() for point in (*crossing.on, *crossing.beside)[:1]]
    return [*near_walls[:: 1 + len(near_walls) // most], *on_wall_cases, *_extreme_points(subject, most)]


def _degenerate_points(subject: Subject, ordinary: list[_Trial]) -> list[Point]:
    """With each parameter in turn at zero, and at the corners of a result that may jump."""
    points = [{**trial.point, name: Fraction(0)} for trial in ordinary[:1] for name in subject.table.parameters]
    if not subject.survey.may_jump or subject.is_implicit:
        return [*points]
    # At a zero, the value is often a limit, which is quick to take only of a rational formula.
    corners = [corner for corner in subject.survey.corners if subject.is_rational or all(corner.values())]
    return [*points, *corners[:_CORNERS]]


def _faults(subject: Subject, trial: _Trial, number: float, label: str) -> Iterator[str]:
    expected, where = _table_value(subject, trial.point), point_text(trial.point)
    least, greatest = _FLOAT_RANGE
    if expected is not None and expected.number and not least < abs(expected.number) < greatest:
        return
    if not _is_close(number, expected) and not _is_a_doubtful_limit(subject, trial.point, number):
        yield f"it gives {float(number)!r} at {where}, not {shown(expected)}"
    if trial.label and label != trial.label and not subject.survey.sizes:
        yield f"it puts {where} in case {label}, not {trial.label}"


def _function(module: ModuleType, quantity: str) -> Callable[..., np.ndarray]:
    """A result whose name Python or the module needs for itself has another."""
    return getattr(module, vars(module).get("_ALIASES", {}).get(quantity, quantity))


def _extreme_points(subject: Subject, count: int) -> list[Point]:
    """Very near some walls, and at a very large or small scale."""
    if subject.survey.sizes or subject.regions is None:
        others = [point for _, points in subject.inside() for point in points[1:]]
        return others[:: 1 + len(others) // count]
    random, found = Random(0), []
    regions = list(filter(None, subject.regions))
    for region in islice(cycle(random.sample(regions, len(regions))), count):
        with suppress(NoTable):
            found.append(region.point(subject.table.parameters, random, extreme=True))
    return found


def _table_value(subject: Subject, point: Point) -> Value | None:
    values = (subject.value(case, point) for case in subject.locator.owners(point))
    return next(filter(None, values), None) or table_value(subject.table, subject.quantity, point)


def _is_a_doubtful_limit(subject: Subject, point: Point, number: float) -> bool:
    """Where no formula has a value, a jump can hide the limit from some directions and not from others."""
    owners = subject.locator.owners(point)
    if subject.reference(point).is_stuck(subject.node):
        return True
    with suppress(Undecided):
        if subject.table._ties and 0 in point.values() and subject.expected(point) is None:
            return True
    if any(subject.value(case, point) for case in owners):
        return False
    if not owners and subject.table._ties and subject.locator.is_at_a_pole(point):
        return True
    if np.isnan(number):
        return may_jump_inside_a_case(subject.table, subject.quantity) or any(map(equations_of, owners))
    with suppress(Undecided):
        return _is_close(number, subject.expected(point))
    return False


def _is_close(number: float, expected: Value | None) -> bool:
    if expected is None:
        return bool(np.isnan(number))
    if not expected.exact and not expected.number:  # roots that cancel leave no value to be relative to
        return abs(number) <= _ROUNDED_ZERO + expected.error
    return abs(number - expected.number) <= ACCURACY * abs(expected.number) + expected.error
