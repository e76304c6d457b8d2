"""Ways to find one's case: a tree of questions, a matrix, and the sequence of cases as a boundary grows."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from random import Random

import sympy

from casegen._algebra.numeric import value_at
from casegen._emit.document import Grid, Indent, Line, joined
from casegen._geometry.cells import envelope
from casegen._geometry.region import Region, Wall, flipped
from casegen._table.from_sympy import formula_of
from casegen._table.table import Table, cases_at, regions_of
from casegen._table.tabulate import Ordering
from casegen._table.to_sympy import Converter

_MOST_COLUMNS = 7
Labelled = list[tuple[str, Region]]


class CaseMap:
    """For a table whose walls are flat."""

    def __init__(self, table: Table, regions: Sequence[Region]) -> None:
        self._table = table
        self._cases: Labelled = [(case.label, region) for case, region in zip(table.cases, regions, strict=True)]
        self._whole = envelope(regions)
        self._converter = Converter(table.parameters)

    @staticmethod
    def of(table: Table) -> "CaseMap | None":
        regions = [region for region in regions_of([case.conditions for case in table.cases]) if region]
        is_flat = len(regions) == len(table.cases) and not any(region.curved for region in regions)
        return CaseMap(table, regions) if is_flat else None

    def _condition(self, wall: Wall) -> sympy.Rel:
        return self._converter.condition(self._whole.as_ratio(wall))

    def _inner_walls(self, cases: Labelled, within: Region) -> list[Wall]:
        """One of each pair of opposite walls, the most used first."""
        counts = Counter(max(wall, flipped(wall), key=repr) for _, region in cases for wall in region.walls())
        return [wall for wall, _ in counts.most_common() if not within.side(wall) and _has_both_sides(cases, wall)]

    def tree(self, caption: Line) -> Grid:
        return Grid(
            ["Conditions", "Case"], list(self._branches(self._cases, self._whole, 0)), caption, [0.8, 0.2], True
        )

    def _branches(self, cases: Labelled, within: Region, depth: int) -> Iterator[list[Line]]:
        def cost(wall: Wall) -> tuple[int, int]:
            sides = Counter(region.side(wall) for _, region in cases)
            return sides[0], abs(sides[1] - sides[-1])

        wall = min(self._inner_walls(cases, within), key=cost)
        halves = [(side, _inside(cases, side)) for side in (wall, flipped(wall))]
        order = [label for label, _ in self._cases]
        for side, inside in sorted(halves, key=lambda half: min(order.index(label) for label, _ in half[1])):
            yield [[Indent(depth), self._condition(side)], inside[0][0] if len(inside) == 1 else ""]
            if len(inside) > 1:
                yield from self._branches(inside, within.cut([side]) or within, depth + 1)

    def matrix(self, name: str, rows: list[list[str]], caption: Line) -> Grid | None:
        """The columns are the configurations: the parts that the walls without the parameter `name` make."""
        columns = [self._whole]
        for wall in self._inner_walls(self._cases, self._whole):
            if name not in self._whole.as_ratio(wall).names:
                columns = [part for column in columns for part in column.split(wall) if part is not None]
        if not 1 < len(columns) <= _MOST_COLUMNS:
            return None
        met = [[label for label, region in self._cases if region.meet(column)] for column in columns]
        order = [label for label, _ in self._cases]
        pairs = sorted(zip(columns, met, strict=True), key=lambda pair: [*map(order.index, pair[1])])
        regions = dict(self._cases)

        def conditions(region: Region, with_name: bool) -> Line:
            walls = [w for w in region.walls() if (name in region.as_ratio(w).names) == with_name]
            return joined(self._condition(wall) for wall in walls if self._whole.side(wall) <= 0) or "any"

        cells = [
            [
                conditions(envelope([regions[label] for label in labels]), True),
                *(", ".join(label for label in labels if label in inside) or "–" for _, inside in pairs),
            ]
            for labels in rows
        ]
        header = [["Range of ", sympy.Symbol(name)], *(conditions(column, False) for column, _ in pairs)]
        return Grid(header, cells, caption, [0.34, *[0.66 / len(pairs)] * len(pairs)])

    def sides(self, caption: Line) -> Grid | None:
        """For a table with few walls: which side of each one each case is on."""
        walls = self._inner_walls(self._cases, self._whole)
        if len(walls) > _MOST_COLUMNS:
            return None
        rows = [[label, *(["–", "yes", "no"][region.side(wall)] for wall in walls)] for label, region in self._cases]
        return Grid(
            ["Case", *map(self._condition, walls)], rows, caption, [0.12, *[min(0.88 / len(walls), 0.22)] * len(walls)]
        )


def _inside(cases: Labelled, wall: Wall) -> Labelled:
    return [(label, part) for label, region in cases if (part := region.cut([wall])) is not None and part.is_real]


def _has_both_sides(cases: Labelled, wall: Wall) -> bool:
    return all(any(region.side(side) >= 0 for _, region in cases) for side in (wall, flipped(wall)))


def sequences(table: Table, name: str, orderings: Sequence[Ordering], caption: Line) -> Grid | None:
    """For each ordering of the critical times, the case in each interval of the threshold `name`."""
    rows = []
    for ordering, region in zip(orderings, regions_of([o.conditions for o in orderings]), strict=True):
        if region is None:
            return None
        own = set().union(*(wall.names for wall in region.inequalities()))
        # The other parameters, such as a skew, are given a value that any assumption on a share allows.
        point = dict(region.point(own, Random(0))) | {p: Fraction(1, 2) for p in table.parameters if p not in own}
        steps: list[Line] = []
        for stretch in ordering.stretches:
            ends = [value_at(formula_of(end), point) for end in (stretch.start, stretch.end)]
            inside = cases_at(table, point | {name: sum(end.number for end in ends if end) / Fraction(2)})
            if len(inside) != 1:
                return None
            steps.append([f"{inside[0].label} up to ", stretch.end])
        rows.append([joined(ordering.conditions) or "always", joined(steps, "; ")])
    return Grid(["Configuration", "Cases"], rows, caption, [0.32, 0.68])
