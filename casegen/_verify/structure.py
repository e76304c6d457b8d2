"""The cases as a whole: they tile the domain, meet on their walls, and make a CDF that runs from 0 to 1."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, pairwise
from random import Random

from casegen._algebra.numeric import Point, Value, value_at
from casegen._algebra.ratio import Ratio
from casegen._base.errors import Undecided
from casegen._geometry.cells import uncovered
from casegen._geometry.region import Region, flipped
from casegen._table.from_sympy import is_strict, margin_of
from casegen._table.table import Case, case_value, cases_at, regions_of, table_value
from casegen._table.to_sympy import Converter
from casegen._table.values import point_text
from casegen._verify.formulas import IRRATIONAL_TOLERANCE
from casegen._verify.reference import Reference
from casegen._verify.subject import Check, Subject, agree, counted, reference_value, shown

_RANDOM_POINTS = 40


def tiling(subject: Subject) -> Check:
    check = Check(subject.quantity, "cover and overlap")
    try:
        check.failures += _exact_tiling_faults(subject)
        check.evidence = "no gap, overlap or empty case, by exact geometry"
    except Undecided:
        check.evidence = "undecided by exact geometry, as the walls are curved"
    # The assumptions as written, not as the engine read them.
    random, requirements, tried = Random(2), subject.spec.requirements(subject.node), 0
    for attempt in range(_RANDOM_POINTS * 10):
        if tried == _RANDOM_POINTS:
            break
        # Shares and shape factors are below 1, while lengths are not.
        point = {
            name: Fraction(random.random()) * random.choice([1, 5 if attempt % 2 else 1])
            for name in subject.spec.parameters
        }
        reference = Reference(subject.spec, point)
        if all(reference.fraction(requirement.condition) for requirement in requirements):
            tried += 1
            labels = [case.label for case in cases_at(subject.table, point)]
            if len(labels) != 1:
                check.failures.append(f"{point_text(point)} is in {' and '.join(labels) or 'no case'}")
    check.evidence += f"; one case each at {counted(tried, 'random point')}"
    return check


def _exact_tiling_faults(subject: Subject) -> Iterator[str]:
    cases, parameters = subject.table.cases, subject.table.parameters
    converter = Converter(parameters)
    domain = [
        [*map(converter.condition, part.inequalities())]
        for part in subject.system.engine.setting(subject.node)[0].parts
    ]
    regions = regions_of([*(case.conditions for case in cases), *domain])
    parts = [part for part in regions[len(cases) :] if part is not None]
    labelled = [(case.label, region) for case, region in zip(cases, regions, strict=False) if region is not None]

    def example(region: Region) -> str:
        return point_text(region.point(parameters, Random(0)), parameters)

    yield from (f"case {case.label} is empty" for case, region in zip(cases, regions, strict=False) if region is None)
    for part in parts:
        yield from (f"no case covers {example(gap)}" for gap in uncovered(part, [region for _, region in labelled])[:1])
    for label, region in labelled:
        yield from (
            f"case {label} reaches outside the assumptions, to {example(extra)}"
            for extra in uncovered(region, parts)[:1]
        )
    for (first, one), (second, other) in combinations(labelled, 2):
        if (both := one.meet(other)) is not None and both.is_real:
            yield f"cases {first} and {second} overlap at {example(both)}"


def walls(subject: Subject, on_walls: list[tuple[Case, Case, Point, bool]]) -> Check:
    check = Check(subject.quantity, "shared walls")
    met = jumps = 0
    for first, second, point, is_jump in on_walls:
        values = [case_value(case, subject.quantity, point) for case in (first, second)]
        if is_jump:
            jumps += 1
        elif values[0] is not None and values[1] is not None:
            on_wall = any(
                value_at(margin_of(condition), point) == Value(Fraction(0), True) for condition in first.conditions
            )
            if agree(Value(values[0].number, values[0].exact and on_wall), values[1], Fraction(1, 10**9)):
                met += 1
            elif on_wall and Reference(subject.spec, point).fraction(subject.node) is None:
                jumps += 1  # across a pole of the expression itself
            else:
                check.failures.append(
                    f"cases {first.label} and {second.label} give {shown(values[0])} and {shown(values[1])} "
                    f"on their wall, at {point_text(point)}"
                )
    check.evidence = (
        f"formulas agree on {counted(met, 'wall')}"
        + f"; {counted(jumps, 'wall')} with a strict side not compared" * bool(jumps)
    )
    return check


def wall_points(subject: Subject) -> Iterator[tuple[Case, Case, Point, bool]]:
    """A point on the wall between each two neighbouring cases, and whether the quantity may jump there."""
    entries = [entry for entry in zip(subject.table.cases, subject.regions, subject.points, strict=True) if entry[1]]
    sides = {id(region): set(region.walls()) for _, region, _ in entries if region}
    for (first, one, starts), (second, other, ends) in combinations(entries, 2):
        assert one is not None and other is not None
        between = [wall for wall in sides[id(one)] if flipped(wall) in sides[id(other)]]
        if len(between) != 1:
            continue
        wall, margin = between[0], one.as_ratio(between[0])
        rest = [w for w in (*one.walls(), *other.walls()) if w not in (wall, flipped(wall))]
        flat = [w for w in rest if isinstance(w, tuple)]
        near, far = one.cone.cut(flat), other.cone.cut(flat)
        if near is None or far is None:
            continue
        if not one.curved and not other.curved and not subject.discrete:
            # Between points of these two parts, a straight line passes through the shared wall.
            parts = [one.within(near), other.within(far)]
            if not all(part.is_real for part in parts):
                continue
            random = Random(3)
            starts, ends = (
                [part.point(subject.table.parameters, random) for _ in range(1 + 2 * (not margin.den.is_one()))]
                for part in parts
            )
        for start, end in zip(starts, ends, strict=False):
            sizes = subject.spec.parameters_in(*(part for variable in subject.discrete for part in variable.parts))
            point = _crossing(margin, start, {**end, **{name: start[name] for name in sizes}})
            if point is not None and all(
                (found := value_at(one.as_ratio(w), point)) and found.number > 0 for w in rest
            ):
                strict = [
                    condition for case in (first, second) for condition in case.conditions if is_strict(condition)
                ]
                yield (
                    first,
                    second,
                    point,
                    any((found := value_at(margin_of(c), point)) and abs(found.number) < 1e-40 for c in strict),
                )
                break


def _crossing(margin: Ratio, start: Point, end: Point) -> Point | None:
    """Where the segment meets the wall: exactly if the wall is linear, otherwise to 45 digits."""

    def along(share: Fraction) -> tuple[Point, Fraction]:
        point = {name: value + share * (end[name] - value) for name, value in start.items()}
        found = value_at(margin, point)
        return point, found.number if found else Fraction(0)

    (low, above), (high, below) = ((Fraction(share), along(Fraction(share))[1]) for share in (0, 1))
    if not above > 0 > below:
        return None
    for step in range(80):
        share = low + (high - low) * above / (above - below)
        share = share if step == 0 else Fraction(round(share * 2**200), 2**200)
        point, height = along(share)
        if abs(height) < Fraction(1, 10**45):
            return point
        # Keep the root bracketed; halving the far end stops it from sticking (the Illinois rule).
        if height * below < 0:
            low, above = high, below
        else:
            above /= 2
        high, below = share, height
    return None


def cdf(subject: Subject) -> Check | None:
    """For a result P(T <= t): along t it starts where it should, never falls, and ends at 1."""
    node = subject.node
    if node.op != "P" or node.args[0].op not in ("le", "lt") or node.args[0].args[1].op != "name":
        return None
    time = node.args[0].args[1].value
    if time in subject.spec.parameters_in(node.args[0].args[0], *node.args[1:]):
        return None
    check = Check(subject.quantity, "CDF")
    lines = complete = 0
    for point in [points[0] for points in subject.points if points][:: 1 + len(subject.points) // 6]:
        steps = [Fraction(0), *(point[time] * Fraction(k, 4) for k in range(1, 13)), point[time] * 10**12]
        line = [{**point, time: step} for step in steps]
        line = [at for at in line if cases_at(subject.table, at)]
        values = [table_value(subject.table, subject.quantity, at) for at in line]
        numbers = [value.number for value in values if value is not None]
        lines += 1
        complete += numbers[:1] == [0] and numbers[-1:] == [1]
        if any(low > high + IRRATIONAL_TOLERANCE for low, high in pairwise([Fraction(0), *numbers, Fraction(1)])):
            check.failures.append(f"it falls, or leaves 0 to 1, along {time} from {point_text(point)}")
        for at, value in ((line[0], values[0]), (line[-1], values[-1])):
            expected = reference_value(Reference(subject.spec, at), node)
            if not agree(value, expected, IRRATIONAL_TOLERANCE):
                check.failures.append(f"it is {shown(value)} at {point_text(at)}, not {shown(expected)}")
    check.evidence = f"never falls along {counted(lines, 'line')}, and runs from exactly 0 to 1 on {complete}"
    check.evidence += "; the others start or stop part-way, as they should" * (complete < lines)
    return check
