"""Ways to find one's case: a tree of questions, a matrix, and the sequence of cases as a boundary grows."""

import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from random import Random

import sympy

from casegen._core.algebra.values.evaluator import value_at
from casegen._core.polyhedra.cells import envelope
from casegen._core.polyhedra.region import Region, Wall, flipped
from casegen._core.table.symbolic.from_sympy import formula_of
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.table import Table, cases_at, regions_of
from casegen._core.table.tabulate import Ordering
from casegen._output.content.blocks import NEW_LINE, Grid, Line, Question, conditions_line, joined, named
from casegen._output.content.notation import Notation
from casegen._output.latex.text import name_in
from casegen._output.latex.widths import width_of

_MOST_COLUMNS = 7  # more would leave each too narrow for an inequality
_MATRIX_WIDTH = 32  # ems, beside the labels of its rows
_BESIDE_NAME = 2.5  # ems in a column, for a sign and the margins
_MOST_ROWS = 20  # of a table that is kept on one page
_SIDES = {1: "yes", -1: "no", 0: "–"}
Labelled = list[tuple[str, Region]]


class CaseMap:
    """For a table whose walls are flat."""

    def __init__(self, table: Table, regions: Sequence[Region], notation: Notation) -> None:
        self._notation = notation
        widest = max((width_of(name_in(notation, name)) for name in table.parameters), default=0)
        self._most_columns = min(_MOST_COLUMNS, int(_MATRIX_WIDTH / (widest + _BESIDE_NAME)))
        self._cases: Labelled = [(case.label, region) for case, region in zip(table.cases, regions, strict=True)]
        self._whole = envelope(regions)
        self._converter = Converter(table.parameters)

    @staticmethod
    def of(table: Table, notation: Notation) -> "CaseMap | None":
        regions = [region for region in regions_of([case.conditions for case in table.cases]) if region]
        is_flat = len(regions) == len(table.cases) and not any(region.curved for region in regions)
        return CaseMap(table, regions, notation) if is_flat else None

    def _condition(self, wall: Wall) -> sympy.Rel:
        return self._converter.condition(self._whole.as_ratio(wall))

    def _inner_walls(self, cases: Labelled, within: Region) -> list[Wall]:
        """One of each pair of opposite walls, the most used first."""
        counts = Counter(max(wall, flipped(wall), key=repr) for _, region in cases for wall in region.walls())
        return [wall for wall, _ in counts.most_common() if not within.side(wall) and _has_both_sides(cases, wall)]

    def first_question(self) -> Question | None:
        """The root of a decision tree. None if the cases differ in no wall."""
        root = self._question(self._cases, self._whole)
        return root if isinstance(root, Question) else None

    def _question(self, cases: Labelled, within: Region) -> Question | str:
        """A decision tree by greedy splitting: ask about the wall that cuts the fewest cases, then halves them best."""

        def cost(wall: Wall) -> tuple[int, int]:
            sides = Counter(region.side(wall) for _, region in cases)
            return sides[0], abs(sides[1] - sides[-1])

        walls = self._inner_walls(cases, within) if len(cases) > 1 else []
        if not walls:
            return " or ".join(label for label, _ in cases)
        wall = min(walls, key=cost)
        halves = [(side, _inside(cases, side)) for side in (wall, flipped(wall))]
        answers = [(side, self._question(inside, within.cut([side]) or within)) for side, inside in halves]
        # The drawn tree grows wider with each "yes", so that is the shallower branch.
        (side, yes), (_, no) = sorted(answers, key=lambda answer: (_yes_depth(answer[1]), self._first_case(answer[1])))
        return Question(self._condition(side), yes, no)

    def _first_case(self, answer: Question | str) -> int:
        """The position in the table of the earliest case that the answer leads to."""
        if isinstance(answer, Question):
            return min(self._first_case(answer.yes), self._first_case(answer.no))
        return next((k for k, (label, _) in enumerate(self._cases) if label == answer), 0)

    def matrix(self, name: str, rows: list[list[str]], listed: Line) -> Grid | None:
        """The cases by the range of the parameter `name` (a row for each list of labels) and by the rack's shape."""
        configurations = self._configurations(name)
        if not 1 < len(configurations) < self._most_columns:  # the ranges take a column too
            return None
        columns = self._with_their_cases(configurations)
        regions = dict(self._cases)
        cells = []
        for row_name, labels in zip(_row_names(rows), rows, strict=True):
            whole_row = envelope([regions[label] for label in labels])
            row = [row_name, self._bounds(whole_row, name, with_name=True)]
            for _, inside in columns:
                row.append(", ".join(label for label in labels if label in inside) or "–")
            cells.append(row)
        header: list[Line] = ["", ["Range of ", named(name)]]
        for configuration, inside in columns:
            number = _shared_part(inside, r"\d+$")
            bounds = self._bounds(configuration, name, with_name=False)
            header.append([number, NEW_LINE, bounds] if number else [bounds])
        caption = ["The cases of ", listed, ", by the range of ", named(name), " and the shape of the rack."]
        shares = [0.06, 0.38, *[0.56 / len(columns)] * len(columns)]
        return Grid(header, cells, caption, shares, is_dense=True, is_whole=len(cells) <= _MOST_ROWS)

    def _configurations(self, name: str) -> list[Region]:
        """The parts into which the walls without the parameter `name` cut the domain."""
        parts = [self._whole]
        for wall in self._inner_walls(self._cases, self._whole):
            if name not in self._whole.as_ratio(wall).names:
                parts = [half for part in parts for half in part.split(wall) if half is not None]
        return parts

    def _with_their_cases(self, parts: list[Region]) -> list[tuple[Region, list[str]]]:
        """Each part with the labels of the cases that meet it, in the order of those cases."""
        order = [label for label, _ in self._cases]
        pairs = []
        for part in parts:
            pairs.append((part, [label for label, region in self._cases if region.meet(part)]))
        return sorted(pairs, key=lambda pair: [*map(order.index, pair[1])])

    def _bounds(self, region: Region, name: str, with_name: bool) -> Line:
        """The region's walls that have the parameter `name`, or that lack it. Those that always hold are left out."""
        walls = [wall for wall in region.walls() if (name in region.as_ratio(wall).names) == with_name]
        own = [self._condition(wall) for wall in walls if self._whole.side(wall) <= 0]
        return conditions_line(own, self._notation, "any")

    def sides(self, listed: Line) -> Grid | None:
        """For a table with few walls: which side of each one each case is on."""
        walls = self._inner_walls(self._cases, self._whole)
        if not 0 < len(walls) <= self._most_columns:
            return None
        rows = [[label, *(_SIDES[region.side(wall)] for wall in walls)] for label, region in self._cases]
        caption = ["The cases of ", listed, ", and which inequalities hold in each. A dash marks either."]
        shares = [0.12, *[0.88 / len(walls)] * len(walls)]
        header = ["Case", *map(self._condition, walls)]
        return Grid(header, rows, caption, shares, is_dense=True, is_whole=len(rows) <= _MOST_ROWS)


