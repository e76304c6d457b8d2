"""Seeded rational points for a table: spread through each case, on and beside each wall, and at corners."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations, islice, product
from math import frexp
from zlib import crc32

import numpy as np

from casegen._core.algebra.formula import free_names
from casegen._core.algebra.values.evaluator import Point
from casegen._core.model.spec import Spec
from casegen._core.syntax.operations import COMPARISONS
from casegen._core.syntax.tree import Node
from casegen._core.table.symbolic.from_sympy import is_strict, margin_of
from casegen._core.table.table import Case, Table, shared_conditions
from casegen._core.verify.points import walk
from casegen._core.verify.points.chart import TIE, Chart, Locator
from casegen._core.verify.points.walls import is_linear, is_pinched, moved_onto_wall
from casegen._core.verify.second_algorithm.reference import Reference

STEP = Fraction(1, 2**40)  # from a wall to either side, relative to one parameter: about 1e-12
_BITS = 24  # of a parameter's value, which a float then holds exactly
_WALL_BITS = 60  # of an irrational value on a wall: far finer than a STEP, so that the two sides are still sides

# Where the search for each case starts. Shares are below 1, lengths are on either side of it, and sizes reach about 50.
_STARTS = 800
_WIDEST_LOG = 2.5
_SIZE_LOG_SHIFT = 1.4

# Points inside a case. Each costs a run of the second algorithm.
_FEW_CASES = 12
_POINTS, _POINTS_IN_FEW_CASES = 3, 4
_POINTS_WITH_SIZES = 8  # a sum may be wrong only at small, large or odd sizes
_LOG_OFFSET = 1e-3  # gives a size of zero a logarithm
_SHAPES = 40  # in the stock; more fit more cases, but each needs its own distribution
_TRIES_FOR_A_SHAPE = 3  # starts of the search for the other parameters
_STOCK_BONUS = 5  # how much a point with a stock shape is preferred, as it is cheaper

# Walls.
_CASES_FOR_AN_ASSUMPTION = 3  # it is the same wall in every case, so a few crossings will do
_MOST_PUSHES = 20  # of the cloud towards a wall, before that counts as not reached
_EXACT_TRIES = 3  # of the points that floats put on a wall, as exact arithmetic is slow
_DISTANCE_DECIMALS = 9  # so that distances that differ only by rounding are equal

# Corners. The limits trade the chance of meeting a wrong corner against time.
_LATTICE = (0, 0.5, 1, 2, 3, 4)  # small values, among which many ties occur
_MOST_LATTICE_POINTS = 2000
_MOST_ZEROS = 0.8  # the highest chance that a parameter of a random corner is set to zero
_USUAL_CORNERS = 16  # and one more for every two cases
_MOST_CORNERS = 300  # further ones, for a result that may jump
_ROWS_FOR_A_PAIR = 2  # of parameters that are equal

# Whole sizes.
_ROUNDINGS = 4  # of each real point, as many leave the case
_SMALL_SHARES = [0, 0.25, 0.5, 1, 1]  # a share such as rho in integers(1, rho*M) is a size too
_LARGEST_SMALL_SIZE = 3
_SMALL_CHANCE = 0.2  # that a size is made small wherever the point lies, since sums often go wrong there
_LEAST_ROUNDED = 0.75  # a smaller value is taken for a share, and not rounded
_USUAL_OUTCOMES = 320  # where the case allows it: one size up to 25, or a rack of 18 by 17
_MOST_OUTCOMES = 300_000  # the second algorithm visits each one


@dataclass(frozen=True)
class Crossing:
    """Points `on` a wall of a case, if it has rational ones, and `beside` it. Neither, if it was not reached."""

    case: Case
    wall: int
    on: list[Point]
    beside: list[Point]


class CasePoints:
    """The points for one table. Parameters that bound a discrete range or count draws are its `sizes`.

    The second algorithm finds a time's distribution once for each *shape*: the values of the parameters that the
    time depends on. So a stock of shapes is used wherever one fits, with any thresholds, shares and skews.
    """

    def __init__(self, spec: Spec, node: Node, table: Table) -> None:
        self.locator = Locator(table)
        self._spec, self._table, self._names = spec, table, table.parameters
        relaxed = [variable for variable in spec.variables_in(node) if variable.discrete and not variable.earlier]
        self._wholes = [*spec.whole_numbers(node), *(bound for variable in relaxed for bound in variable.parts)]
        self.sizes = [name for name in spec.parameters_in(*self._wholes) if name in self._names]
        has_events = any(part.op in ("pdf", "P") for part in node.walk())
        self.may_jump = has_events or any(is_strict(condition) for case in table.cases for condition in case.conditions)
        self._size_axes = [self._names.index(name) for name in self.sizes]
        in_shapes = spec.parameters_in(*_ranked_times(node)) or self._names
        self._shape_axes = [axis for axis, name in enumerate(self._names) if name in in_shapes]
        self._stocked: dict[int, np.ndarray] = {}
        self._is_whole: dict[tuple[float, ...], bool] = {}
        self._clouds: dict[int, tuple[Chart, np.ndarray]] = {}
        self._crossed: set[tuple[int, int]] = set()
        self._assumed = dict.fromkeys(map(margin_of, shared_conditions(table)), 0)

    def _random(self, *keys: object) -> np.random.Generator:
        return np.random.default_rng(crc32(repr(keys).encode()))

    @cached_property
    def _starts(self) -> np.ndarray:
        logs = self._random().uniform(-_WIDEST_LOG, _WIDEST_LOG, (_STARTS, len(self._names)))
        logs[:, self._size_axes] += _SIZE_LOG_SHIFT
        return np.exp(logs)

    def cloud(self, number: int, seed: Point | None = None) -> tuple[Chart, np.ndarray]:
        """A case's own walls, and real points in it. A `seed` in it helps where none were found."""
        if number not in self._clouds or seed:
            case = self._table.cases[number]
            chart = Chart(list(map(margin_of, case.conditions)), self._names)
            start = np.array([[float(seed[name]) for name in self._names]]) if seed else self._starts
            self._clouds[number] = chart, walk.filled(chart, start, self._random(case.label))
        return self._clouds[number]

    def inside(self, number: int) -> list[Point]:
        """A central point of the case, and then a few that are as unlike each other as can be."""
        case, (chart, cloud) = self._table.cases[number], self.cloud(number)
        random = self._random(case.label, "inside")
        rows = self._snapped(chart, cloud, random)
        reused = self._reshaped(number)
        rows = np.vstack([reused, rows])
        if not len(rows):
            return []
        features = np.hstack([chart.heights(rows), np.log(rows + _LOG_OFFSET) / 2])
        bonus = np.where(np.arange(len(rows)) < len(reused), _STOCK_BONUS, 1)
        count = _POINTS_IN_FEW_CASES if len(self._table.cases) <= _FEW_CASES else _POINTS
        if self.sizes:
            count = _POINTS_WITH_SIZES
        points = [self._rational(rows[row]) for row in walk.spread_out(features, bonus, count)]
        return [point for point in points if case in self.locator.owners(point)]

    def crossings(self, number: int) -> Iterator[Crossing]:
        """One for each wall of the case that no earlier crossing lay on. A lone h > 0 is left to the corners.

        An assumption that every case repeats need not bound this one, and is crossed in a few cases only.
        """
        chart, cloud = self.cloud(number)
        if not len(cloud):
            return
        for wall, margin in enumerate(chart.margins):
            has_sides = len({term > 0 for term in margin.num.coeffs()}) > 1 or margin.atom_names
            if not (has_sides and free_names(margin)) or (number, wall) in self._crossed:
                continue
            if self._assumed.get(margin, 0) >= _CASES_FOR_AN_ASSUMPTION:
                continue
            crossing = self.crossing(number, wall)
            is_reached = bool(crossing.on or crossing.beside)
            if margin in self._assumed:
                self._assumed[margin] += is_reached
            if is_reached or not self._need_not_bound(number, wall):
                yield crossing

    def _need_not_bound(self, number: int, wall: int) -> bool:
        chart, cloud = self.cloud(number)
        return chart.margins[wall] in self._assumed or is_pinched(chart.margins, wall, self._rational(cloud[0]))

    def crossing(self, number: int, wall: int) -> Crossing:
        case = self._table.cases[number]
        is_whole = free_names(margin_of(case.conditions[wall])) <= set(self.sizes)
        search = self._whole_crossing if is_whole else self._crossing
        return Crossing(case, wall, *search(number, wall, self._random(case.label, wall)))

    def _crossing(self, number: int, wall: int, random: np.random.Generator) -> tuple[list[Point], list[Point]]:
        chart, cloud = self.cloud(number)
        margin = chart.margins[wall]
        axes = [axis for axis, name in enumerate(self._names) if name in free_names(margin) and name not in self.sizes]
        # First those that give a rational point on the wall, and then those that keep the shape.
        axes.sort(key=lambda axis: (not is_linear(margin, self._names[axis]), axis in self._shape_axes, -axis))
        for attempt in range(_MOST_PUSHES):
            if attempt == 1 and self._need_not_bound(number, wall):
                break
            cloud = walk.pushed(chart, cloud, wall, random) if attempt else cloud
            candidates = np.vstack([self._reshaped(number), self._snapped(chart, cloud, random)])
            for axis in axes:
                name = self._names[axis]
                on_wall = walk.projected(chart, candidates, wall, axis, is_linear(margin, name))
                for row in on_wall[:_EXACT_TRIES]:
                    found = self._across(chart, wall, row, name)
                    if found is not None:
                        return found
        return [], []

    def _across(self, chart: Chart, wall: int, row: np.ndarray, name: str) -> tuple[list[Point], list[Point]] | None:
        """The points on and beside the wall that a change of one parameter gives. Notes each wall that they cross."""
        found = moved_onto_wall(chart.margins[wall], self._rational(row), name)
        if found is None:
            return None
        point, is_exact = found
        heights = chart.heights(np.array([[float(point[each]) for each in self._names]]))
        if not walk.depth(heights)[0] > -TIE:
            return None
        heights = self.locator.heights(point)
        for number in np.flatnonzero(self.locator.touched(heights)):
            ties = np.flatnonzero(heights[self.locator.columns[number]] < TIE)
            if len(ties) == 1:
                self._crossed.add((int(number), int(ties[0])))
        centre = point[name] if is_exact else _short(point[name], _WALL_BITS)
        beside: list[Point] = [{**point, name: centre * (1 + side * STEP)} for side in (-1, 1)]
        return [point] if is_exact else [], beside

    def _whole_crossing(self, number: int, wall: int, random: np.random.Generator) -> tuple[list[Point], list[Point]]:
        """The whole points of the case that are nearest to the wall. Its neighbour looks after the other side."""
        chart, cloud = self.cloud(number)
        near = walk.pushed(chart, cloud, wall, random)
        rows = self._snapped(chart, np.vstack([cloud, near, near]), random)
        distances = np.abs(chart.numerators(rows)[:, wall]).round(_DISTANCE_DECIMALS)
        on: list[Point] = []
        beside: list[Point] = []
        for distance in np.unique(distances)[:2]:
            level = rows[distances == distance]
            if distance == 0:  # the smallest rack on the wall, and the largest
                outcomes = level[:, self._size_axes].prod(axis=1)
                ends = dict.fromkeys([outcomes.argmin(), outcomes.argmax()])
                on += [self._rational(level[end]) for end in ends]
            else:
                beside.append(self._rational(level[len(level) // 2]))
        return on, beside

    @cached_property
    def corners(self) -> list[Point]:
        """Small whole numbers and halves, where walls meet or a parameter is zero: one for each way in which they do.

        A table with sizes also gets some of the others, since its times tie there.
        """
        rows = self._lattice_rows()
        heights = self.locator.chart.heights(rows)
        ties, touched = ~(np.abs(heights) > TIE), self.locator.touched(heights)
        meeting = ties & (touched @ self.locator.uses.T > 0)
        is_special = (meeting.sum(axis=1) > 1) | (rows == 0).any(axis=1) | bool(self.sizes)
        is_corner = touched.any(axis=1) & is_special
        kinds: dict[bytes, np.ndarray] = {}
        for row in np.flatnonzero(is_corner):
            kind = (meeting[row], touched[row], rows[row] == 0, rows[row, self._size_axes] == 1)
            key = np.concatenate(kind).tobytes()
            if key not in kinds and self._has_whole_sizes(rows[row]):
                kinds[key] = rows[row]
        found = list(kinds.values())
        usual = _USUAL_CORNERS + len(self._table.cases) // 2
        # A wrong owner shows only where a result jumps, and some do so only when several ranges have shrunk.
        deepest = sorted(found[usual:], key=np.count_nonzero)[: _MOST_CORNERS if self.may_jump else 0]
        equal = self._with_equal_values(rows[touched.any(axis=1)]) if self.may_jump else []
        return list(map(self._rational, [*found[:usual], *deepest, *equal]))

    def _lattice_rows(self) -> np.ndarray:
        """The whole lattice in random order; or if that is too large, a sample that is rich in ties and zeros."""
        random, count = self._random("corners"), len(self._names)
        if len(_LATTICE) ** count <= _MOST_LATTICE_POINTS:
            return random.permutation(np.array(list(product(_LATTICE, repeat=count)), dtype=float))
        shape, per_row = (_MOST_LATTICE_POINTS, count), (_MOST_LATTICE_POINTS, 1)
        is_varied = random.random(per_row) < 0.5
        varied = random.choice(_LATTICE, shape)
        ones_and_twos = random.integers(1, 3, shape)
        rows = np.where(is_varied, varied, ones_and_twos)
        lots = random.random(shape)
        rows[lots < random.random(per_row) * _MOST_ZEROS] = 0
        return rows

    def _with_equal_values(self, rows: np.ndarray) -> list[np.ndarray]:
        """For each two parameters, rows in which they are equal. The table may have missed a jump there altogether."""
        rows = rows[rows.all(axis=1)]
        variety = np.array([len(set(row)) for row in rows.tolist()], int)
        rows = rows[np.argsort(-variety, kind="stable")]
        found: list[np.ndarray] = []
        for first, second in combinations(range(len(self._names)), 2):
            tied = (row for row in rows[rows[:, first] == rows[:, second]] if self._has_whole_sizes(row))
            found += islice(tied, _ROWS_FOR_A_PAIR)
        return found

    def _snapped(self, chart: Chart, rows: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Rows of the closed case near these, with whole sizes that are small enough to enumerate."""
        if not self.sizes or not len(rows):
            return rows
        rows = np.vstack([rows] * _ROUNDINGS)
        sizes = rows[:, self._size_axes]
        small_shares = random.choice(_SMALL_SHARES, sizes.shape)
        small_sizes = random.integers(1, _LARGEST_SMALL_SIZE + 1, sizes.shape)
        small = np.where(sizes < 1, small_shares, small_sizes)
        near = np.where(sizes < _LEAST_ROUNDED, small, np.rint(sizes + random.uniform(-1, 1, sizes.shape)))
        rows[:, self._size_axes] = np.where(random.random(sizes.shape) < _SMALL_CHANCE, small, near)
        rows = rows[walk.depth(chart.heights(rows)) > -TIE]
        rows = rows[[self._has_whole_sizes(row) for row in rows]]
        sizes = np.maximum(rows[:, self._size_axes], 1)
        outcomes = np.maximum(sizes.prod(axis=1), sizes.max(axis=1) ** 2 / 2)  # two indices may share a size
        wanted = max(_USUAL_OUTCOMES, 2 * outcomes.min(initial=np.inf))
        return rows[outcomes <= min(wanted, _MOST_OUTCOMES)]

    def _has_whole_sizes(self, row: np.ndarray) -> bool:
        key = tuple(row[self._size_axes].tolist())
        if key not in self._is_whole:
            reference = Reference(self._spec, dict(zip(self.sizes, map(Fraction, key), strict=True)))
            values = map(reference.fraction, self._wholes)
            self._is_whole[key] = all(value is not None and value.denominator == 1 for value in values)
        return self._is_whole[key]

    def _reshaped(self, number: int) -> np.ndarray:
        """Points of the case that have one of the stock shapes."""
        (chart, cloud), case = self.cloud(number), self._table.cases[number]
        free = [axis for axis in range(len(self._names)) if axis not in self._shape_axes]
        if not free or not len(cloud) or self.sizes:
            return cloud[:0]
        if number not in self._stocked:
            shapes = np.exp(self._random("shapes").normal(0, 1, (_SHAPES, len(self._shape_axes))))
            rows = np.resize(cloud, (_TRIES_FOR_A_SHAPE * _SHAPES, len(self._names)))
            rows[:, self._shape_axes] = np.repeat(shapes, _TRIES_FOR_A_SHAPE, axis=0)
            self._stocked[number] = walk.fitted(chart, rows, free, self._random(case.label, "shapes"))
        return self._stocked[number]

    def _rational(self, row: np.ndarray) -> Point:
        return {name: _short(value, _BITS) for name, value in zip(self._names, row.tolist(), strict=True)}


def _short(value: float | Fraction, bits: int) -> Fraction:
    """Rounded to so many significant bits, but never more coarsely than to a whole number."""
    shift = bits - frexp(value)[1]
    return Fraction(round(value * 2**shift), 2**shift) if shift >= 0 else Fraction(round(value))


def _ranked_times(node: Node) -> Iterator[Node]:
    for part in node.walk():
        if part.op in ("pdf", "quantile", "turnover", "classes", "demand"):
            yield part.args[0]
        elif part.op in COMPARISONS:
            yield from (arg for arg in part.args if arg.random)
