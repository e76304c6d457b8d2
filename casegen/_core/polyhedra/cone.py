"""Polyhedral cones by the double description method (Motzkin, Raiffa, Thompson and Thrall, 1953).

A cone is full-dimensional, lies in the non-negative orthant, and is kept as its facets and its extreme rays together.
With both at hand, "has it an interior?" and "is this row redundant?" are integer sign tests.
A row (a, b, ...) means a*x0 + b*x1 + ... >= 0. Rows end at their last non-zero entry, and a cone is
unconstrained (x >= 0) in coordinates past its dimension, so a space can gain coordinates at any time.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import zip_longest
from math import gcd, lcm
from operator import mul

Row = tuple[int, ...]


def normalised(entries: Sequence[int]) -> Row:
    """The primitive row: divided by its greatest common divisor, and without trailing zeros.

    >>> normalised([4, -6, 0])
    (2, -3)
    """
    end = len(entries)
    while end and not entries[end - 1]:
        end -= 1
    divisor = gcd(*entries)
    return tuple(entries[:end]) if divisor <= 1 else tuple([entry // divisor for entry in entries[:end]])


def integer_row(entries: Sequence[Fraction | int]) -> Row:
    """The primitive row with these proportions."""
    pairs = [entry.as_integer_ratio() for entry in entries]
    scale = lcm(*[below for _, below in pairs])
    return normalised([above * (scale // below) for above, below in pairs])


@lru_cache(maxsize=20_000)
def opposite(row: Row) -> Row:
    """The other side of the same hyperplane."""
    return tuple([-entry for entry in row])


def entry(row: Row, axis: int) -> int:
    """A row's entry, which is 0 past its end."""
    return row[axis] if axis < len(row) else 0


def axes_in(rows: Iterable[Row]) -> set[int]:
    """Those in which some row has an entry."""
    return {axis for row in rows for axis, number in enumerate(row) if number}


def eliminated(row: Row, pivot: Row, axis: int) -> Row:
    """`row` on the hyperplane `pivot` = 0, written without coordinate `axis`."""
    if axis >= len(row) or not (b := row[axis]):
        return row
    a = pivot[axis]
    if a < 0:
        a, b = -a, -b
    return normalised([a * own - b * other for own, other in zip_longest(row, pivot, fillvalue=0)])


def facets_among(candidates: Iterable[tuple[Row, int]]) -> dict[Row, int]:
    """The rows whose sets of tight rays (bit masks) are maximal: the irredundant ones."""
    kept: dict[Row, int] = {}
    for row, mask in sorted(candidates, key=lambda candidate: -candidate[1].bit_count()):
        for other in kept.values():
            if mask & other == mask:
                break
        else:
            kept[row] = mask
    return kept


