"""Cut overlapping regions into disjoint cells, and join cells of one value into maximal convex ones."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from casegen._base import limits
from casegen._core.polyhedra.cone import Cone, Row, opposite
from casegen._core.polyhedra.region import Region, Wall, flipped

_VOTES = 60  # of a term, split among its undecided walls; a whole number that 1 to 6 all divide

Value = TypeVar("Value")
Key = TypeVar("Key", bound=Hashable)


def overlay(
    base: Region,
    terms: Sequence[tuple[Sequence[Wall], Value]],
    zero: Value,
    add: Callable[[Value, Value], Value],
) -> list[tuple[Region, Value]]:
    """Disjoint cells that fill `base`, each with the sum of the terms whose walls all hold in it.

    A binary space partition (Fuchs, Kedem and Naylor, 1980):
    `base` is cut by the wall that decides the most terms, until none is undecided.

    >>> from casegen._core.polyhedra.space import Space
    >>> terms = [([(1, -1)], 1), ([(2, -1)], 10)]
    >>> [total for _, total in overlay(Region(Space()), terms, 0, int.__add__)]
    [11, 10, 0]
    """
    limits.check_time()
    sides: dict[Wall, int] = {}
    total = zero
    pending = []
    for walls, value in terms:
        crossing = []
        for wall in walls:
            side = sides.get(wall)
            if side is None:
                side = sides[wall] = base.side(wall)
            if side < 0:
                break
            if not side:
                crossing.append(wall)
        else:
            if crossing:
                pending.append((crossing, value))
            else:
                total = add(total, value)
    if not pending:
        return [(base, total)]
    votes: dict[Wall, int] = {}
    for crossing, _ in pending:
        for wall in crossing:
            votes[wall] = votes.get(wall, 0) + _VOTES // len(crossing)  # a term's last wall is sure to matter
    # Flat walls go first.
    chosen = max(votes, key=lambda wall: (isinstance(wall, tuple), votes[wall] + votes.get(flipped(wall), 0)))
    cells = []
    for part, wall in zip(base.halves(chosen), (chosen, flipped(chosen)), strict=True):
        if part is not None:
            against = flipped(wall)
            rest = [([w for w in walls if w != wall], value) for walls, value in pending if against not in walls]
            cells += overlay(part, rest, total, add)
    return [(base, cells[0][1])] if all(value == cells[0][1] for _, value in cells) else cells


def merged(cells: Iterable[tuple[Region, Key]]) -> list[tuple[Region, Key]]:
    """The cells of each value as few convex regions, which depend only on the set that they fill."""
    groups: dict[tuple[Key, frozenset], list[Region]] = {}
    for region, value in cells:
        if region.is_real:
            groups.setdefault((value, region.curved), []).append(region)
    found = [(part, value) for (value, _), regions in groups.items() for part in _joined(_convex_parts(regions))]
    limits.require_within("cases", len(found), f"this has {len(found):,} cases or more")
    return found


def envelope(regions: Sequence[Region]) -> Region:
    """The envelope: the region bounded by those of the regions' walls that hold in all of them.

    The union of the regions is convex exactly if it fills its envelope (Bemporad, Fukuda and Torrisi, 2001).
    """
    rows = dict.fromkeys(row for region in regions for row in region.cone.walls())
    cone = Cone().cut(row for row in rows if all(region.cone.side(row) > 0 for region in regions))
    assert cone is not None
    return Region(regions[0].space, cone, frozenset.intersection(*(region.curved for region in regions)))


def uncovered(base: Region, regions: Sequence[Region]) -> list[Region]:
    """The parts of `base` that lie in none of the regions."""
    cells = overlay(base, [(region.walls(), True) for region in regions], False, bool.__or__)
    return [region for region, covered in cells if not covered and region.is_real]


def _convex_parts(regions: list[Region]) -> list[Region]:
    """The union of the regions as convex parts: its envelope if that has no gap, or else the parts of two halves."""
    if len(regions) < 2:
        return regions
    hull = envelope(regions)
    gaps = uncovered(hull, regions)
    if not gaps and hull.avoids_poles:
        return [hull]
    crossing = {row for region in regions for row in region.cone.walls() if not hull.cone.side(row)}
    ordered = sorted(crossing, key=lambda row: _rank(hull, row))
    # Only a wall that really bounds the set may cut it; the others are accidents of how it was built.
    chosen = next((row for row in ordered if _separates(row, regions, gaps)), ordered[0])
    halves = zip(*(region.split(chosen) for region in regions), strict=True)
    parts = []
    for half in halves:
        non_empty = [region for region in half if region is not None and region.is_real]
        parts += _convex_parts(non_empty)
    return parts


def _rank(region: Region, row: Row) -> tuple[int, int, str]:
    """Simple walls first, in an order that does not depend on the numbering of the coordinates."""
    return sum(map(bool, row)), sum(map(abs, row)), repr(region.as_ratio(row))


def _separates(row: Row, regions: list[Region], gaps: list[Region]) -> bool:
    against = opposite(row)
    inside = [region for region in regions if row in region.cone.facets]
    return any(share_a_facet(region, gap, row) for region in inside for gap in gaps if against in gap.cone.facets)


def share_a_facet(first: Region, second: Region, row: Row) -> bool:
    """Whether two regions on either side of `row` touch along a piece of it."""
    rows = [wall for region in (first, second) for wall in region.cone.walls() if wall not in (row, opposite(row))]
    around = Cone().cut(rows)
    return around is not None and not around.side(row)


def _joined(parts: list[Region]) -> list[Region]:
    """Join two parts at a time, while their union is convex."""
    if len(parts) < 3:
        return parts
    parts = sorted(parts, key=lambda part: sorted(map(repr, part.inequalities())))
    for index, first in enumerate(parts):
        for second in parts[:index]:
            if any(opposite(row) in second.cone.facets for row in first.cone.facets):
                hull = envelope([first, second])
                if not uncovered(hull, [first, second]) and hull.avoids_poles:
                    return _joined([hull, *(part for part in parts if part is not first and part is not second)])
    return parts
