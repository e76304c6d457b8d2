"""The mean of a piecewise polynomial over a box: cut it at the kinks, and add up moments on simplices."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import product
from math import factorial, prod

from casegen._base.errors import Undecided
from casegen._base.work import spend
from casegen._core.kernel.arithmetic import Sign
from casegen._core.kernel.ratio import Ratio
from casegen._core.kernel.run import Run
from casegen._core.kernel.symbols import Symbols

Vector = tuple[Ratio, ...]
Powers = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Plane:
    """The side on which `offset` + `normal` . x is not negative."""

    offset: Ratio
    normal: Vector

    def height(self, place: Vector) -> Ratio:
        return sum((slope * x for slope, x in zip(self.normal, place, strict=True) if slope), self.offset)

    @cached_property
    def turned(self) -> "Plane":
        return Plane(-self.offset, tuple(-slope for slope in self.normal))


@dataclass(frozen=True, eq=False)
class Vertex:
    place: Vector
    on: frozenset[int]  # the numbers of the planes through it


@dataclass(frozen=True, eq=False)
class Cell:
    planes: tuple[Plane, ...]
    vertices: tuple[Vertex, ...]


Simplex = tuple[tuple[Vector, ...], tuple[Plane, ...]]


class _Kink(Exception):
    """A sign is not the same all over a cell. Here are the halves."""

    def __init__(self, *halves: Cell) -> None:
        self.halves = halves


class Box:
    """The `coordinates` are independent and uniform on their `ranges`, which have positive widths."""

    def __init__(self, symbols: Symbols, coordinates: Vector, ranges: tuple[tuple[Ratio, Ratio], ...]) -> None:
        self._symbols = symbols
        self._zero, self._one = symbols.zero, symbols.one
        self._coordinates = coordinates
        self._ranges = ranges
        # Runs in neighbouring chambers have most of their cells and simplices in common.
        self._plane = cache(self._plane_of)
        self._height = cache(Plane.height)
        self._heights = cache(lambda plane, cell: [self._height(plane, vertex.place) for vertex in cell.vertices])
        self._crossing = cache(self._crossing_of)
        self._halves = cache(self._halves_of)
        self._terms = cache(self._terms_of)
        self._determinant = cache(self._determinant_of)
        self._over_simplex = cache(self._integral_over_simplex)
        self._series = cache(self._coefficient_of_series)
        self._whole = self._whole_box()

    def mean(self, run: Run, integrand: Callable[[Sign], Ratio]) -> Ratio:
        """The `integrand` gives its polynomial on a cell, from the signs that it asks for."""
        total, pending = self._zero, [self._whole]
        while pending:
            cell = pending.pop()
            try:
                if polynomial := integrand(partial(self._sign_on, run, cell)):
                    total += run.remembered((polynomial, cell), partial(self._integral, run, polynomial, cell))
            except _Kink as kink:
                pending += kink.halves
        return total / prod((high - low for low, high in self._ranges), start=self._one)

    def _whole_box(self) -> Cell:
        spend(10 * 2 ** len(self._ranges))
        ends = zip(self._coordinates, self._ranges, strict=True)
        planes = tuple(self._plane(side) for x, (low, high) in ends for side in (x - low, high - x))
        vertices = []
        for corner in product((0, 1), repeat=len(self._ranges)):
            place = tuple(ends[end] for ends, end in zip(self._ranges, corner, strict=True))
            vertices.append(Vertex(place, frozenset(2 * axis + end for axis, end in enumerate(corner))))
        return Cell(planes, tuple(vertices))

    def _terms_of(self, polynomial: Ratio) -> dict[Powers, Ratio]:
        terms: dict[Powers, Ratio] = {(): polynomial}
        for x in self._coordinates:
            split = ((powers, enumerate(rest.coefficients(x))) for powers, rest in terms.items())
            terms = {(*powers, k): part for powers, parts in split for k, part in parts if part}
        return terms

    def _plane_of(self, margin: Ratio) -> Plane:
        terms, axes = self._terms(margin), range(len(self._coordinates))
        if any(sum(powers) > 1 for powers in terms):
            raise Undecided("a kink is not linear in the random variables")
        offset, *normal = (terms.get(tuple(int(k == axis) for k in axes), self._zero) for axis in (-1, *axes))
        return Plane(offset, tuple(normal))

    def _sign_on(self, run: Run, cell: Cell, margin: Ratio, may_jump: bool) -> int:
        """The sign inside the cell. Raises _Kink if it has both."""
        plane = self._plane(margin)
        slopes = [slope for slope in plane.normal if slope]
        if not slopes:
            return run.sign(margin, may_jump)
        if may_jump:  # while a slope is not 0, the plane has no volume, and so the mean does not jump
            run.sign(min(slopes, key=lambda slope: len(slope.names)), may_jump=True)
        spend(3 * len(cell.vertices))
        signs = tuple(map(run.sign, self._heights(plane, cell)))
        if 1 in signs and -1 in signs:
            raise _Kink(*self._halves(cell, plane, signs))
        return max(signs, key=abs)

    def _halves_of(self, cell: Cell, plane: Plane, signs: tuple[int, ...]) -> tuple[Cell, Cell]:
        """Each edge that crosses the plane gives a new vertex. An edge is a face that has only two vertices."""
        new = len(cell.planes)
        above, within, below = (
            [vertex for vertex, sign in zip(cell.vertices, signs, strict=True) if sign == side] for side in (1, 0, -1)
        )
        cut = [Vertex(vertex.place, vertex.on | {new}) for vertex in within]
        for start, end in product(above, below):
            spend(1 + len(signs) // 8)
            common = start.on & end.on
            if sum(common <= vertex.on for vertex in cell.vertices) == 2:
                cut.append(Vertex(self._crossing(plane, start.place, end.place), common | {new}))
        return Cell((*cell.planes, plane), (*above, *cut)), Cell((*cell.planes, plane.turned), (*below, *cut))

    def _crossing_of(self, plane: Plane, start: Vector, end: Vector) -> Vector:
        rise, fall = self._height(plane, start), self._height(plane, end)
        return tuple(a if a == b else (b * rise - a * fall) / (rise - fall) for a, b in zip(start, end, strict=True))

    def _integral(self, run: Run, polynomial: Ratio, cell: Cell) -> Ratio:
        total = self._zero
        for corners, planes in _simplices(cell.vertices, cell.planes):
            sign = run.sign(self._determinant(planes))
            total += self._over_simplex(polynomial, corners, planes, sign)
        return total

    def _integral_over_simplex(
        self, polynomial: Ratio, corners: tuple[Vector, ...], planes: tuple[Plane, ...], sign: int
    ) -> Ratio:
        """Each plane passes through all later corners, so normals times edges is triangular, with the heights."""
        heights = prod(map(self._height, planes, corners), start=self._one)
        volume = heights / (self._determinant(planes) * (sign * factorial(len(planes))))
        terms = self._terms(polynomial).items()
        return volume * sum((part * self._monomial_mean(corners, powers) for powers, part in terms), self._zero)

    def _determinant_of(self, planes: tuple[Plane, ...]) -> Ratio:
        """Of their normals, by Gaussian elimination, and perhaps with the wrong sign."""
        rows, determinant = [list(plane.normal) for plane in planes], self._one
        for column in range(len(planes)):
            pivot = rows.pop(
                next(k for k, row in enumerate(rows) if row[column] and self._symbols.reduced(row[column]))
            )
            determinant *= pivot[column]
            for row in (row for row in rows if row[column]):
                times = row[column] / pivot[column]
                row[:] = [entry - times * other if other else entry for entry, other in zip(row, pivot, strict=True)]
        return determinant

    def _monomial_mean(self, corners: tuple[Vector, ...], powers: Powers) -> Ratio:
        """On a simplex, x^k has the mean k! n!/(n + |k|)! times the coefficient of t^k in 1/prod(1 - corner . t)."""
        n = len(powers)
        scale = Fraction(prod(map(factorial, powers)) * factorial(n), factorial(n + sum(powers)))
        return self._series(corners, powers) * scale if any(powers) else self._one

    def _coefficient_of_series(self, corners: tuple[Vector, ...], powers: Powers) -> Ratio:
        if not any(powers) or not corners:
            return self._zero if any(powers) else self._one
        total = self._series(corners[:-1], powers)
        for axis, x in enumerate(corners[-1]):
            if powers[axis] and x:
                total += x * self._series(corners, (*powers[:axis], powers[axis] - 1, *powers[axis + 1 :]))
        return total


def _simplices(face: tuple[Vertex, ...], planes: tuple[Plane, ...]) -> Iterator[Simplex]:
    """Cones from a face's first vertex over the facets that miss it. Each comes with the planes of those facets."""
    apex = face[0]
    if len(face) == 1:
        yield (apex.place,), ()
        return
    spend(5 + len(planes) * len(face) // 4)
    sections = {tuple(vertex for vertex in face if k in vertex.on): plane for k, plane in enumerate(planes)}
    proper = [set(section) for section in sections if len(section) < len(face)]
    for section, plane in sections.items():
        if apex not in section and not any(set(section) < other for other in proper):
            for corners, inner in _simplices(section, planes):
                yield (apex.place, *corners), (plane, *inner)
