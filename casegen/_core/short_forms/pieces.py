"""The cells of a function, the jumps across their walls, and the wall along which it is best divided."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce

from casegen._core.algebra.formula import UNDEFINED, Formula, as_ratio, atoms_of, parts
from casegen._core.algebra.ratio import ZERO, Ratio
from casegen._core.algebra.roots import with_roots_reduced
from casegen._core.polyhedra.adjacency import Adjacency
from casegen._core.polyhedra.curved.posynomials import has_interior
from casegen._core.polyhedra.curved.signs import evident_sign, sign_factors
from casegen._core.polyhedra.region import Region, Wall, flipped
from casegen._core.syntax.operations import SMOOTH


@dataclass(frozen=True)
class Piece:
    """A cell, its value, and those of its walls that it does not own."""

    region: Region
    value: Formula
    strict: frozenset[Wall]


Crossings = dict[Wall, list[tuple[int, int]]]  # for one side of each wall, pairs of cells inside and outside it


def is_constant(pieces: list[Piece]) -> bool:
    return all(piece.value == pieces[0].value for piece in pieces)


def is_explicit(value: Formula) -> bool:
    """Sums, roots and integrals differ from cell to cell, and nothing is gained by subtracting them."""
    return value != UNDEFINED and all(
        (node.op == "pow" or node.op in SMOOTH) and all(map(is_explicit, parts(node)))
        for node in atoms_of(as_ratio(value)).values()
    )


def is_one_surface(margin: Ratio) -> bool:
    """Whether `margin` has no pole, and no second factor that can be zero, so that its sign tells the side."""
    return bool(evident_sign(margin.denominator)) and len(sign_factors(margin)) < 2


def divided(jump: Ratio, margin: Ratio) -> tuple[int, Ratio]:
    """k and g, such that the jump is g*margin^k with k as large as can be."""
    unrooted = _roots_as_parameters(margin)
    rest, margin, order = jump.substitute(unrooted), margin.substitute(unrooted), 0
    while rest and margin.numerator.names and (rest.numerator / margin.numerator).den.is_one():
        rest, order = rest / margin, order + 1
    return order, with_roots_reduced(rest)


def _roots_as_parameters(margin: Ratio) -> dict[str, Ratio]:
    """With r = sqrt(H/a) in a wall, H is a*r^2. That makes the jump a polynomial in r, which the wall can divide."""
    found: dict[str, Ratio] = {}
    for name, node in atoms_of(margin).items():
        base, exponent = map(as_ratio, parts(node)) if node.op == "pow" else (ZERO, ZERO)
        if exponent.constant == Fraction(1, 2) and len(base.num) == 1 and not base.names & found.keys():
            for parameter in sorted(base.names - {*base.atom_names}):
                if base.degree([parameter]) == 1:
                    found[parameter] = Ratio.symbol(name) ** 2 / base.derivative(parameter)
                    break
    return found


def crossings_of(pieces: list[Piece]) -> Crossings:
    """The walls across which the value changes."""
    adjacency = Adjacency([piece.region for piece in pieces])
    found: Crossings = {}
    for wall, indices in adjacency.having.items():
        side = flipped(wall) if flipped(wall) in found else wall
        for index in indices:
            if (other := adjacency.across(index, wall)) is not None:
                pair = (index, other) if side == wall else (other, index)
                if pair not in found.setdefault(side, []):
                    found[side].append(pair)
    return {wall: pairs for wall, pairs in found.items() if any(pieces[i].value != pieces[j].value for i, j in pairs)}


def _jump(pieces: list[Piece], pair: tuple[int, int]) -> Ratio:
    return as_ratio(pieces[pair[0]].value) - as_ratio(pieces[pair[1]].value)


def even_jumps(pieces: list[Piece], crossings: Crossings) -> Iterator[tuple[Wall, Ratio]]:
    """The walls that run right through the domain with one jump, and that jump."""
    for wall, pairs in crossings.items():
        if all(piece.region.side(wall) for piece in pieces):
            jump = _jump(pieces, pairs[0])
            if all(_jump(pieces, pair) == jump for pair in pairs[1:]):
                yield wall, jump


def without(pieces: list[Piece], jumps: dict[Wall, Ratio]) -> list[Piece]:
    """The pieces less each jump that is switched on in them."""

    def rest(piece: Piece) -> Ratio:
        return as_ratio(piece.value) - sum((jump for w, jump in jumps.items() if piece.region.side(w) > 0), ZERO)

    return [replace(piece, value=rest(piece)) for piece in pieces]


def dividing_walls(pieces: list[Piece], crossings: Crossings | None) -> list[Wall]:
    """First the wall after which the fewest others are uneven. One may cut through cells only if it is flat."""
    clean = _clean_walls(pieces)
    if curved := [wall for wall in clean if isinstance(wall, Ratio)]:
        return [curved[0]]
    if not crossings:
        return clean[:1]
    unevenness = _unevenness_after(pieces, crossings)
    as_margin = pieces[0].region.as_ratio
    flat = [wall for wall in crossings if isinstance(wall, tuple) and is_one_surface(as_margin(wall))]
    return sorted(flat, key=unevenness)


def _clean_walls(pieces: list[Piece]) -> list[Wall]:
    """The walls that have cells on both sides and cut through none, the commonest first."""
    as_margin = pieces[0].region.as_ratio
    counts = Counter(wall for piece in pieces for wall in piece.region.walls())
    shared = (wall for wall, _ in counts.most_common() if flipped(wall) in counts and is_one_surface(as_margin(wall)))
    return [wall for wall in shared if all(piece.region.side(wall) for piece in pieces)]


def _unevenness_after(pieces: list[Piece], crossings: Crossings) -> Callable[[Wall], int]:
    """The cost of dividing at a wall: the cells that it cuts, and the jumps that are left in either half."""
    jumps = {wall: [(pair, _jump(pieces, pair)) for pair in pairs] for wall, pairs in crossings.items()}
    sides = {wall: [piece.region.side(wall) for piece in pieces] for wall in crossings}
    cut = {wall: [index for index, side in enumerate(found) if not side] for wall, found in sides.items()}

    def cost_within(is_in: list[bool], wall: Wall) -> int:
        found = {jump for (i, j), jump in jumps[wall] if is_in[i] and is_in[j]} - {ZERO}
        if not found:
            return 0
        is_even = len(found) == 1 and not any(is_in[index] for index in cut[wall])
        return 2 if is_even else 3 + 2 * len(found)  # an even jump can be written as one term

    def unevenness(wall: Wall) -> int:
        total = len(cut[wall])
        for sign in (1, -1):
            is_in = [side != -sign for side in sides[wall]]
            for other in jumps.keys() - {wall}:
                total += cost_within(is_in, other)
        return total

    return unevenness


def with_implied_walls(pieces: list[Piece]) -> list[Piece]:
    """Each cell with those of the others' curved walls that plainly hold in it, such as v^2 <= L*a."""
    curved = {wall for piece in pieces for wall in piece.region.curved if len(wall.num) == 2}
    found = []
    for piece in pieces:
        region = piece.region
        unknown = (wall for wall in curved if not region.side(wall))
        implied = {wall for wall in unknown if has_interior([*region.inequalities(), -wall]) is False}
        found.append(replace(piece, region=Region(region.space, region.cone, region.curved | implied)))
    return found


