"""A region of parameter space: a cone, and any walls that no choice of coordinates makes flat."""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache, partial
from itertools import combinations
from operator import mul
from random import Random

from casegen._base.errors import NoTable
from casegen._base.lazy import lazy
from casegen._core.algebra.formula import atoms_of
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.algebra.values.evaluator import Point
from casegen._core.polyhedra.cone import Cone, Row, axes_in, opposite
from casegen._core.polyhedra.curved.points import find_point, point_exists
from casegen._core.polyhedra.curved.signs import evident_sign, signed_atoms
from casegen._core.polyhedra.space import Space, independent
from casegen._core.syntax.operations import SMOOTH

_TYPICAL_SIZE = 4  # of the largest coordinate of a point, where no wall fixes the scale
# An extreme point tries formulas where they may lose digits. These are powers of ten.
_WEIGHT_DECADES = 7  # by which the weight of a ray may shrink, which brings the point near a wall
_SIZE_DECADES = 6  # by which its size may differ from 1

Wall = Row | Ratio  # flat or curved; either is >= 0 inside


class UnknownSign(NoTable):
    """A factor changes sign inside the region, which must be split along it first."""

    def __init__(self, factor: Ratio) -> None:
        super().__init__(f"undecided: {factor} changes its sign inside a case; add an assumption that fixes it")
        self.factor = factor


def flipped(wall: Wall) -> Wall:
    """The same wall, seen from its other side."""
    return -wall if isinstance(wall, Ratio) else opposite(wall)


