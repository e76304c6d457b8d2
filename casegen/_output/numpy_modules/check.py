"""The emitted module, imported, against the formulas in exact or ball arithmetic."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from itertools import cycle, islice
from random import Random
from types import ModuleType

import numpy as np

from casegen._base.errors import NoTable, Undecided
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.table.table import equations_of, has_steps, table_value
from casegen._core.table.values import point_text
from casegen._core.verify.subject import Check, Subject, counted, shown

ACCURACY = 1e-10
_ROUNDED_ZERO = 1e-25  # a module carries 40 digits into a sum
_CORNERS = 40


def against_module(subject: Subject, module: ModuleType) -> Check:
    check = Check(subject.quantity, "NumPy module")
    table, quantity, is_discrete = subject.table, subject.quantity, bool(subject.survey.sizes)
    ordinary = [(case.label, points[0]) for case, points in subject.inside() if points and not equations_of(case)]
    on_walls = [points[0] for case, points in subject.inside() if points and equations_of(case)]
    near_walls = [point for crossing in subject.crossings() for point in (*crossing.on, *crossing.beside)[:1]]
    # The module redoes such points in many digits, which takes long where it has sums, roots or integrals.
    most = len(table.cases) // 4 + 2 if subject.is_implicit else len(table.cases) + 2
    points = [point for _, point in ordinary] + near_walls[:: 1 + len(near_walls) // most]
    points += [*on_walls, *_extreme_points(subject, most)]
    regular = len(points)
    points += [{**point, name: Fraction(0)} for _, point in ordinary[:1] for name in table.parameters]
    if subject.survey.may_jump and not subject.is_implicit:
        # At a zero, the value is often a limit, which is quick to take only of a rational formula.
        points += [corner for corner in subject.survey.corners if subject.is_rational or all(corner.values())][
            :_CORNERS
        ]

    # The module reads a float exactly, or for a discrete sum as the decimal that it prints as.
    by_decimals = not module._RESULTS[quantity].block
    floats = [{name: float(point[name]) for name in table.parameters} for point in points]
    exact = [
        {name: Fraction(repr(value) if by_decimals else value) for name, value in point.items()} for point in floats
    ]
    kept = [k for k, point in enumerate(exact) if subject.locator.owners(point, closed=not is_discrete)]
    kept = [k for k in kept if k < regular or subject.system.allows(subject.node, exact[k])]
    kept = [k for k in kept if subject.is_allowed(exact[k]) is not False]
    columns = {name: np.array([floats[k][name] for k in kept]) for name in table.parameters}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            found = np.broadcast_to(_function(module, quantity)(**columns), len(kept))
            labels = np.broadcast_to(module.case_of(quantity, **columns), len(kept))
    except (ValueError, TypeError, ArithmeticError, Warning) as error:
        check.failures.append(f"it fails inside the domain: {error}")
        return check
    for k, number, label in zip(kept, found, labels, strict=True):
        expected = _table_value(subject, exact[k])
        if expected is not None and expected.number and not 1e-300 < abs(expected.number) < 1e300:
            continue  # no float holds it
        if not _is_close(number, expected) and not _is_a_doubtful_limit(subject, exact[k], number):
            check.failures.append(f"it gives {number!r} at {point_text(exact[k])}, not {shown(expected)}")
        if k < len(ordinary) and label != ordinary[k][0] and not is_discrete:
            check.failures.append(f"it puts {point_text(exact[k])} in case {label}, not {ordinary[k][0]}")
    check.evidence = f"within {ACCURACY:g} at {counted(len(kept), 'point')}: "
    check.evidence += "ordinary, on and near walls, thin, huge, tiny and degenerate"
    return check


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
        return has_steps(subject.table, subject.quantity) or any(map(equations_of, owners))
    with suppress(Undecided):
        return _is_close(number, subject.expected(point))
    return False


def _is_close(number: float, expected: Value | None) -> bool:
    if expected is None:
        return bool(np.isnan(number))
    if not expected.exact and not expected.number:  # roots that cancel leave no value to be relative to
        return abs(number) <= _ROUNDED_ZERO + expected.error
    return abs(number - expected.number) <= ACCURACY * abs(expected.number) + expected.error
