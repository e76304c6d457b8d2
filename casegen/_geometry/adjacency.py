"""Which cell lies across a wall of another."""

from collections.abc import Sequence
from operator import mul

from casegen._geometry.cone import Row
from casegen._geometry.region import Region, Wall, flipped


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

    def _middle(self, region: Region, wall: Wall) -> list[int]:
        """Uneven weights keep the point off the walls of other cells."""
        cone = region.cone.extended(self._dimension)
        mask = cone.facets[wall] if isinstance(wall, tuple) else -1
        weights = [(101 + 7 * k * k) * (mask >> k & 1) for k in range(len(cone.rays))]
        return [sum(map(mul, weights, column)) for column in zip(*cone.rays, strict=True)]
