"""Each case's formula against the second algorithm, and against quasi-Monte Carlo."""

import math
from fractions import Fraction
from random import Random

from casegen._algebra.numeric import value_at
from casegen._base import limits
from casegen._model.resolve import resolve_text
from casegen._syntax.tree import apply, number
from casegen._table.from_sympy import formula_of
from casegen._table.system import System
from casegen._table.table import case_value, regions_of
from casegen._table.tabulate import Ordering
from casegen._table.values import point_text
from casegen._verify.reference import Reference
from casegen._verify.sampling import REPLICATES, quasi_monte_carlo
from casegen._verify.subject import Check, Subject, agree, counted, reference_value, shown

IRRATIONAL_TOLERANCE = Fraction(1, 10**13)
_SAMPLE_EXPONENTS = (11, 14, 16)


def against_reference(subject: Subject) -> Check:
    check = Check(subject.quantity, "second algorithm")
    exact = rounded = 0
    for case, points in zip(subject.table.cases, subject.points, strict=True):
        if not points:
            check.failures.append(f"case {case.label}: undecided, as no point was found in it to check")
        for point in points:
            with limits.timed():
                derived = case_value(case, subject.quantity, point)
                reference = Reference(subject.spec, point, guess=derived.number if derived else None)
                expected = reference_value(reference, subject.node)
            if not agree(derived, expected, IRRATIONAL_TOLERANCE):
                check.failures.append(
                    f"case {case.label} at {point_text(point)}: "
                    f"the formula gives {shown(derived)}, not {shown(expected)}"
                )
            elif derived is None or (derived.exact and reference.exact):
                exact += 1
            else:
                rounded += 1
    found = [f"equal at {counted(exact, 'rational point')}"] * bool(exact)
    check.evidence = "; ".join(found + [f"within 1e-13 at {counted(rounded, 'point')} (irrational)"] * bool(rounded))
    return check


def against_sampling(subject: Subject) -> Check:
    check = Check(subject.quantity, "quasi-Monte Carlo")
    agreed = too_rare = 0
    for case, points in zip(subject.table.cases, subject.points, strict=True):
        for point in points[:1]:
            derived = case_value(case, subject.quantity, point)
            for exponent in _SAMPLE_EXPONENTS:
                estimate, bound, rare = quasi_monte_carlo(subject.spec, subject.node, point, exponent)
                if not math.isfinite(estimate) if derived is None else abs(estimate - derived.number) <= bound:
                    agreed += 1
                    break
            else:
                too_rare += rare
                if not rare:
                    check.failures.append(
                        f"case {case.label} at {point_text(point)}: the formula gives {shown(derived)}, "
                        f"but sampling gives {estimate:.6g} +- {bound:.2g}"
                    )
    draws = REPLICATES * 2 ** _SAMPLE_EXPONENTS[0]
    check.evidence = f"within the sampling error in {counted(agreed, 'case')}, of {draws:,} draws or more"
    check.evidence += f"; undecided in {too_rare}, where the event is too rare to sample" * bool(too_rare)
    return check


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
            inside = start.number + (end.number - start.number) * Fraction(3, 7)
            derived = value_at(formula_of(stretch.cdf), {**point, ordering.time.name: inside})
            if not agree(
                derived,
                reference_value(reference, apply("P", apply("le", node, number(inside)))),
                IRRATIONAL_TOLERANCE,
            ):
                check.failures.append(f"in ordering {ordering.label}, the CDF after {stretch.start} is wrong")
    stretches = sum(len(ordering.stretches) for ordering in orderings)
    check.evidence = (
        f"the times increase, and the CDF is equal at a rational point in each of {counted(stretches, 'interval')}"
    )
    return check
