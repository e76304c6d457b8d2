"""The emitted module, imported, against the formulas in exact arithmetic and mpmath."""

import warnings
from fractions import Fraction
from types import ModuleType

import numpy as np

from casegen._algebra.numeric import Point, Value
from casegen._table.table import cases_at, table_value
from casegen._table.values import point_text
from casegen._verify.subject import Check, Subject, counted, shown

ACCURACY = 1e-10


def against_module(subject: Subject, module: ModuleType, on_walls: list[Point]) -> Check:
    check = Check(subject.quantity, "NumPy module")
    table, quantity = subject.table, subject.quantity
    ordinary = [(case.label, points[0]) for case, points in zip(table.cases, subject.points, strict=True) if points]
    points = [point for _, point in ordinary] + on_walls[:: 1 + len(on_walls) // len(table.cases)]
    for case, region in zip(table.cases, subject.regions, strict=True):
        points += subject.draw(case, region, 1 + (len(table.cases) < 40), seed=4, extreme=True)
    regular = len(points)
    points += [{**point, name: Fraction(0)} for _, point in ordinary[:1] for name in table.parameters]

    # The module reads a float exactly, or for a discrete sum as the decimal that it prints as.
    by_decimals = not module._RESULTS[quantity].block
    floats = [{name: float(point[name]) for name in table.parameters} for point in points]
    exact = [
        {name: Fraction(repr(value) if by_decimals else value) for name, value in point.items()} for point in floats
    ]
    kept = [k for k, point in enumerate(exact) if cases_at(table, point, closed=not subject.discrete)]
    kept = [k for k in kept if k < regular or subject.system.allows(subject.node, exact[k])]
    columns = {name: np.array([floats[k][name] for k in kept]) for name in table.parameters}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            found = np.broadcast_to(getattr(module, quantity)(**columns), len(kept))
            labels = np.broadcast_to(module.case_of(quantity, **columns), len(kept))
    except (ValueError, ArithmeticError, Warning) as error:
        check.failures.append(f"it fails inside the domain: {error}")
        return check
    for k, number, label in zip(kept, found, labels, strict=True):
        expected = table_value(table, quantity, exact[k])
        if expected is not None and expected.number and not 1e-300 < abs(expected.number) < 1e300:
            continue  # no float holds it
        if not _is_close(number, expected):
            check.failures.append(f"it gives {number!r} at {point_text(exact[k])}, not {shown(expected)}")
        if k < len(ordinary) and label != ordinary[k][0] and not subject.discrete:
            check.failures.append(f"it puts {point_text(exact[k])} in case {label}, not {ordinary[k][0]}")
    check.evidence = f"within {ACCURACY:g} at {counted(len(kept), 'point')}: "
    check.evidence += "ordinary, on and near walls, thin, huge, tiny and degenerate"
    return check


def _is_close(number: float, expected: Value | None) -> bool:
    if expected is None:
        return bool(np.isnan(number))
    own_error = 0 if expected.exact else 1e-100  # where roots cancel to zero, 120 digits leave a trace
    return abs(number - expected.number) <= ACCURACY * abs(expected.number) + own_error
