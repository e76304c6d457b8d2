"""Convex polygons whose sides depend on the parameters, in a region where each keeps its shape."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

from casegen._core.algebra.ratio import ONE, ZERO, Ratio

Line = tuple[Ratio, Ratio, Ratio]  # a, b, c, for a*x + b*y + c >= 0
Corner = tuple[Ratio, Ratio]


@dataclass(frozen=True)
class Polygon:
    """Anticlockwise, each corner with the side that leaves it. `sign` gives the sign of a function of the parameters.

    >>> square = Polygon.rectangle((ZERO, ONE), (ZERO, ONE), lambda r: (r.constant > 0) - (r.constant < 0))
    >>> square.cut([(ONE, -ONE, ZERO)]).integral(Ratio.symbol("x"), "x", "y")
    1/3
    """

    outline: tuple[tuple[Corner, Line], ...]
    sign: Callable[[Ratio], int]

    @staticmethod
    def rectangle(along: tuple[Ratio, Ratio], up: tuple[Ratio, Ratio], sign: Callable[[Ratio], int]) -> "Polygon":
        (left, right), (bottom, top) = along, up
        corners = (left, bottom), (right, bottom), (right, top), (left, top)
        sides = (ZERO, ONE, -bottom), (-ONE, ZERO, right), (ZERO, -ONE, top), (ONE, ZERO, -left)
        return Polygon(tuple(zip(corners, sides, strict=True)), sign)

    def split(self, line: Line) -> "tuple[Polygon | None, Polygon | None]":
        """The parts where the line is positive and negative; None for a part with no area."""
        signs = [self.sign(_height(line, corner)) for corner, _ in self.outline]
        if min(signs) >= 0:
            return self, None
        if max(signs) <= 0:
            return None, self
        return self._clipped(line, signs), self._clipped(line, [-sign for sign in signs])

    def cut(self, lines: Iterable[Line]) -> "Polygon | None":
        """The part where all the lines are positive, or None if it has no area."""
        polygon: Polygon | None = self
        for line in lines:
            polygon = polygon and polygon.split(line)[0]
        return polygon

    def _clipped(self, line: Line, signs: list[int]) -> "Polygon":
        """Sutherland and Hodgman's clipping: keep the corners whose sign is not negative."""
        outline = []
        for (corner, side), here, there in zip(self.outline, signs, [*signs[1:], signs[0]], strict=True):
            if here >= 0:
                outline.append((corner, line if here == 0 and there < 0 else side))
            if here * there < 0:
                outline.append((_crossing(side, line), line if here > 0 else side))
        return Polygon(tuple(outline), self.sign)

    def integral(self, polynomial: Ratio, x: str, y: str) -> Ratio:
        """By Green's theorem: the integral of F dy round the outline, where dF/dx is the polynomial."""
        total = ZERO
        for ((_, start), side), ((_, end), _) in zip(self.outline, [*self.outline[1:], self.outline[0]], strict=True):
            if side[0] and start != end:
                total += _along(polynomial, side, x, y, end) - _along(polynomial, side, x, y, start)
        return total


@lru_cache(maxsize=5000)
def _height(line: Line, corner: Corner) -> Ratio:
    return line[0] * corner[0] + line[1] * corner[1] + line[2]


@lru_cache(maxsize=5000)
def _crossing(first: Line, second: Line) -> Corner:
    (a, b, c), (d, e, f) = first, second
    determinant = a * e - b * d
    return (b * f - c * e) / determinant, (c * d - a * f) / determinant


@lru_cache(maxsize=5000)
def _along(polynomial: Ratio, side: Line, x: str, y: str, height: Ratio) -> Ratio:
    a, b, c = side
    on_side = polynomial.antiderivative(x).substitute({x: -(b * Ratio.symbol(y) + c) / a})
    return on_side.antiderivative(y).substitute({y: height})
