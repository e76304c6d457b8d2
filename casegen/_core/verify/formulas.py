"""Each case's formula against quasi-Monte Carlo, and the critical times against the second algorithm."""

import math
from collections.abc import Iterator
from fractions import Fraction
from random import Random

from casegen._base import limits
from casegen._base.errors import Undecided
from casegen._core.algebra.values.evaluator import Point, Value, value_at
from casegen._core.model.resolve import resolve_text
from casegen._core.syntax.tree import apply, number
from casegen._core.table.symbolic.from_sympy import formula_of
from casegen._core.table.system import System
from casegen._core.table.table import Case, equations_of, regions_of
from casegen._core.table.tabulate import Ordering
from casegen._core.table.values import point_text
from casegen._core.verify.sampling import REPLICATES, quasi_monte_carlo
from casegen._core.verify.second_algorithm.reference import Reference
from casegen._core.verify.subject import Check, Subject, agree, counted, reference_value, shown

_SAMPLE_EXPONENTS = (10, 13, 16)  # of 2, for the points in a replicate; a larger sample is drawn only if needed
_TRIED_POSITION = Fraction(3, 7)  # in a stretch; not the middle, where symmetry could hide a wrong CDF


def against_sampling(subject: Subject) -> Iterator[Check]:
    check = Check(subject.quantity, "quasi-Monte Carlo")
    agreed, too_rare = 0, []
    for case, points in subject.inside():
        if not points or equations_of(case):  # floats cannot hold a point of a wall
            continue
        with limits.timed():
            outcome = _sampled(subject, case, points)
        if outcome == "":
            agreed += 1
        elif outcome is not None:
            check.failures.append(outcome)
        elif case.label in subject.confirmed:
            too_rare.append(case.label)
        else:
            check.failures.append(f"case {case.label}: neither sampling nor the second algorithm can confirm it")
        yield check
    if too_rare:
        check.undecided.append(f"the event is too rare to sample in {counted(len(too_rare), 'case')}")
    draws = REPLICATES * 2 ** _SAMPLE_EXPONENTS[0]
    check.evidence = f"within the sampling error in {counted(agreed, 'case')}, of {draws:,} draws or more"
    yield check


def _sampled(subject: Subject, case: Case, points: list[Point]) -> str | None:
    """What is wrong, or "" if nothing is. None if at each of the points the event is too rare to tell."""
    for exponent in _SAMPLE_EXPONENTS:
        failure = None
        for point in points:
            owners = subject.locator.owners(point)
            owner = case if case in owners or not owners else owners[0]
            derived = subject.value(owner, point)
            estimate, bound, is_rare = quasi_monte_carlo(subject.spec, subject.node, point, exponent)
            if _agrees(derived, estimate, bound):
                return ""
            if not is_rare:
                failure = f"case {case.label} at {point_text(point)}: the formula gives {shown(derived)}, "
                failure += f"but sampling gives {estimate:.6g} +- {bound:.2g}"
                break
        # More draws go to the point that disagreed, or else to the central one.
        points = [point if failure else points[0]]
    return failure


def _agrees(derived: Value | None, estimate: float, bound: float) -> bool:
    if derived is None:
        return not math.isfinite(estimate)
    return abs(estimate - derived.number) <= bound


def critical_times(system: System, time: str, orderings: list[Ordering]) -> Check:
    """In each ordering the times must increase, and each stretch must have the right CDF."""
    check = Check(time, "second algorithm")
    node = resolve_text(system.spec, time)
    for ordering, region in zip(orderings, regions_of([ordering.conditions for ordering in orderings]), strict=True):
        if region is None:
            check.failures.append(f"ordering {ordering.label} is empty")
            continue
        point = region.point(system.spec.parameters_in(node), Random(ordering.label))
        reference = Reference(system.spec, point)
        for stretch in ordering.stretches:
            start, end = (value_at(formula_of(end), point) for end in (stretch.start, stretch.end))
            if start is None or end is None or start.number >= end.number:
                check.failures.append(f"in ordering {ordering.label}, {stretch.start} is not below {stretch.end}")
                continue
            inside = start.number + (end.number - start.number) * _TRIED_POSITION
            derived = value_at(formula_of(stretch.cdf), {**point, ordering.time.name: inside})
            try:
                expected = reference_value(reference, apply("P", apply("le", node, number(inside))))
            except Undecided as error:
                check.undecided = [error.cause]
                continue
            if not agree(derived, expected):
                check.failures.append(f"in ordering {ordering.label}, the CDF after {stretch.start} is wrong")
    stretches = sum(len(ordering.stretches) for ordering in orderings)
    check.evidence = (
        f"the times increase, and the CDF is equal at a rational point in each of {counted(stretches, 'interval')}"
    )
    return check
