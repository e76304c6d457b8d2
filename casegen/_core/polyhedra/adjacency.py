"""Which cell lies across a wall of another."""

from collections.abc import Iterator, Sequence
from operator import mul

from casegen._base.lazy import lazy
from casegen._core.polyhedra.cone import Row, opposite
from casegen._core.polyhedra.region import Region, Wall, flipped


class Adjacency:
    """The neighbours among disjoint `regions`, which are known by their positions."""

    def __init__(self, regions: Sequence[Region]) -> None:
        self._regions = regions
        self._dimension = max(region.cone.dimension for region in regions)
        self._rows = [region.cone.walls() for region in regions]
        self.having: dict[Wall, list[int]] = {}
        for index, region in enumerate(regions):
            for wall in region.walls():
                self.having.setdefault(wall, []).append(index)

    def around(self, index: int) -> Iterator[tuple[Wall, int]]:
        """A neighbour across each wall that has one, with the wall as that neighbour has it."""
        signs = self._signs[index]
        for wall in self._regions[index].walls():
            other = self._by_signs.get(signs ^ self._bits[wall]) if wall in self._bits else None
            if other is not None or (other := self.across(index, wall)) is not None:
                yield flipped(wall), other

    @lazy
    def _bits(self) -> dict[Wall, int]:
        """A bit for each flat wall between cells, which its two sides share."""
        flat = [row for row in self.having if isinstance(row, tuple)]
        inner = [row for row in flat if opposite(row) in self.having and row > opposite(row)]
        return {side: 1 << k for k, row in enumerate(inner) for side in (row, opposite(row))}

    @lazy
    def _signs(self) -> list[int]:
        """The walls that hold in the middle of each cell. Most neighbours differ in just one of them."""
        rows = [(row, bit) for row, bit in self._bits.items() if isinstance(row, tuple) and row > opposite(row)]
        middles = (self._middle(region) for region in self._regions)
        return [sum([bit for row, bit in rows if sum(map(mul, row, middle)) > 0]) for middle in middles]

    @lazy
    def _by_signs(self) -> dict[int, int]:
        return {signs: index for index, signs in enumerate(self._signs)}

    def across(self, index: int, wall: Wall) -> int | None:
        """The cell that touches the middle of this wall from the other side. For a curved wall, a likely one."""
        candidates = self.having.get(flipped(wall), ())
        if not candidates:
            return None
        region = self._regions[index]
        middle = self._middle(region, wall)
        against = {-other for other in region.curved if other != wall}
        holds: dict[Row, bool] = {}
        for candidate in candidates:
            for row in self._rows[candidate]:
                if row not in holds:
                    holds[row] = sum(map(mul, row, middle)) >= 0
                if not holds[row]:
                    break
            else:
                if against.isdisjoint(self._regions[candidate].curved):
                    return candidate
        return None

    def _middle(self, region: Region, wall: Wall | None = None) -> list[int]:
        """Uneven weights keep the point off the walls of other cells."""
        cone = region.cone.extended(self._dimension)
        mask = cone.facets[wall] if isinstance(wall, tuple) else -1
        weights = [101 + 7 * k * k if mask >> k & 1 else 0 for k in range(len(cone.rays))]
        return [sum(map(mul, weights, column)) for column in zip(*cone.rays, strict=True)]
