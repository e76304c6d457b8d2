"""Rational points on the faces of a region: on one wall, or where several meet."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from operator import mul
from random import Random

from casegen._core.algebra.formula import free_names
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.polyhedra.cone import Row, axes_in
from casegen._core.polyhedra.curved.points import all_positive
from casegen._core.polyhedra.region import Region, Wall
from casegen._core.polyhedra.space import Space

_TRIES = 4  # for each parameter, each from another point: moving onto one wall may cross another


def point_on(region: Region, rows: Iterable[Row], names: Iterable[str]) -> Point | None:
    """A point inside the face of `region` on which all the `rows` are zero; each must hold in the whole region.

    None if there is no such face, or if no rational parameters were found that give its coordinates.
    """
    rows = list(rows)
    cone = region.cone.extended(max(1, *map(len, rows)) if rows else 1)
    rays = [ray for ray in cone.rays if _lies_on_all(ray, rows)]
    # The weights differ, so that the point has no symmetry.
    inside = [sum((3 + k * k) * part for k, part in enumerate(column)) for column in zip(*rays, strict=True)]
    used = axes_in([*cone.walls(), *rows])
    in_curved_walls = [name for wall in region.curved for name in free_names(wall)]
    point = point_at(region.space, inside, used, [*names, *in_curved_walls])
    if point is None:
        return None
    margins = (value_at(wall, point) for wall in region.curved)
    return point if all(margin is not None and margin.number > margin.error for margin in margins) else None


def _lies_on_all(ray: Row, rows: Iterable[Row]) -> bool:
    return not any(sum(map(mul, row, ray)) for row in rows)


def point_on_wall(region: Region, wall: Wall, names: Sequence[str]) -> Point | None:
    """A point on this wall and on no other, if one is found: inside a face, or by moving one parameter."""
    if isinstance(wall, tuple) and (point := point_on(region, [wall], names)) is not None:
        return point
    margin, random = region.as_ratio(wall), Random(0)
    others = [region.as_ratio(other) for other in region.walls() if other != wall]
    if margin.atom_names:
        return None
    linear = [name for name in names if margin.numerator.degree([name]) == 1]
    for name in linear * _TRIES:
        inside = region.point(names, random)
        low, high = (margin.numerator.at({**inside, name: Fraction(end)}) for end in (0, 1))
        if low == high:
            continue
        point = {**inside, name: low / (low - high)}
        if point[name] > 0 and all_positive(others, point):
            return point
    return None


def point_at(space: Space, coordinates: Sequence[int], axes: Iterable[int], names: Iterable[str]) -> Point | None:
    """Values for the `names` that give these `axes` their homogeneous `coordinates`, if any are found."""
    if not coordinates or not coordinates[0]:
        return None
    targets = {space.coordinates[axis]: Fraction(coordinates[axis], coordinates[0]) for axis in sorted(axes) if axis}
    if not space.is_plain:
        return _parameters_for(targets, set(names))
    given = {min(term.names): value for term, value in targets.items()}
    return _ordinary(sorted(set(names) - given.keys())) | given


def _ordinary(names: Sequence[str]) -> dict[str, Fraction]:
    """Values that all differ, for parameters that may be anything: 5/11, 7/14, 9/17 and so on."""
    return {name: Fraction(5 + 2 * position, 11 + 3 * position) for position, name in enumerate(names)}


def _parameters_for(targets: dict[Ratio, Fraction], names: set[str]) -> Point | None:
    """Each coordinate in turn is solved for a parameter in which it is linear, and which is still free."""
    point = _ordinary(sorted(names.union(*map(free_names, targets))))
    fixed: set[str] = set()
    pending = dict(targets)
    while pending:
        term = min(pending, key=lambda term: (len(free_names(term) - fixed), repr(term)))
        target = pending.pop(term)
        free = [name for name in sorted(term.names - fixed - {*term.atom_names}) if term.degree([name]) == 1]
        if free:
            ends = [value_at(term, {**point, free[0]: Fraction(end)}) for end in (0, 1)]
            if ends[0] is None or ends[1] is None or ends[0] == ends[1]:
                return None
            point[free[0]] = (target - ends[0].number) / (ends[1].number - ends[0].number)
        value = value_at(term, point)
        if value is None or not value.exact or value.number != target or min(point.values()) < 0:
            return None
        fixed |= free_names(term)
    return point
