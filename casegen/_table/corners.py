"""Points at which a case may be wrong: where another's formula has a pole, so that the other may have vanished."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations
from operator import mul

from casegen._algebra.formula import BINDERS, UNDEFINED, Formula, as_ratio, atoms_of
from casegen._algebra.numeric import Point
from casegen._algebra.ratio import Ratio
from casegen._geometry.boundary import point_at, point_on_wall
from casegen._geometry.cone import Row
from casegen._geometry.region import Region

Corner = tuple[Point, list[int]]  # with the cells that may hold there
Poles = dict[int, frozenset[str]]


def corners(
    regions: Sequence[Region], formulas: Sequence[Formula], names: Sequence[str], least: int
) -> Iterator[Corner]:
    """Corners at which at `least` so many formulas may have a value."""
    poles = _poles_of(formulas)
    every = frozenset().union(*poles.values())
    has_atoms = any(as_ratio(formulas[index]).atom_names for index in poles)  # these may hide more poles
    poles = {index: own for index, own in poles.items() if has_atoms or own != every}
    if len(poles) < least or not (every or has_atoms):
        return
    yield from _on_shared_faces(regions, poles, None if has_atoms else every, names, least)
    if not regions[0].space.are_independent(row for region in regions for row in region.cone.walls()):
        # A face of tied coordinates may stand for no parameters. It is mostly a constant that is wrong, such as 0.
        for index in (index for index in poles if is_number(formulas[index])):
            for wall in regions[index].walls():
                if (point := point_on_wall(regions[index], wall, names)) is not None:
                    yield from (({**point, name: Fraction(0)}, list(poles)) for name in names if name in every)


def _on_shared_faces(
    regions: Sequence[Region], poles: Poles, every: frozenset[str] | None, names: Sequence[str], least: int
) -> Iterator[Corner]:
    """A point inside the face that each two cells share. A face is the bit mask of the rays in its closure."""
    space, dimension = regions[0].space, max(1, *(region.cone.dimension for region in regions))
    cones = {index: regions[index].cone.extended(dimension) for index in poles}
    rays = list(dict.fromkeys(ray for cone in cones.values() for ray in cone.rays))

    @cache
    def beyond(row: Row) -> int:
        return sum([1 << k for k, ray in enumerate(rays) if sum(map(mul, row, ray)) < 0])

    inside = dict.fromkeys(poles, (1 << len(rays)) - 1)
    for index, cone in cones.items():
        for row in cone.walls():
            inside[index] &= ~beyond(row)
    faces = {first & second for first, second in combinations(inside.values(), 2)}
    if least < 2:
        faces |= {1 << k for k, ray in enumerate(rays) if ray[0] and not any(ray[1:])}  # the origin
    used = {axis for cone in cones.values() for row in cone.walls() for axis, entry in enumerate(row) if entry}
    axes = {min(space.coordinates[axis].names): axis for axis in used - {0}} if space.is_plain else {}
    support = {name: sum([1 << k for k, ray in enumerate(rays) if ray[axis]]) for name, axis in axes.items()}
    for face in sorted(faces - {0}):
        zero = {name for name, mask in support.items() if not face & mask}
        touching = [index for index in poles if face & inside[index] == face and zero.isdisjoint(poles[index])]
        is_ordinary = every is not None and every <= support.keys() and every.isdisjoint(zero)
        if len(touching) >= least and not is_ordinary:
            weights = [3 + k * k if face >> k & 1 else 0 for k in range(len(rays))]
            coordinates = [sum(map(mul, weights, column)) for column in zip(*rays, strict=True)]
            if (point := point_at(space, coordinates, used, names)) is not None:
                yield point, touching


def is_number(formula: Formula) -> bool:
    return isinstance(formula, Ratio) and not formula.names


def _poles_of(formulas: Sequence[Formula]) -> Poles:
    """The factors below the line in each formula, as text. A cell can vanish only where one of them does."""
    ratios = {index: as_ratio(formula) for index, formula in enumerate(formulas) if formula != UNDEFINED}
    atoms = (atom for ratio in ratios.values() for atom in atoms_of(ratio).values())
    if any(part.op in BINDERS for atom in atoms for part in atom.walk()):
        return {}
    return {index: _poles(ratio) for index, ratio in ratios.items()}


def _poles(ratio: Ratio) -> frozenset[str]:
    if len(ratio.den) == 1:
        return ratio.denominator.names
    return frozenset(repr(factor) for factor, _ in ratio.denominator.factors()[1])