class Cone:
    """`facets` maps each irredundant row to the bit mask of the `rays` that lie on it."""

    __slots__ = ("_sides", "_walls", "dimension", "facets", "rays")

    def __init__(self, dimension: int = 0, facets: dict[Row, int] | None = None, rays: Sequence[Row] = ()) -> None:
        self.dimension = dimension
        self.facets = facets or {}
        self.rays = rays
        self._sides: dict[Row, int] = {}
        self._walls: list[Row] | None = None

    def extended(self, dimension: int) -> "Cone":
        """The product with the non-negative half-line, in each coordinate up to `dimension`."""
        cone = self
        while cone.dimension < dimension:
            unit, count = (0,) * cone.dimension + (1,), len(cone.rays)
            facets = {row: mask | 1 << count for row, mask in cone.facets.items()}
            facets[unit] = (1 << count) - 1
            cone = Cone(cone.dimension + 1, facets, [*((*ray, 0) for ray in cone.rays), unit])
        return cone

    def side(self, row: Row) -> int:
        """1 if `row` holds on the whole cone, -1 if nowhere inside it, 0 if it cuts through."""
        if row in self.facets:
            return 1
        if row not in self._sides:
            values = [sum(map(mul, row, ray)) for ray in self.rays]
            values += row[self.dimension :]
            self._sides[row] = 1 if min(values, default=0) >= 0 else -1 if max(values) <= 0 else 0
        return self._sides[row]

    def split(self, row: Row) -> "tuple[Cone | None, Cone | None]":
        """The parts where `row` is positive and negative; None for a part with no interior.

        >>> above, below = Cone().split((1, -2))
        >>> above.rays, below.rays
        ([(2, 1), (1, 0)], [(2, 1), (0, 1)])
        """
        return self._parts(row, both=True)

    def cut(self, rows: Iterable[Row]) -> "Cone | None":
        """The part where all the rows hold, or None if it has no interior."""
        cone: Cone | None = self
        for row in rows:
            if cone is None:
                break
            if row not in cone.facets:
                cone = cone._parts(row, both=False)[0]
        return cone

    def _parts(self, row: Row, both: bool) -> "tuple[Cone | None, Cone | None]":
        """One step of the double description method.

        Rays on the wanted side stay. Each adjacent pair u, d with row(u) > 0 > row(d) gives the new ray
        row(u)*d - row(d)*u on the hyperplane.
        """
        cone = self.extended(len(row))
        values = [sum(map(mul, row, ray)) for ray in cone.rays]
        above = [index for index, value in enumerate(values) if value > 0]
        below = [index for index, value in enumerate(values) if value < 0]
        if not below:
            return self, None
        if not above:
            return None, self
        rows, masks = list(cone.facets), list(cone.facets.values())
        tight = _transposed(masks, len(values))
        on_wall = [(cone.rays[index], tight[index]) for index, value in enumerate(values) if not value]
        for up in above:
            for down in below:
                shared = tight[up] & tight[down]
                if shared.bit_count() >= cone.dimension - 2 and _span_an_edge(shared, masks, len(values)):
                    ray = [
                        values[up] * b - values[down] * a for a, b in zip(cone.rays[up], cone.rays[down], strict=True)
                    ]
                    divisor = gcd(*ray)
                    on_wall.append((tuple([part // divisor for part in ray]), shared))

        def part(wall: Row, kept: list[int]) -> Cone:
            rays = on_wall + [(cone.rays[index], tight[index]) for index in kept]
            masks = _transposed([on for _, on in rays], len(rows))
            candidates = [(wall, (1 << len(on_wall)) - 1), *zip(rows, masks, strict=True)]
            return Cone(cone.dimension, facets_among(candidates), [ray for ray, _ in rays])

        return part(row, above), part(opposite(row), below) if both else None

    def walls(self) -> list[Row]:
        """The facets other than the orthant's own."""
        if self._walls is None:
            self._walls = [row for row in self.facets if min(row) < 0]
        return self._walls

    def shadow(self, axis: int) -> "Cone":
        """The projection along `axis`, which is left unconstrained, by Fourier-Motzkin elimination."""
        lower = [row for row in self.facets if entry(row, axis) > 0]
        rows = [row for row in self.facets if not entry(row, axis)]
        rows += [eliminated(high, low, axis) for high in self.facets if entry(high, axis) < 0 for low in lower]
        cone = Cone().cut(rows)
        assert cone is not None
        return cone


def _transposed(masks: list[int], count: int) -> list[int]:
    """Incidence the other way round: for each of `count` bits, the mask of the positions whose mask has it."""
    found = [0] * count
    for position, mask in enumerate(masks):
        bit = 1 << position
        while mask:
            highest = mask.bit_length() - 1
            found[highest] |= bit
            mask ^= 1 << highest
    return found


def _span_an_edge(shared: int, masks: list[int], count: int) -> bool:
    """The combinatorial test of adjacency: whether only two rays lie on all the facets in `shared`."""
    common = (1 << count) - 1
    while shared:
        lowest = shared & -shared
        common &= masks[lowest.bit_length() - 1]
        shared ^= lowest
    return common.bit_count() == 2
