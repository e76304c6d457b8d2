"""Points at which a case may be wrong, although it is right inside and on its walls.

That happens where a jump just touches it, and where a neighbour has vanished, which shows as a pole of its formula.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import combinations, product
from operator import mul
from random import Random

from casegen._core.algebra.formula import BINDERS, UNDEFINED, Formula, as_ratio, atoms_of
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.polyhedra.boundary import point_at
from casegen._core.polyhedra.cone import Cone, Row, axes_in
from casegen._core.polyhedra.region import Region, Wall

Corner = tuple[Point, list[int]]  # with the cells that may hold there

_MOST_POLES = 3  # that vanish together; every group up to this size is tried, so more would cost many more points


class Corners:
    """Of the cells with these `regions` and `formulas`, which do not own their `strict` walls."""

    def __init__(
        self,
        regions: Sequence[Region],
        formulas: Sequence[Formula],
        strict: Sequence[frozenset[Wall]],
        names: Sequence[str],
    ) -> None:
        self._regions = regions
        self._formulas = formulas
        self._strict = strict
        self._names = names
        self._jumps = {wall for walls in strict for wall in walls if isinstance(wall, tuple)}
        ratios = {index: as_ratio(formula) for index, formula in enumerate(formulas) if formula != UNDEFINED}
        atoms = [atom for ratio in ratios.values() for atom in atoms_of(ratio).values()]
        is_explicit = not any(part.op in BINDERS for atom in atoms for part in atom.walk())
        poles = {index: _poles(ratio) for index, ratio in ratios.items() if is_explicit}
        self._has_atoms = bool(atoms)  # these may hide more poles
        self._every = frozenset().union(*poles.values())
        self._poles = {index: own for index, own in poles.items() if atoms or self._jumps or own != self._every}

    def where_at_least(self, count: int) -> Iterator[Corner]:
        """Corners at which `count` formulas or more may have a value."""
        if len(self._poles) < count:
            return
        yield from self._on_shared_faces(count)
        if not self._regions[0].space.is_plain:
            # With coordinates such as l/c, a face may stand for no parameters. Mostly it is a constant that is wrong.
            for index in (index for index in self._poles if is_number(self._formulas[index])):
                yield from ((point, list(self._poles)) for point in self._on_walls_and_poles(self._regions[index]))

    def _on_shared_faces(self, count: int) -> Iterator[Corner]:
        """A point inside the face that each two cells share."""
        space = self._regions[0].space
        dimension = max(1, *(region.cone.dimension for region in self._regions))
        cones = {index: self._regions[index].cone.extended(dimension) for index in self._poles}
        rays = _Rays(cones.values())
        closures = {index: rays.within(cone) for index, cone in cones.items()}
        used = _axes_of_walls(cones.values())
        flat_poles = {pole: space.row(pole) for pole in self._every if self._is_flat(pole, used)}
        may_hide_poles = self._has_atoms or len(flat_poles) < len(self._every)
        for face in _shared_faces(closures.values(), rays, with_origin=count < 2):
            lies_on = partial(rays.lies_on, face)
            vanishing = {pole for pole, row in flat_poles.items() if lies_on(row)}
            may_be_wrong = vanishing or may_hide_poles or any(map(lies_on, self._jumps))
            if not may_be_wrong:
                continue
            touching = self._cells_with_a_value(face, closures, vanishing, lies_on)
            if len(touching) < count:
                continue
            point = point_at(space, rays.inside(face), used, self._names)
            if point is not None:
                yield point, touching

    def _cells_with_a_value(
        self, face: int, closures: dict[int, int], vanishing: set[Ratio], lies_on: Callable[[Row], bool]
    ) -> list[int]:
        """The cells that have the face in their closure, and whose formula may have a value on it."""
        around = [index for index, closure in closures.items() if face & closure == face]
        return [index for index in around if self._has_a_value(index, vanishing, lies_on)]

    def _has_a_value(self, index: int, vanishing: set[Ratio], lies_on: Callable[[Row], bool]) -> bool:
        """On a face of the cell, unless a pole of its formula vanishes there, or a strict wall leaves it out."""
        flat_walls = (wall for wall in self._strict[index] if isinstance(wall, tuple))
        return vanishing.isdisjoint(self._poles[index]) and not any(map(lies_on, flat_walls))

    def _is_flat(self, pole: Ratio, axes: set[int]) -> bool:
        space = self._regions[0].space
        if not (space.is_plain and pole.is_linear):
            return False
        on_axes = {name for axis in axes for name in space.coordinates[axis].names}
        return pole.names <= on_axes

    def _on_walls_and_poles(self, region: Region) -> Iterator[Point]:
        """From inside the region, move one parameter after another until some poles vanish, and then a wall."""
        start, walls = region.point(self._names, Random(0)), region.inequalities()
        poles = sorted((pole for pole in self._every if pole.is_linear and not pole.atom_names), key=repr)
        for vanishing in (group for size in range(1, _MOST_POLES + 1) for group in combinations(poles, size)):
            points = [start]
            for pole in vanishing:
                points = [moved for point in points for moved in _moves_onto(pole, point, self._names)][-1:]
            free = [name for name in self._names if not any(name in pole.names for pole in vanishing)]
            for point, wall in product(points, walls):
                for moved in _moves_onto(wall, point, free):
                    if all((margin := value_at(other, moved)) and margin.number >= 0 for other in walls):
                        yield moved


class _Rays:
    """The edges of some cones. A face is the bit mask of the rays in its closure."""

    def __init__(self, cones: Iterable[Cone]) -> None:
        self._rays = list(dict.fromkeys(ray for cone in cones for ray in cone.rays))
        self._sides = cache(self._beyond_and_off)

    def _beyond_and_off(self, wall: Row) -> tuple[int, int]:
        heights = [sum(map(mul, wall, ray)) for ray in self._rays]
        beyond = sum([1 << k for k, height in enumerate(heights) if height < 0])
        return beyond, sum([1 << k for k, height in enumerate(heights) if height])

    def within(self, cone: Cone) -> int:
        face = (1 << len(self._rays)) - 1
        for wall in cone.walls():
            face &= ~self._sides(wall)[0]
        return face

    def lies_on(self, face: int, wall: Row) -> bool:
        return not face & self._sides(wall)[1]

    def origins(self) -> set[int]:
        """The face at which every parameter is zero, if there is one."""
        return {1 << k for k, ray in enumerate(self._rays) if ray[0] and not any(ray[1:])}

    def inside(self, face: int) -> list[int]:
        """The coordinates of a point of the face. The weights differ, so that it has no symmetry."""
        weights = [3 + k * k if face >> k & 1 else 0 for k in range(len(self._rays))]
        return [sum(map(mul, weights, column)) for column in zip(*self._rays, strict=True)]


def _shared_faces(closures: Iterable[int], rays: _Rays, with_origin: bool) -> list[int]:
    """The faces in which two of the closures meet, in a fixed order."""
    faces = {first & second for first, second in combinations(closures, 2)}
    if with_origin:
        faces |= rays.origins()
    return sorted(faces - {0})


def _axes_of_walls(cones: Iterable[Cone]) -> set[int]:
    return axes_in(row for cone in cones for row in cone.walls())


def _moves_onto(wall: Ratio, point: Point, names: Sequence[str]) -> Iterator[Point]:
    """The point with one of the names changed so that the wall is zero, where that is a linear equation."""
    if wall.atom_names:
        return
    for name in names:
        if wall.numerator.degree([name]) == 1:
            low, high = (wall.numerator.at({**point, name: Fraction(end)}) for end in (0, 1))
            if low != high and (root := low / (low - high)) >= 0:
                yield {**point, name: root}


def is_number(formula: Formula) -> bool:
    return isinstance(formula, Ratio) and not formula.names


def _poles(ratio: Ratio) -> frozenset[Ratio]:
    """The factors below the line."""
    if len(ratio.den) == 1:
        return frozenset(map(Ratio.symbol, ratio.denominator.names))
    return frozenset(factor for factor, _ in ratio.denominator.factors()[1])
