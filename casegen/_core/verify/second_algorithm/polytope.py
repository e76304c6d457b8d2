"""Fixed rational polytopes as lists of vertices: clip them, triangulate them, and integrate over the simplices."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import accumulate, product
from math import comb, factorial, prod
from operator import mul

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_poly

from casegen._base.work import spend
from casegen._core.verify.second_algorithm.law import Stretch, T, distinct


class Polytope:
    """A convex polytope with an interior.

    >>> from flint import fmpq_mpoly_ctx
    >>> x, y = fmpq_mpoly_ctx.get(("x", 2), "lex").gens()
    >>> triangle, _ = Polytope.box([(fmpq(0), fmpq(1))] * 2).halves(x - y)
    >>> triangle.integral(x * y)
    1/8
    >>> triangle.profile(x**0, x + y)
    [(0, 1, 1/2*x), (1, 2, (-1/2)*x + 1)]
    """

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
        """The parts where the linear `form` is at least zero, and where it is below: a step of double description."""
        spend(5 * len(self.vertices))
        heights = [form(*vertex) for vertex in self.vertices]
        above = [k for k, height in enumerate(heights) if height > 0]
        below = [k for k, height in enumerate(heights) if height < 0]
        if not below or not above:
            return (None, self) if below else (self, None)
        spend(len(above) * len(below) + 10 * len(heights))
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

    def integral(self, polynomial: fmpq_mpoly) -> fmpq:
        if len(self.vertices[0]) == 1:
            low, high = self.extent(polynomial.context().gen(0))
            primitive = polynomial.integral(0)
            return primitive(high) - primitive(low)
        if polynomial.is_zero():
            return fmpq(0)
        if polynomial.total_degree() <= 1:  # its mean on a simplex is that at the vertices
            heights = [polynomial(*vertex) for vertex in self.vertices]
            total = sum(size * sum([heights[k] for k in simplex]) for simplex, size in self._sizes())
            return total / factorial(len(self.vertices[0]) + 1)
        return sum((mass for _, _, mass in self._moments(polynomial)), fmpq(0))

    def extent(self, form: fmpq_mpoly) -> tuple[fmpq, fmpq]:
        heights = [form(*vertex) for vertex in self.vertices]
        return min(heights), max(heights)

    def profile(self, weight: fmpq_mpoly, form: fmpq_mpoly) -> list[Stretch]:
        """The density of the linear `form`, if the polytope has the density `weight`.

        On a simplex whose weight is a product of powers of the barycentric coordinates, that is a B-spline. Its
        knots are the heights of the vertices, each once more than its power (Curry and Schoenberg, 1966).
        """
        if len(self.vertices[0]) == 1:
            line = univariate(form, 0)
            return [(*self.extent(form), univariate(weight, 0)((T - line[0]) / line[1]) / abs(line[1]))]
        heights = [form(*vertex) for vertex in self.vertices]
        levels = distinct(heights)
        ranks = [levels.index(height) for height in heights]
        masses: dict[tuple[int, ...], fmpq] = defaultdict(fmpq)
        for simplex, powers, mass in self._moments(weight):
            repeated = [ranks[vertex] for vertex, power in zip(simplex[1:], powers, strict=True) for _ in range(power)]
            masses[tuple(sorted([ranks[vertex] for vertex in simplex] + repeated))] += mass
        terms: list[dict[int, fmpq]] = [defaultdict(fmpq) for _ in levels]
        for knots, mass in masses.items():
            spend(5 * len(knots) ** 2)
            for rank, power, coefficient in _truncated_powers(levels, knots):
                terms[rank][power] += mass * coefficient
        changes = (
            fmpq_poly([by_power[power] for power in range(max(by_power, default=-1) + 1)])(level - T)
            for level, by_power in zip(levels, terms, strict=True)
        )
        return list(zip(levels, levels[1:], accumulate(changes), strict=False))

    def _moments(self, polynomial: fmpq_mpoly) -> Iterator[tuple[tuple[int, ...], Sequence[int], fmpq]]:
        """Each simplex with each term in its barycentric coordinates (but the first): its powers and its integral.

        By Dirichlet's formula, that of a product of powers a, b, ... is |det| a! b! ... / (dimension + a + b + ...)!.
        """
        dimension, ring = len(self.vertices[0]), polynomial.context()
        units = [tuple(int(axis == k) for axis in range(1, dimension + 1)) for k in range(dimension + 1)]
        for simplex, size in self._sizes():
            local = polynomial
            if not polynomial.is_constant():
                sides = zip(*(self.vertices[k] for k in simplex), strict=True)
                steps = ([first, *[end - first for end in ends]] for first, *ends in sides)
                local = polynomial.compose(*(ring.from_dict(dict(zip(units, step, strict=True))) for step in steps))
            spend(15 * len(local) + 10 * dimension**2)
            for powers, coefficient in local.terms():
                yield simplex, powers, size * coefficient * _dirichlet(dimension, powers)

    def _sizes(self) -> Iterator[tuple[tuple[int, ...], fmpq]]:
        """Each simplex, with its volume times the factorial of the dimension."""
        lifted = [[*vertex, 1] for vertex in self.vertices]
        spend(len(lifted) ** 2)
        for simplex in _simplices(tuple(self.planes)):
            spend(len(simplex) ** 2)
            yield simplex, abs(fmpq_mat([lifted[k] for k in simplex]).det())


@lru_cache(maxsize=5000)
def _simplices(planes: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The pulling triangulation: join each face's first vertex to the simplices of the facets that lack it."""
    on_plane = [
        sum(1 << k for k, on in enumerate(planes) if on >> plane & 1) for plane in range(max(planes).bit_length())
    ]

    @cache
    def triangulated(face: int) -> list[tuple[int, ...]]:
        apex = (face & -face).bit_length() - 1
        if face == 1 << apex:
            return [(apex,)]
        smaller = {face & vertices for vertices in on_plane} - {face, 0}
        facets = [part for part in smaller if not any(part != other and part & other == part for other in smaller)]
        return [(apex, *simplex) for facet in facets if not facet >> apex & 1 for simplex in triangulated(facet)]

    return triangulated((1 << len(planes)) - 1)


