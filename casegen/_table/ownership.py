"""Which case owns a wall."""

from functools import lru_cache

from casegen._algebra.ratio import Ratio
from casegen._engine.engine import Derivation
from casegen._geometry.region import Region, Wall


def strict_walls(derivation: Derivation) -> list[frozenset[Wall]]:
    """For each cell, the walls that it does not own."""
    return [open_walls_of(region, derivation.open_walls) for region, _ in derivation.cells]


def open_walls_of(region: Region, jumps: frozenset[Ratio]) -> frozenset[Wall]:
    """Those walls of the region that are among the `jumps` which the engine noted."""
    if not jumps:
        return frozenset()
    strict = set(map(_cleared, jumps))
    return frozenset(wall for wall in region.walls() if _cleared(region.as_ratio(wall)) in strict)


@lru_cache(maxsize=5000)
def _cleared(wall: Ratio) -> Ratio:
    """Without factors that are plain parameters, so that c - c/l and c*l - c are known to be one wall."""
    if len(wall.den) > 1 or len(wall.num) < 2 or wall.atom_names:
        return wall
    return Ratio(wall.ring, wall.num / wall.num.term_content()).primitive()
