"""Few cases for a sum. Only whole points count, so two different polynomials may do equally well in a thin cell.

With `if(i > j, ...)`, one wall comes out at H = V and another at H = V - 1, with no whole point between them.
A wall is moved onto its neighbour whenever that changes the value at no whole point, so the cases still
tile the real parameters, and each holds on its own walls.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import ceil, floor, gcd
from operator import add, mul

from casegen._base import limits
from casegen._core.algebra.formula import as_ratio, atoms_of, parts, substitute
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.engine.lattices.splitting import NotClosed
from casegen._core.engine.lattices.wholes import Wholes
from casegen._core.polyhedra.cells import merged, overlay
from casegen._core.polyhedra.cone import Cone, Row, entry, integer_row, opposite
from casegen._core.polyhedra.piecewise import Cells
from casegen._core.polyhedra.region import Region

# These four trade time against a shorter table.
_FURTHEST_MOVE = 4  # of a wall's offset; the wider the strip that it crosses, the more whole points must agree
_MOST_SLICES = 12  # of a cone that counts as thin; each slice is checked by itself
_MOST_CELLS = 400  # past this, the sum stays explicit
_MOST_TIDIED = 1500  # cells, over all the moves that are tried; past this, the walls stay where they are
_HAIR = Fraction(1, 1009)  # a cone must have an interior, so a face of one is given this thickness

Terms = list[tuple[list[Row], Ratio]]


def fewest_cases(base: Region, terms: Terms, wholes: Wholes) -> Cells:
    """Cases of `base` in which the sum of the terms whose walls hold has one formula, at whole points."""
    terms = [(walls, _reduced(value, wholes)) for walls, value in terms]
    cells = overlay(base, terms, ZERO, add)
    if len(cells) > _MOST_CELLS:
        raise NotClosed
    points = _WholePoints(base, wholes)
    tried: set[tuple[Row, Row]] = set()
    while move := next((move for move in _moves(base, cells) if move not in tried), None):
        tried.add(move)
        if len(tried) * len(cells) > _MOST_TIDIED:
            break
        images = {move[0]: move[1], opposite(move[0]): opposite(move[1])}
        moved = [([images.get(wall, wall) for wall in walls], value) for walls, value in terms]
        others = overlay(base, moved, ZERO, add)
        if _formula_count(others) <= _formula_count(cells) and points.agree(cells, others, move):
            terms, cells = moved, others
    return merged(cells)


def _formula_count(cells: Cells) -> int:
    return len({value for _, value in cells})


def _reduced(value: Ratio, wholes: Wholes) -> Ratio:
    """Where m*s is whole, the remainder m*(s - floor(s)) is one of 0 to m - 1. So floor(s)^m has a lower degree."""
    for name, node in atoms_of(value).items():
        if node.op != "floor":
            continue
        argument = as_ratio(parts(node)[0])
        modulus = wholes.multiplier(argument)
        if modulus is None or name in value.denominator.names:
            continue
        if value.degree([name]) >= modulus:
            relation = ONE
            for remainder in range(modulus):
                relation *= Ratio.symbol(name) - argument + Fraction(remainder, modulus)
            while (degree := int(value.degree([name]))) >= modulus:
                value -= value.coefficients(name)[degree] * Ratio.symbol(name) ** (degree - modulus) * relation
    return value


def _moves(base: Region, cells: Cells) -> Iterator[tuple[Row, Row]]:
    """Each wall with a parallel one nearby that is simpler, or is an edge of `base`. The shortest moves come first."""
    edges = {_placed(row) for row in base.cone.walls()}
    walls = {_placed(row) for cell, _ in cells for row in cell.cone.walls()} - edges
    found = []
    for direction, offset in walls:
        targets = {other for parallel, other in (*walls, *edges) if parallel == direction}
        for target in targets | {Fraction(0)}:
            is_simpler = (abs(target), target) < (abs(offset), offset)
            if abs(target - offset) <= _FURTHEST_MOVE and (is_simpler or (direction, target) in edges):
                found.append((abs(target - offset), abs(target), direction, offset, target))
    for *_, direction, offset, target in sorted(found):
        yield integer_row([offset, *direction]), integer_row([target, *direction])


def _placed(row: Row) -> tuple[Row, Fraction]:
    """The direction and the offset of a wall, whichever way it faces."""
    divisor = gcd(*row[1:]) * (1 if row[-1] > 0 else -1)
    return tuple(number // divisor for number in row[1:]), Fraction(row[0], divisor)


def _cut_cones(cells: Cells, rows: list[Row]) -> list[tuple[Cone, Ratio]]:
    """The part of each cell in which the rows hold, if there is one, with the cell's formula."""
    cones = [(cell.cone.cut(rows), value) for cell, value in cells]
    return [(cone, value) for cone, value in cones if cone is not None]


class _WholePoints:
    def __init__(self, base: Region, wholes: Wholes) -> None:
        self._space = base.space
        self._wholes = wholes

    def agree(self, cells: Cells, others: Cells, move: tuple[Row, Row]) -> bool:
        """Whether two tilings, which differ only between the two walls of `move`, agree at every whole point."""
        outer, inner = sorted(move, key=lambda row: -_placed(row)[1])
        between = [outer, opposite(inner)]
        olds, news = _cut_cones(cells, between), _cut_cones(others, between)
        for cone, value in olds:
            for other, new_value in news:
                if value != new_value and (both := cone.cut(other.walls())) is not None:
                    closed = Cone().cut(integer_row([row[0] + _HAIR, *row[1:]]) for row in both.walls())
                    directions = [self._space.ratio((0, *row[1:])) for row in both.facets if len(row) > 1]
                    if closed is None or not self._vanishes(value - new_value, closed, directions, {}):
                        return False
        return True

    def _vanishes(self, value: Ratio, cone: Cone, directions: list[Ratio], fixed: dict[str, Ratio]) -> bool:
        """Slice the cone along a whole direction in which it is thin, until the formula is zero or none is left."""
        limits.check_time()
        if not value:
            return True
        slicings = [found for direction in directions if (found := self._slicing(direction, cone, fixed))]
        if not slicings:
            return False
        form, name, levels = min(slicings, key=lambda slicing: len(slicing[2]))
        for level in levels:
            part = cone.cut(self._space.row(side + _HAIR) for side in (form - level, level - form))
            if part is not None:
                equation = form.substitute(fixed) - level
                solution = {name: Ratio.symbol(name) - equation / equation.derivative(name)}
                known = {other: found.substitute(solution) for other, found in fixed.items()} | solution
                if not self._vanishes(as_ratio(substitute(value, solution)), part, directions, known):
                    return False
        return True

    def _slicing(self, direction: Ratio, cone: Cone, fixed: dict[str, Ratio]) -> tuple[Ratio, str, range] | None:
        """A whole multiple of `direction`, a name to solve it for, and its values in the cone, if those are few."""
        multiplier, free = self._wholes.multiplier(direction), direction.substitute(fixed)
        name = next((name for name in sorted(free.names) if free.derivative(name).constant), None)
        if multiplier is None or name is None:
            return None
        form = direction * multiplier
        vector = self._space.vector(form.terms())
        values = [(sum(map(mul, vector, ray)), entry(ray, 0)) for ray in cone.extended(len(vector)).rays]
        if any(value and not weight for value, weight in values):
            return None
        at_vertices = [value / weight for value, weight in values if weight]
        first, last = ceil(min(at_vertices)), floor(max(at_vertices))
        return (form, name, range(first, last + 1)) if last - first < _MOST_SLICES else None
