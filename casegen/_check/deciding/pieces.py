"""The parts of a claim's region in which each of its expressions has one formula, and small points inside them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from random import Random

from casegen._base.errors import CasegenError, NoTable
from casegen._check.claims.scope import Scope
from casegen._core.algebra.formula import UNDEFINED, Formula, as_ratio, fold, free_names, substitute
from casegen._core.algebra.ratio import ONE, Ratio
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.engine.deriver import Deriver
from casegen._core.polyhedra.curved.points import all_positive
from casegen._core.polyhedra.piecewise import Cells, jointly
from casegen._core.polyhedra.region import Region, UnknownSign, regions_within
from casegen._core.syntax.tree import Node

_DRAWS = 6  # random points of a region, from which the simple ones are made
_WHOLE_TRIES = 3000  # guesses at a point with whole sizes, of which a narrow region lets few through
_SIMPLE_TRIES = 1000  # the first guesses have small numbers only; later, every fourth keeps drawn values too
_EXTREME_DRAWS = 4 * _DRAWS  # points very near a wall or at a far scale, where a slip may show that hides elsewhere
_SMALL_VALUES = (*map(Fraction, (1, 2, 2, 3, 4, 4, 6, 8, 12)), Fraction(1, 2))  # mostly even, so that halves are whole
# Denominators and lengths to round to: each small one, and then ever larger ones for a narrow region.
_LEVELS = (*range(1, 13), *(round(12 * 1.5**k) for k in range(1, 200)))


@dataclass(frozen=True)
class ClaimedPiece:
    region: Region
    values: tuple[Formula, ...]
    open_walls: frozenset[Ratio] = frozenset()  # these are not part of it

    def sign(self, polynomial: Ratio) -> int:
        """0 unless it has one sign throughout."""
        try:
            return self.region.sign(polynomial)
        except UnknownSign:
            return 0


def pieces_of(scope: Scope, when: Node, *nodes: Node, underived: Sequence[Node] = ()) -> list[ClaimedPiece]:
    """Inside the model's assumptions and what the `underived` nodes need, with the claim's `at` put in."""
    domain, deriver = scope.system.engine.setting(when, *nodes, *underived)
    deriver.open_walls.clear()
    claimed = cells_where(deriver, when)
    cells = jointly(deriver.base, [claimed, domain.cells, *map(deriver.value, nodes)])
    strict = domain.open_walls.union(deriver.open_walls)
    found = [ClaimedPiece(region, values[2:], strict) for region, values in cells if region.is_real]
    if not (fixed := scope.substitutions):
        return found
    kept = (_with_fixed(piece, fixed) for piece in found)
    return [piece for piece in kept if piece is not None]


def _with_fixed(piece: ClaimedPiece, fixed: dict[str, Ratio]) -> ClaimedPiece | None:
    """The piece with the `fixed` values put in, or None if they lie outside it."""
    signs = map(Ratio.symbol, fixed)  # a region takes it for granted that no parameter is negative
    walls = {wall: substitute(wall, fixed) for wall in (*piece.region.inequalities(), *signs)}
    if any(wall == UNDEFINED for wall in walls.values()):
        raise CasegenError("with the values of 'at', a wall between cases divides by zero")
    margins = {old: value_at(new, {}) for old, new in walls.items() if not free_names(new)}
    for wall, margin in margins.items():
        if not margin or margin.number < 0:
            return None
        if margin.number == 0 and wall in piece.open_walls:
            return None
    remaining = [as_ratio(new) for old, new in walls.items() if old not in margins]
    (region,) = regions_within([remaining])
    values = tuple(substitute(value, fixed) for value in piece.values)
    open_walls = frozenset(as_ratio(walls[wall]).primitive() for wall in walls.keys() & piece.open_walls)
    return ClaimedPiece(region, values, open_walls) if region else None


def cells_where(deriver: Deriver, condition: Node) -> Cells:
    """Where it holds. The parts of an "and" are met one by one, which spares the work on where it does not."""
    if condition.op != "and":
        return [cell for cell in deriver.value(condition) if cell[1] == ONE]
    parts = [cells_where(deriver, part) for part in condition.args]
    return [(region, ONE) for region, _ in jointly(deriver.base, parts)]


def whole_numbers(scope: Scope, *nodes: Node) -> list[Ratio]:
    return [as_ratio(substitute(fold(bound), scope.substitutions)) for bound in scope.spec.whole_numbers(*nodes)]


def free_parameters(scope: Scope, *nodes: Node) -> list[str]:
    fixed, used = scope.substitutions, scope.names_in(*nodes)
    names = {*used, *(name for key, value in fixed.items() for name in free_names(value))} - fixed.keys()
    return [name for name in scope.parameters if name in names]


def completed(scope: Scope, point: Point) -> tuple[Point, bool]:
    """With the parameters that `at` gives, and whether those are exact."""
    values = {name: value_at(formula, point) for name, formula in scope.substitutions.items()}
    full = {**point, **{name: value.number for name, value in values.items() if value}}
    is_exact = all(value and value.exact for value in values.values())
    return {name: full[name] for name in scope.parameters if name in full}, is_exact


def label_at(scope: Scope, point: Point) -> str | None:
    """The derived case that a complete point is in. None if the quantity has no table of cases."""
    with suppress(NoTable):
        for label, region, _ in scope.system.cells(scope.claim.text("quantity"), scope.quantity):
            margins = (value_at(wall, point) for wall in region.inequalities())
            if all(margin is not None and margin.number >= 0 for margin in margins):
                return label
    return None


def small_points(region: Region, names: Sequence[str], wholes: Sequence[Ratio] = ()) -> Iterator[Point]:
    """Points strictly inside, the simplest first, at which the `wholes` are whole numbers."""
    walls = region.inequalities()
    drawn = [region.point(names, Random(seed)) for seed in range(_DRAWS)]
    if wholes and names:
        random, sizes = Random(0), set().union(*(whole.names for whole in wholes))
        for attempt in range(_WHOLE_TRIES):
            is_all_small = attempt < _SIMPLE_TRIES or attempt % 4 < 3
            point = dict(drawn[attempt % _DRAWS])
            for name in point:
                if is_all_small or name in sizes:
                    point[name] = random.choice(_SMALL_VALUES)
            if are_whole(wholes, point) and all_positive(walls, point):
                yield point
        return
    simple = [next(_roundings(point, walls), point) for point in drawn]
    yield from sorted(simple, key=lambda point: sum(v.numerator + 2 * v.denominator for v in point.values()))
    yield from drawn
    yield from (region.point(names, Random(seed), extreme=True) for seed in range(_EXTREME_DRAWS))


def are_whole(wholes: Sequence[Ratio], point: Point) -> bool:
    values = (value_at(whole, point) for whole in wholes)
    return all(value is not None and value.exact and value.number.denominator == 1 for value in values)


def _roundings(point: Point, walls: list[Ratio]) -> Iterator[Point]:
    """Lengths are scaled to whole numbers where the walls allow it; shares get a small denominator."""
    with_constant = [wall for wall in walls if any(unit == ONE for _, unit in wall.terms())]
    bounded = {name for wall in with_constant for name in free_names(wall)}
    largest = max((value for name, value in point.items() if name not in bounded), default=1)
    for level in _LEVELS:
        short = {name: value.limit_denominator(level) for name, value in point.items()}
        whole = {name: Fraction(round(value * level / largest)) for name, value in point.items() if name not in bounded}
        yield from (near for near in (short | whole, short) if all(near.values()) and all_positive(walls, near))