class Region:
    """An open convex set, as far as its flat walls go: a `cone` in the `space`, cut by some `curved` walls.

    >>> l, h = Ratio.symbol("l"), Ratio.symbol("h")
    >>> everywhere = Region(Space())
    >>> low = everywhere.cut([everywhere.wall(l - h)])
    >>> low.sign(l**2 - h**2), low.cut([low.wall(h - l * 2)])
    (1, None)
    """

    def __init__(self, space: Space, cone: Cone | None = None, curved: frozenset[Ratio] = frozenset()) -> None:
        self.space = space
        self.cone = cone or Cone()
        self.curved = curved

    def within(self, cone: Cone) -> "Region":
        """The same curved walls in another cone."""
        return self if cone is self.cone else Region(self.space, cone, self.curved)

    def walls(self) -> list[Wall]:
        """The flat walls, and then the curved ones. That parameters are non-negative goes unsaid."""
        return [*self.cone.walls(), *sorted(self.curved, key=repr)] if self.curved else [*self.cone.walls()]

    def as_ratio(self, wall: Wall) -> Ratio:
        """The expression that is positive inside the wall."""
        return wall if isinstance(wall, Ratio) else self.space.ratio(wall)

    def inequalities(self) -> list[Ratio]:
        """Expressions that are all positive inside, and only there."""
        return [self.as_ratio(wall) for wall in self.walls()]

    def wall(self, ratio: Ratio, keep_curved: bool = False) -> Wall:
        """The wall `ratio` >= 0, as a row where its terms can serve as coordinates."""
        _refuse_implicit(ratio)
        if len(ratio.den) > 1:
            ratio = ratio.numerator * self.sign(ratio.denominator)
        if signed_atoms(ratio):  # a coordinate is never negative
            return ratio.primitive()
        if ratio.is_linear or (not keep_curved and independent([term for _, term in ratio.terms() if term != ONE])):
            return self.space.row(ratio)
        return ratio.primitive()

    def vector(self, ratio: Ratio) -> list[Fraction]:
        """The coefficient of each coordinate in `ratio`."""
        _refuse_implicit(ratio)
        signed = [(number, term, self.sign(term)) for number, term in ratio.terms()]
        return self.space.vector((number * sign, term * sign) for number, term, sign in signed)

    def side(self, wall: Wall) -> int:
        """1 if the wall is known to hold throughout, -1 if its opposite is, and otherwise 0."""
        if not isinstance(wall, Ratio):
            return self.cone.side(wall)
        if wall in self.curved:
            return 1
        return -1 if -wall in self.curved else evident_sign(wall)

    def sign(self, ratio: Ratio) -> int:
        """The one sign that `ratio` has inside the region. Raises UnknownSign if it may have two."""
        if not ratio:
            return 0
        if sign := evident_sign(ratio):
            return sign
        number, factors = ratio.factors()
        sign = 1 if number > 0 else -1
        for factor, power in factors:
            if power % 2:
                sides = [part is not None and part.is_real for part in self.split(self.wall(factor))]
                if all(sides):
                    raise UnknownSign(factor)
                sign *= 1 if sides[0] else -1
        return sign

    def split(self, wall: Wall) -> "tuple[Region | None, Region | None]":
        """The parts on either side of the wall; None for a part with no interior."""
        inside, outside = self.halves(wall)
        if not isinstance(wall, Ratio) or inside is None or outside is None:
            return inside, outside
        if not inside.is_real:
            return None, self
        return (inside, outside) if outside.is_real else (self, None)

    def halves(self, wall: Wall) -> "tuple[Region | None, Region | None]":
        """Like `split`, but a part behind a curved wall may be empty: finding that out is slow."""
        if not isinstance(wall, Ratio):
            above, below = self.cone.split(wall)
            return self.within(above) if above else None, self.within(below) if below else None
        if side := self.side(wall):
            return (self, None) if side > 0 else (None, self)
        return Region(self.space, self.cone, self.curved | {wall}), Region(self.space, self.cone, self.curved | {-wall})

    def cut(self, walls: Iterable[Wall]) -> "Region | None":
        """The part where all the walls hold, or None if it has no interior."""
        walls = list(walls)
        cone = self.cone.cut(wall for wall in walls if not isinstance(wall, Ratio))
        if cone is None:
            return None
        sides = {wall: self.side(wall) for wall in walls if isinstance(wall, Ratio)}
        if -1 in sides.values():
            return None
        added = {wall for wall, side in sides.items() if not side}
        if not added:
            return self.within(cone)
        region = Region(self.space, cone, self.curved | added)
        return region if region.is_real else None

    def meet(self, other: "Region") -> "Region | None":
        """The intersection, or None if it has no interior."""
        if self.space is other.space and not self.curved and all(other.cone.side(row) > 0 for row in self.cone.walls()):
            return other
        walls = other.walls()
        return None if any(self.side(wall) < 0 for wall in walls) else self.cut(walls)

    @property
    def is_polyhedral(self) -> bool:
        """Whether the region is just its cone: every point of that stands for some values of the parameters."""
        return not self.curved and self.space.are_independent(self.cone.walls())

    @property
    def avoids_poles(self) -> bool:
        """Whether each wall's denominator keeps one sign. If not, the region is in two parts."""
        try:
            return all(self.sign(wall.denominator) for wall in self.inequalities() if len(wall.den) > 1)
        except UnknownSign:
            return False

    @lazy
    def is_real(self) -> bool:
        """Whether any values of the parameters lie inside: coordinates such as b and b*l are tied."""
        return self.is_polyhedral or (
            not self._is_evidently_empty() and point_exists(self.inequalities(), self._targets)
        )

    def _is_evidently_empty(self) -> bool:
        """A quick proof: two curved walls add up to something with no positive term along the cone's rays."""
        if len(self.curved) < 2 or not self.space.are_independent(self.cone.walls()):
            return False
        rays = tuple(self.cone.extended(len(self.space.coordinates)).rays)
        pairs = combinations(sorted(self.curved, key=repr), 2)
        return any(_exclude_each_other(*pair, rays, tuple(self.space.coordinates)) for pair in pairs)

    def point(self, names: Iterable[str], random: Random, extreme: bool = False) -> Point:
        """Rational values for `names` and the region's own parameters, strictly inside it.

        An `extreme` point tends to lie very near some walls, and at a very large or small scale.
        """
        return find_point(self.inequalities(), partial(self._targets, extreme=extreme), names, random)

    def centre(self) -> dict[str, Fraction]:
        """The sum of the rays, in those coordinates that are plain parameters."""
        totals = [sum(column) for column in zip(*self.cone.extended(len(self.space.coordinates)).rays, strict=True)]
        pairs = zip(self.space.coordinates, totals, strict=True)
        return {min(term.names): Fraction(total, totals[0]) for term, total in pairs if term.is_symbol}

    def _targets(self, random: Random, spread: int, extreme: bool = False) -> dict[Ratio, float]:
        """Values of the coordinates at a random point of the cone, with weights up to `spread`."""
        cone = self.cone.extended(1)
        weights = [random.randint(1, spread) / sum(ray) for ray in cone.rays]
        if extreme:
            weights = [weight * 10 ** random.choice([0, random.uniform(-_WEIGHT_DECADES, 0)]) for weight in weights]
        inside = [sum(map(mul, weights, column)) for column in zip(*cone.rays, strict=True)]
        used = axes_in(cone.walls())
        size = 10 ** random.uniform(-_SIZE_DECADES, _SIZE_DECADES) if extreme else _TYPICAL_SIZE
        scale = inside[0] if 0 in used else max((inside[axis] for axis in used), default=1) / size
        return {self.space.coordinates[axis]: inside[axis] / scale for axis in sorted(used - {0})}


