"""The cases as a whole: they tile the domain, and make a CDF that runs from 0 to 1."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, pairwise
from math import ceil
from random import Random

import sympy

from casegen._base import limits, work
from casegen._base.errors import NoTable, Undecided
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.kernel.proof import Proof
from casegen._core.polyhedra.cells import uncovered
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.tree import Node
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.system import System
from casegen._core.table.table import equations_of, regions_of
from casegen._core.table.values import point_text
from casegen._core.verify.subject import GEOMETRY_STEPS, TOLERANCE, Check, Subject, agree, counted, shown

_RANDOM_POINTS = 40  # few, as they only back up the exact geometry
_MOST_ATTEMPTS = 10 * _RANDOM_POINTS  # the assumptions may reject most points
_SCALES = [1, 5, 25]  # shares and shape factors are below 1, while lengths are not

# A CDF is followed along lines through the centres of some cases.
_MOST_LINES = 6
_MULTIPLES = [Fraction(k, 4) for k in range(13)] + [Fraction(10**12)]  # of the time there: from 0, to past any end


def tiling(subject: Subject) -> Iterator[Check]:
    check = Check(subject.quantity, "cover and overlap")
    is_covered = isinstance(subject.outcome, Proof)
    if subject.is_from_a_file and subject.spec.sizes_in(subject.node):  # it may leave out what is not whole
        _try_whole_points(subject, check)
        yield check
        return
    try:
        with limits.timed(), work.at_most(GEOMETRY_STEPS):
            check.failures += _exact_tiling_faults(subject, is_covered)
        check.evidence = f"no {'' if is_covered else 'gap, '}overlap or empty case, by exact geometry"
    except NoTable:
        check.undecided.append("exact geometry cannot settle these curved walls")
    if not is_covered or check.undecided:
        _try_random_points(subject, check)
    yield check


def _try_random_points(subject: Subject, check: Check) -> None:
    """Against the assumptions as written, not as the engine read them."""
    random, tried = Random(2), 0
    for attempt in range(_MOST_ATTEMPTS):
        if tried == _RANDOM_POINTS:
            break
        scales = _SCALES if attempt % 2 else [1]
        point = {name: Fraction(random.random()) * random.choice(scales) for name in subject.spec.parameters}
        if subject.is_allowed(point):
            tried += 1
            labels = [case.label for case in subject.locator.owners(point)]
            if len(labels) != 1:
                check.failures.append(f"{point_text(point)} is in {' and '.join(labels) or 'no case'}")
    check.evidence = "; ".join(filter(None, [check.evidence, f"one case each at {counted(tried, 'random point')}"]))


def _try_whole_points(subject: Subject, check: Check) -> None:
    random, tried, sizes = Random(2), 0, subject.spec.sizes_in(subject.node)
    for _ in range(_MOST_ATTEMPTS):
        point = {name: Fraction(random.random()) * random.choice(_SCALES) for name in subject.spec.parameters}
        point |= {name: Fraction(ceil(point[name])) for name in sizes}
        if subject.has_whole_sizes(point) and subject.is_allowed(point):
            tried += 1
            if not subject.locator.owners(point):
                check.failures.append(f"{point_text(point)} is in no case")
    check.evidence = f"some case holds at each of {counted(tried, 'random point')} with whole sizes"
    check.undecided += [] if tried else ["no point with whole sizes was found"]


def assumed_parts(system: System, result: Node, parameters: list[str]) -> list[list[sympy.Rel]]:
    """What a result assumes of these parameters, as convex regions."""
    assumed, _ = system.engine.setting(result, *(Node("name", value=name) for name in parameters))
    converter = Converter(parameters)
    return [list(map(converter.condition, part.inequalities())) for part in assumed.parts]


def _exact_tiling_faults(subject: Subject, is_covered: bool) -> Iterator[str]:
    """A case that is a wall has no room, so it can leave no gap and overlap nothing."""
    cases = [case for case in subject.table.cases if not equations_of(case)]
    parameters = subject.table.parameters
    domain = assumed_parts(subject.system, subject.node, parameters)
    regions = regions_of([*(case.conditions for case in cases), *domain])
    parts = [part for part in regions[len(cases) :] if part is not None]
    labelled = [(case.label, region) for case, region in zip(cases, regions, strict=False) if region is not None]

    def example(region: Region) -> str:
        return point_text(region.point(parameters, Random(0)), parameters)

    for case, region in zip(cases, regions, strict=False):
        if region is None:
            yield f"case {case.label} is empty"
    covered = [region for _, region in labelled]
    for part in [] if is_covered else parts:
        for gap in uncovered(part, covered)[:1]:
            yield f"no case covers {example(gap)}"
    for label, region in labelled:
        for extra in uncovered(region, parts)[:1]:
            yield f"case {label} reaches outside the assumptions, to {example(extra)}"
    for (first, one), (second, other) in combinations(labelled, 2):
        both = one.meet(other)
        if both is not None and both.is_real:
            yield f"cases {first} and {second} overlap at {example(both)}"


def cdf(subject: Subject) -> Iterator[Check]:
    """For a result P(T <= t): along t it starts where it should, never falls, and ends at 1."""
    node = subject.node
    if node.op != "P" or node.args[0].op not in ("le", "lt") or node.args[0].args[1].op != "name":
        return
    time = node.args[0].args[1].value
    if time in (*subject.spec.parameters_in(node.args[0].args[0], *node.args[1:]), *subject.survey.sizes):
        return
    check = Check(subject.quantity, "CDF")
    centres = [points[0] for _, points in subject.inside() if points]
    lines = complete = 0
    for point in centres[:: 1 + len(centres) // _MOST_LINES]:
        line = list(_values_at(subject, [{**point, time: point[time] * multiple} for multiple in _MULTIPLES]))
        numbers = [value.number for _, value in line]
        lines += 1
        complete += numbers[:1] == [0] and numbers[-1:] == [1]
        if any(low > high + TOLERANCE for low, high in pairwise([Fraction(0), *numbers, Fraction(1)])):
            check.failures.append(f"it falls, or leaves 0 to 1, along {time} from {point_text(point)}")
        try:
            for at, value in line[:1] + line[-1:]:
                expected = subject.expected(at)
                if not agree(value, expected):
                    check.failures.append(f"it is {shown(value)} at {point_text(at)}, not {shown(expected)}")
        except Undecided as error:
            check.undecided = [error.cause]
    check.evidence = f"never falls along {counted(lines, 'line')}, and runs from exactly 0 to 1 on {complete}"
    if complete < lines:
        check.evidence += "; the others start or stop part-way, as they should"
    yield check


def _values_at(subject: Subject, points: list[Point]) -> Iterator[tuple[Point, Value]]:
    for point in points:
        for case in subject.locator.owners(point)[:1]:
            if (value := subject.value(case, point)) is not None:
                yield point, value