def may_own(pieces: list[Piece], wall: Wall) -> bool:
    """Whether the cells inside the wall give the value on it."""
    touching = [piece for piece in pieces if wall in piece.region.walls()]
    return not any(
        wall in piece.strict
        or piece.value == UNDEFINED
        or divided(as_ratio(piece.value).denominator, piece.region.as_ratio(wall))[0]
        for piece in touching
    )


def part_within(pieces: list[Piece], wall: Wall) -> list[Piece]:
    """The pieces, or their parts, on the inner side of the wall."""
    found = []
    for piece in pieces:
        if side := piece.region.side(wall):
            if side > 0:
                found.append(piece)
        elif (half := piece.region.halves(wall)[0]) is not None:
            found.append(replace(piece, region=half))
    return found


def clampable(pieces: list[Piece], crossings: Crossings) -> Iterator[tuple[Wall, str, Ratio]]:
    """A wall, a parameter and a denominator, if beyond the wall only the denominator still depends on the parameter.

    The volume within a time t stops growing with the height h once h passes t/2, since the rest is out of reach.
    """
    values = [as_ratio(piece.value) for piece in pieces]
    for value, piece in zip(values, pieces, strict=True):
        if len(value.den) > 1 or value.atom_names or piece.region.curved:
            return
    common = reduce(lambda first, second: first * (second / first).numerator, {value.denominator for value in values})
    for side in (side for wall in crossings for side in (wall, flipped(wall))):
        margin = pieces[0].region.as_ratio(side)
        sides = [piece.region.side(side) for piece in pieces]
        if not all(sides) or not margin.is_linear or margin.atom_names:
            continue
        if any(piece.strict & {side, flipped(side)} for piece in pieces):
            continue
        used = _names_in_walls_beyond(pieces[0].region, crossings, sides)
        for value, sign in zip(values, sides, strict=True):
            if sign < 0:
                used.update((value * common).names)
        yield from ((side, name, common) for name in sorted(margin.names - used))


def _names_in_walls_beyond(region: Region, crossings: Crossings, sides: list[int]) -> set[str]:
    """The names in the walls between two cells whose `sides` are both negative."""
    names: set[str] = set()
    for wall, pairs in crossings.items():
        if any(sides[i] < 0 and sides[j] < 0 for i, j in pairs):
            names |= region.as_ratio(wall).names
    return names