def _yes_depth(answer: Question | str) -> int:
    """The greatest number of "yes" answers on a way to a case."""
    return max(1 + _yes_depth(answer.yes), _yes_depth(answer.no)) if isinstance(answer, Question) else 0


def _row_names(rows: list[list[str]]) -> list[str]:
    """The letter that the labels of each row have in common, or numbers if letters do not tell the rows apart."""
    letters = [_shared_part(labels, r"^\D+") for labels in rows]
    if len(set(letters) - {""}) < len(rows):
        return [f"{k}." for k in range(1, len(rows) + 1)]
    return letters


def _shared_part(labels: list[str], pattern: str) -> str:
    """Such as the A of A1, A2 and A3; nothing unless all have it."""
    parts = {"".join(re.findall(pattern, label)) for label in labels}
    return parts.pop() if len(parts) == 1 else ""


def _inside(cases: Labelled, wall: Wall) -> Labelled:
    """The part of each case in which `wall` holds, if it has one."""
    parts = ((label, region.cut([wall])) for label, region in cases)
    return [(label, part) for label, part in parts if part is not None and part.is_real]


def _has_both_sides(cases: Labelled, wall: Wall) -> bool:
    return all(any(region.side(side) >= 0 for _, region in cases) for side in (wall, flipped(wall)))


def sequences(table: Table, name: str, orderings: Sequence[Ordering], listed: Line, notation: Notation) -> Grid | None:
    """For each ordering of the critical times, the case in each interval of the threshold `name`."""
    rows = []
    for ordering, region in zip(orderings, regions_of([o.conditions for o in orderings]), strict=True):
        if region is None:
            return None
        own = set().union(*(wall.names for wall in region.inequalities()))
        # The other parameters, such as a skew, are given a value that any assumption on a share allows.
        point = dict(region.point(own, Random(0)))
        point |= {parameter: Fraction(1, 2) for parameter in table.parameters if parameter not in own}
        steps: list[Line] = []
        for stretch in ordering.stretches:
            ends = [value_at(formula_of(end), point) for end in (stretch.start, stretch.end)]
            middle = sum(end.number for end in ends if end) / Fraction(2)
            inside = cases_at(table, point | {name: middle})
            if len(inside) != 1:
                return None
            steps.append([f"{inside[0].label}\u00a0(", stretch.end, ")"])
        rows.append([conditions_line(ordering.conditions, notation), joined(steps)])
    caption = [
        "The cases of ",
        listed,
        " that each rack passes through as ",
        named(name),
        " grows, and where each ends.",
    ]
    return Grid(["Rack", "Cases"], rows, caption, [0.3, 0.7], is_dense=True)