def where_all_hold(whole: Region, margins: list[Ratio], keep_curved: bool = False) -> Region | None:
    """A wall that fixes the sign of a denominator must be in place before the wall that has it."""
    region = whole.cut([whole.wall(margin, keep_curved) for margin in margins if len(margin.den) == 1])
    if region is None:
        return None
    return region.cut([region.wall(margin, keep_curved) for margin in margins if len(margin.den) > 1])


def regions_within(margins: list[list[Ratio]]) -> list[Region | None]:
    """For each list, the region in which all of it is positive, or None if there is none. They share one space."""
    terms = {term for group in margins for margin in group for _, term in margin.terms() if term.names}
    curved = not independent(list(terms))
    everywhere = Region(Space())
    found = []
    for group in margins:
        region = where_all_hold(everywhere, group, curved)
        found.append(region if region is not None and region.is_real else None)
    return found


@lru_cache(maxsize=20_000)
def _exclude_each_other(first: Ratio, second: Ratio, rays: tuple[Row, ...], coordinates: tuple[Ratio, ...]) -> bool:
    for name in first.names & second.names:
        up, down = (_constant_slope(wall, name) for wall in (first, second))
        if up * down < 0:
            total = first / abs(up) + second / abs(down)
            if not total or evident_sign(total.substitute(_along_rays(rays, coordinates, total.names))) < 0:
                return True
    return False


@lru_cache(maxsize=20_000)
def _constant_slope(wall: Ratio, name: str) -> Fraction:
    return wall.derivative(name).constant or Fraction(0)


@lru_cache(maxsize=2_000)
def _along_rays(rays: tuple[Row, ...], coordinates: tuple[Ratio, ...], names: frozenset[str]) -> dict[str, Ratio]:
    """The named parameters at any point of the cone, in terms of a positive weight for each ray."""
    axes = [axis for axis, term in enumerate(coordinates) if term.is_symbol and term.names <= names]
    # If no ray ties these to the constant, it can be 1, and they are polynomials.
    is_tied = any(ray[0] and ray[axis] for ray in rays for axis in axes)

    def total(axis: int) -> Ratio:
        return sum((Ratio.symbol(f"#{k}") * ray[axis] for k, ray in enumerate(rays) if ray[axis]), ZERO)

    return {min(coordinates[axis].names): total(axis) / total(0) if is_tied else total(axis) for axis in axes}


def _refuse_implicit(ratio: Ratio) -> None:
    if any(node.op != "pow" and node.op not in SMOOTH for node in atoms_of(ratio).values()):
        raise NoTable("a wall between cases would depend on a sum, root or integral that casegen cannot close")
