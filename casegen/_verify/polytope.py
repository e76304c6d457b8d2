"""Fixed rational polytopes as lists of vertices: clip them, triangulate them, and integrate over the simplices."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations_with_replacement, product
from math import factorial

from flint import fmpq, fmpq_mat, fmpq_mpoly


class Polytope:
    def __init__(self, vertices: list[tuple[fmpq, ...]], planes: list[int], plane_count: int) -> None:
        """`planes` has, for each vertex, a bit for each bounding plane that it lies on."""
        self.vertices = vertices
        self.planes = planes
        self.plane_count = plane_count

    @staticmethod
    def box(ranges: Sequence[tuple[fmpq, fmpq]]) -> "Polytope":
        corners = list(product((0, 1), repeat=len(ranges)))
        vertices = [tuple(ends[end] for ends, end in zip(ranges, corner, strict=True)) for corner in corners]
        planes = [sum(1 << (2 * axis + end) for axis, end in enumerate(corner)) for corner in corners]
        return Polytope(vertices, planes, 2 * len(ranges))

    def halves(self, form: fmpq_mpoly) -> "tuple[Polytope | None, Polytope | None]":
        """The parts where the linear `form` is at least zero, and where it is below."""
        heights = [form(*vertex) for vertex in self.vertices]
        above = [k for k, height in enumerate(heights) if height > 0]
        below = [k for k, height in enumerate(heights) if height < 0]
        if not below or not above:
            return (None, self) if below else (self, None)
        bit = 1 << self.plane_count
        cut = [(self.vertices[k], self.planes[k] | bit) for k, height in enumerate(heights) if height == 0]
        for a, b in product(above, below):
            common = self.planes[a] & self.planes[b]
            if (
                common.bit_count() >= len(self.vertices[0]) - 1
                and sum(on & common == common for on in self.planes) == 2
            ):
                share = heights[a] / (heights[a] - heights[b])
                crossing = tuple(u + share * (v - u) for u, v in zip(self.vertices[a], self.vertices[b], strict=True))
                cut.append((crossing, common | bit))

        def part(kept: list[int]) -> Polytope:
            corners = cut + [(self.vertices[k], self.planes[k]) for k in kept]
            return Polytope([vertex for vertex, _ in corners], [on for _, on in corners], self.plane_count + 1)

        return part(above), part(below)

    def simplices(self) -> list[tuple[int, ...]]:
        """Join each face's first vertex to the triangulations of the facets that it is not on."""
        on_plane = [
            sum(1 << k for k, on in enumerate(self.planes) if on >> plane & 1) for plane in range(self.plane_count)
        ]

        @cache
        def triangulated(face: int) -> list[tuple[int, ...]]:
            apex = (face & -face).bit_length() - 1
            if face == 1 << apex:
                return [(apex,)]
            smaller = {face & vertices for vertices in on_plane} - {face, 0}
            facets = [part for part in smaller if not any(part != other and part & other == part for other in smaller)]
            return [(apex, *simplex) for facet in facets if not facet >> apex & 1 for simplex in triangulated(facet)]

        return triangulated((1 << len(self.vertices)) - 1)

    def integral(self, polynomial: fmpq_mpoly) -> fmpq:
        dimension, degree = len(self.vertices[0]), int(polynomial.total_degree())
        if degree < 0:
            return fmpq(0)
        nodes, weights = _cubature(dimension, degree // 2)
        total = fmpq(0)
        lifted = [[*vertex, 1] for vertex in self.vertices]
        for simplex in self.simplices():
            corners = fmpq_mat([lifted[k] for k in simplex])
            points = (nodes * corners).tolist() if degree else [lifted[0]]
            total += abs(corners.det()) * sum(
                weight * polynomial(*point[:-1]) for weight, point in zip(weights, points, strict=True)
            )
        return total


@cache
def _cubature(dimension: int, order: int) -> tuple[fmpq_mat, list[fmpq]]:
    """Barycentric nodes and weights, exact up to degree 2*order + 1 (Grundmann and Moeller, 1978)."""
    degree = 2 * order + 1
    nodes, weights = [], []
    for level in range(order + 1):
        scale = degree + dimension - 2 * level
        weight = fmpq(
            (-1) ** level * scale**degree, 4**order * factorial(level) * factorial(degree + dimension - level)
        )
        for counts in _compositions(order - level, dimension + 1):
            nodes.append([fmpq(2 * count + 1, scale) for count in counts])
            weights.append(weight)
    return fmpq_mat(nodes), weights


def _compositions(total: int, parts: int) -> Iterator[list[int]]:
    return (
        [chosen.count(part) for part in range(parts)] for chosen in combinations_with_replacement(range(parts), total)
    )
