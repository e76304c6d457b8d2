"""What the checks of one table share: its regions, read back from the printed conditions, and points in them."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import prod
from random import Random

from casegen._algebra.numeric import Point, Value
from casegen._geometry.region import Region
from casegen._model.resolve import resolve_result
from casegen._syntax.tree import Node
from casegen._table.system import System
from casegen._table.table import Case, Table, holds, regions_of
from casegen._table.values import decimal_text
from casegen._verify.reference import Reference

POINTS_PER_CASE = 2
_MOST_ENUMERATED = 300_000


@dataclass
class Check:
    """One kind of evidence about one result. It holds if it has no `failures`."""

    quantity: str
    name: str
    evidence: str = ""
    failures: list[str] = field(default_factory=list)


class Subject:
    def __init__(self, system: System, table: Table) -> None:
        self.system = system
        self.spec = system.spec
        self.table = table
        self.quantity = table.quantities[0]
        self.node = resolve_result(self.spec, self.quantity)
        self.discrete = [variable for variable in self.spec.variables_in(self.node) if variable.discrete]

    @cached_property
    def regions(self) -> list[Region | None]:
        return regions_of([case.conditions for case in self.table.cases])

    @cached_property
    def points(self) -> list[list[Point]]:
        """Seeded rational points inside each case."""
        return [
            self.draw(case, region, POINTS_PER_CASE, seed=1)
            for case, region in zip(self.table.cases, self.regions, strict=True)
        ]

    def draw(self, case: Case, region: Region | None, count: int, seed: int, extreme: bool = False) -> list[Point]:
        if region is None:
            return []
        random = Random(f"{seed} {case.label}")
        if not self.discrete:
            return [region.point(self.table.parameters, random, extreme) for _ in range(count)]
        found = [self._whole_point(case, region, random, extreme) for _ in range(count)]
        return [point for point in found if point is not None]

    def _whole_point(self, case: Case, region: Region, random: Random, extreme: bool) -> Point | None:
        """A point at which the discrete ranges are whole, and short enough to enumerate."""
        sizes = self.spec.parameters_in(*(part for variable in self.discrete for part in variable.parts))
        for attempt in range(600):
            point = dict(region.point(self.table.parameters, random, extreme and attempt < 20))
            for name in sizes:
                options = [Fraction(random.randint(2 * (attempt < 100), 7))]
                if attempt >= 30:
                    options += [Fraction(random.randint(1, 4), 4), Fraction(round(point[name]))]
                point[name] = random.choice(options)
            if holds(case.conditions, point) and self._is_enumerable(point):
                return point
        return None

    def _is_enumerable(self, point: Point) -> bool:
        reference = Reference(self.spec, point)
        ranges = [[reference.fraction(part) for part in variable.parts] for variable in self.discrete]
        counts = [
            high - low + 1
            for low, high in ranges
            if low is not None and high is not None and low.denominator == high.denominator == 1
        ]
        return len(counts) == len(ranges) and min(counts) > 0 and prod(counts) <= _MOST_ENUMERATED


def reference_value(reference: Reference, node: Node) -> Value | None:
    number = reference.fraction(node)
    return None if number is None else Value(number, reference.exact)


def agree(first: Value | None, second: Value | None, tolerance: Fraction) -> bool:
    """Exact values must be equal; the `tolerance` is for irrational ones."""
    if first is None or second is None:
        return first is second
    allowed = (
        0
        if first.exact and second.exact
        else tolerance * max(abs(first.number), abs(second.number), Fraction(1, 10**9))
    )
    return abs(first.number - second.number) <= allowed


def shown(value: Value | None) -> str:
    return "undefined" if value is None else decimal_text(value.number)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