def univariate(polynomial: fmpq_mpoly, axis: int) -> fmpq_poly:
    """For a polynomial that has no other coordinate."""
    by_power = {int(powers[axis]): coefficient for powers, coefficient in polynomial.terms()}
    return fmpq_poly([by_power.get(power, 0) for power in range(max(by_power, default=-1) + 1)])


@lru_cache(maxsize=10_000)
def _dirichlet(dimension: int, powers: tuple[int, ...]) -> fmpq:
    return fmpq(prod(map(factorial, powers)), factorial(dimension + sum(powers)))


def _truncated_powers(levels: list[fmpq], knots: tuple[int, ...]) -> Iterator[tuple[int, int, fmpq]]:
    """The B-spline of area 1 on these ranks in `levels`, as terms c (knot - t)^power that start at each knot.

    With K knots, it is 1 - K times the sum of the residues of (s - t)^(K - 2) / product(s - knot) to the left of t.
    """
    counts, degree = Counter(knots), len(knots) - 2
    for rank, times in counts.items():
        if rank == knots[-1] == len(levels) - 1:
            continue  # nothing lies past the last level
        gaps = [(levels[rank] - levels[other], count) for other, count in counts.items() if other != rank]
        series = [(-degree - 1) / prod([gap**count for gap, count in gaps])]
        sums = [sum(count * (-1 / gap) ** order for gap, count in gaps) for order in range(1, times)]
        for order in range(1, times):  # Newton's identities give the Taylor series of the other factors
            series.append(sum(map(mul, sums, reversed(series))) / order)
        for order, coefficient in enumerate(reversed(series)):
            yield rank, degree - order, coefficient * comb(degree, order)
