"""A function that is given cell by cell, as one expression in positive parts.

Across a wall W = 0 a continuous function changes by g*W^k. If that change is the same all along the wall, the
truncated power g*max(W, 0)^k accounts for it, as in a spline. Those walls are taken out first. The others depend on
which side of some further wall a point lies, so the function is split there with an `if`, and each side is
treated in the same way.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import sympy

from casegen._algebra.formula import UNDEFINED, Formula, as_ratio, atoms_of, parts, substitute
from casegen._algebra.ratio import ZERO, Ratio
from casegen._algebra.roots import with_roots_reduced
from casegen._base import limits
from casegen._base.errors import NoTable
from casegen._geometry.adjacency import Adjacency
from casegen._geometry.cells import envelope
from casegen._geometry.region import Region, Wall, flipped
from casegen._geometry.signs import evident_sign
from casegen._syntax.operations import SMOOTH
from casegen._table.assembly import joined, replaced
from casegen._table.compact import Term
from casegen._table.grouping import grouped
from casegen._table.operations import choice, piecewise
from casegen._table.text import ModelPrinter
from casegen._table.to_sympy import Converter

_FEW = 6  # with so few cells, other ways to write them are tried too


@dataclass(frozen=True)
class Piece:
    """A cell, its value, and those of its walls that it does not own."""

    region: Region
    value: Formula
    strict: frozenset[Wall]


Crossings = dict[Wall, list[tuple[int, int]]]  # for one side of each wall, pairs of cells inside and outside it


class Writer:
    """Writes functions on one convex domain. Without `hinges`, it only chooses between the cells' own formulas."""

    def __init__(self, pieces: list[Piece], converter: Converter, printer: ModelPrinter, hinges: bool = True) -> None:
        self._pieces = pieces
        self._domain = envelope([piece.region for piece in pieces])
        self._converter = converter
        self._printer = printer
        self._hinges = hinges

    def expression(self) -> sympy.Expr:
        return self._written(self._pieces, frozenset(self._domain.walls()))

    def _shortest(self, options: list[sympy.Expr]) -> sympy.Expr:
        return min(options, key=lambda option: len(self._printer.text(option)))

    def _written(self, pieces: list[Piece], known: frozenset[Wall]) -> sympy.Expr:
        """The pieces fill the part of the domain where the `known` walls hold."""
        limits.check_time()
        if _is_constant(pieces):
            return self._formula(pieces[0])
        if not self._hinges or not all(_is_explicit(piece.value) for piece in pieces):
            return self._split(pieces, known, None)
        ratios = [replace(piece, value=with_roots_reduced(as_ratio(piece.value))) for piece in pieces]
        crossings = _crossings(ratios)
        jumps = dict(_even_jumps(ratios, crossings))
        jumps = {wall: jump for wall, jump in jumps.items() if self._is_worth_a_term(wall, jump, crossings[wall])}
        if not jumps:
            return self._split(pieces, known, crossings)
        starts = sorted(ratios, key=lambda piece: len(repr(piece.value)))
        rests = _without(ratios, jumps)
        is_last = _is_constant(rests)
        options = [self._with_hinges(ratios, known, jumps, start.region) for start in starts[: _FEW if is_last else 1]]
        if len(pieces) <= (_FEW if is_last else 3):
            options.append(self._split(pieces, known, crossings))
        return self._shortest(options)

    def _formula(self, piece: Piece) -> sympy.Expr:
        self._converter.look_from(piece.region.centre())
        return self._converter.expression(piece.value)

    def _with_hinges(
        self, pieces: list[Piece], known: frozenset[Wall], jumps: dict[Wall, Ratio], start: Region
    ) -> sympy.Expr:
        """The terms are switched off in the cell `start`."""
        jumps = dict((flipped(w), -jump) if start.side(w) > 0 else (w, jump) for w, jump in jumps.items())
        rests = _without(pieces, jumps)
        strict = frozenset().union(*(piece.strict for piece in pieces))
        self._converter.look_from(start.centre())
        terms = [self._hinge(wall, jump, strict) for wall, jump in jumps.items()]
        if _is_constant(rests):
            plain = self._converter.terms(as_ratio(rests[0].value)) if rests[0].value else ()
            return self._converter.total(grouped(plain, terms))
        return self._converter.total(grouped([_opaque(self._split(rests, known, _crossings(rests)))], terms))

    def _is_worth_a_term(self, wall: Wall, jump: Ratio, pairs: list[tuple[int, int]]) -> bool:
        """A pole of the jump would lie in cells that do not have it. And an `if` pays only if it serves twice."""
        margin = self._domain.as_ratio(wall)
        return self._is_finite(jump) and (len(pairs) > 1 or _divided(jump, margin)[0] > 0)

    def _is_finite(self, ratio: Ratio) -> bool:
        """Whether `ratio` has a value throughout the inside of the domain."""
        positive = [factor for factor, _ in ratio.denominator.factors()[1]]
        for node in atoms_of(ratio).values():
            arguments = [as_ratio(part) for part in parts(node)]
            if not all(map(self._is_finite, arguments)):
                return False
            if node.op in ("pow", "log") and self._sign(arguments[0]) <= 0:
                return False
        return all(map(self._sign, positive))

    def _sign(self, ratio: Ratio) -> int:
        try:
            return evident_sign(ratio) or self._domain.sign(ratio)
        except NoTable:
            return 0

    def _hinge(self, wall: Wall, jump: Ratio, strict: frozenset[Wall]) -> Term:
        """`jump` where the wall holds, and 0 elsewhere."""
        margin = self._domain.as_ratio(wall)
        order, factor = _divided(jump, margin)
        if not order or not self._is_finite(margin):
            test = self._converter.condition(margin, wall in strict)
            return _opaque(choice(test, self._converter.expression(jump), sympy.S.Zero))
        positive_part = sympy.Max(self._converter.spelled_out(margin), 0, evaluate=False)
        return self._converter.product(factor).times(Term(Fraction(1), ((positive_part, order),)))

    def _split(self, pieces: list[Piece], known: frozenset[Wall], crossings: Crossings | None) -> sympy.Expr:
        """An `if` on one wall; failing that, the cells one after another."""
        wall = _dividing_wall(pieces, crossings)
        if wall is None:
            return self._chain(pieces, known)
        if not _may_own(pieces, wall) and _may_own(pieces, flipped(wall)):
            wall = flipped(wall)
        halves = {side: _part(pieces, side) for side in (wall, flipped(wall))}
        margin = self._domain.as_ratio(wall)
        test = self._converter.condition(margin, any(wall in piece.strict for piece in pieces))
        options = [choice(test, *(self._written(half, known | {side}) for side, half in halves.items()))]
        if len(pieces) == 2 and not any(piece.strict & halves.keys() for piece in pieces):
            options += self._symmetric(margin, *(half[0] for half in halves.values()))
        return self._shortest(options)

    def _symmetric(self, margin: Ratio, inside: Piece, outside: Piece) -> Iterator[sympy.Expr]:
        """f(l, h) where h <= l, and f(h, l) elsewhere, is f(max(l, h), min(l, h))."""
        small, large = margin.sides()
        if not (small.is_symbol and large.is_symbol and isinstance(inside.value, Ratio)) or margin.atom_names:
            return
        if substitute(inside.value, {min(small.names): large, min(large.names): small}) == outside.value:
            both = [self._converter.expression(side) for side in (small, large)]
            extremes = (kind(*both, evaluate=False) for kind in (sympy.Min, sympy.Max))
            yield replaced(self._formula(inside), dict(zip(both, extremes, strict=True)))

    def _chain(self, pieces: list[Piece], known: frozenset[Wall]) -> sympy.Expr:
        """Each cell is tested only by the walls that tell it from those still to come."""
        branches = []
        pending = list(pieces)
        while not _is_constant(pending):
            limits.check_time()
            first = min(pending, key=lambda piece: (piece.value == UNDEFINED, len({*piece.region.walls()} - known)))
            pending.remove(first)
            walls = [wall for wall in first.region.walls() if wall not in known]
            walls = [wall for wall in walls if any(other.region.side(wall) <= 0 for other in pending)] or walls
            tests = [self._converter.condition(first.region.as_ratio(wall), wall in first.strict) for wall in walls]
            branches.append((self._formula(first), joined(sympy.And, tests)))
            if len(walls) == 1:
                known |= {flipped(walls[0])}
        return piecewise(*branches, (self._formula(pending[0]), sympy.true))


def _opaque(expression: sympy.Expr) -> Term:
    return Term(Fraction(1), ((expression, 1),))


def _is_constant(pieces: list[Piece]) -> bool:
    return all(piece.value == pieces[0].value for piece in pieces)


def _is_explicit(value: Formula) -> bool:
    """Sums, roots and integrals differ from cell to cell, and nothing is gained by subtracting them."""
    return value != UNDEFINED and all(
        (node.op == "pow" or node.op in SMOOTH) and all(map(_is_explicit, parts(node)))
        for node in atoms_of(as_ratio(value)).values()
    )


def _divided(jump: Ratio, margin: Ratio) -> tuple[int, Ratio]:
    """k and g, such that the jump is g*margin^k with k as large as can be."""
    unrooted = _roots_as_parameters(margin)
    rest, margin, order = jump.substitute(unrooted), margin.substitute(unrooted), 0
    while rest and margin.numerator.names and (rest.numerator / margin.numerator).den.is_one():
        rest, order = rest / margin, order + 1
    return order, with_roots_reduced(rest)


def _roots_as_parameters(margin: Ratio) -> dict[str, Ratio]:
    """With r = sqrt(H/a) in a wall, H is a*r^2. That makes the jump a polynomial in r, which the wall can divide."""
    found: dict[str, Ratio] = {}
    for name, node in atoms_of(margin).items():
        base, exponent = map(as_ratio, parts(node)) if node.op == "pow" else (ZERO, ZERO)
        if exponent.constant == Fraction(1, 2) and len(base.num) == 1 and not base.names & found.keys():
            for parameter in sorted(base.names - {*base.atom_names}):
                if base.degree([parameter]) == 1:
                    found[parameter] = Ratio.symbol(name) ** 2 / base.derivative(parameter)
                    break
    return found


def _crossings(pieces: list[Piece]) -> Crossings:
    """The walls across which the value changes."""
    adjacency = Adjacency([piece.region for piece in pieces])
    found: Crossings = {}
    for wall, indices in adjacency.having.items():
        side = flipped(wall) if flipped(wall) in found else wall
        for index in indices:
            if (other := adjacency.across(index, wall)) is not None:
                pair = (index, other) if side == wall else (other, index)
                if pair not in found.setdefault(side, []):
                    found[side].append(pair)
    return {wall: pairs for wall, pairs in found.items() if any(pieces[i].value != pieces[j].value for i, j in pairs)}


def _jump(pieces: list[Piece], pair: tuple[int, int]) -> Ratio:
    return as_ratio(pieces[pair[0]].value) - as_ratio(pieces[pair[1]].value)


def _even_jumps(pieces: list[Piece], crossings: Crossings) -> Iterator[tuple[Wall, Ratio]]:
    """The walls that run right through the domain with one jump, and that jump."""
    for wall, pairs in crossings.items():
        if all(piece.region.side(wall) for piece in pieces):
            jump = _jump(pieces, pairs[0])
            if all(_jump(pieces, pair) == jump for pair in pairs[1:]):
                yield wall, jump


def _without(pieces: list[Piece], jumps: dict[Wall, Ratio]) -> list[Piece]:
    def rest(piece: Piece) -> Ratio:
        return as_ratio(piece.value) - sum((jump for w, jump in jumps.items() if piece.region.side(w) > 0), ZERO)

    return [replace(piece, value=rest(piece)) for piece in pieces]


def _dividing_wall(pieces: list[Piece], crossings: Crossings | None) -> Wall | None:
    """The wall after which the fewest others are uneven. It may cut through cells only if it is flat."""
    if crossings is None:
        walls = Counter(wall for piece in pieces for wall in piece.region.walls())
        shared = (wall for wall, _ in walls.most_common() if flipped(wall) in walls)
        return next((wall for wall in shared if all(piece.region.side(wall) for piece in pieces)), None)
    jumps = {wall: [(pair, _jump(pieces, pair)) for pair in pairs] for wall, pairs in crossings.items()}
    sides = {wall: [piece.region.side(wall) for piece in pieces] for wall in crossings}
    cut = {wall: [index for index, side in enumerate(found) if not side] for wall, found in sides.items()}

    def unevenness(wall: Wall) -> int:
        total = len(cut[wall])
        for sign in (1, -1):
            is_in = [side != -sign for side in sides[wall]]
            for other in jumps.keys() - {wall}:
                if found := {jump for (i, j), jump in jumps[other] if is_in[i] and is_in[j]} - {ZERO}:
                    total += 2 * len(found) + 3 * (len(found) > 1 or any(is_in[index] for index in cut[other]))
        return total

    allowed = [wall for wall in crossings if isinstance(wall, tuple) or not cut[wall]]
    return min(allowed, key=unevenness, default=None)


def _may_own(pieces: list[Piece], wall: Wall) -> bool:
    """Whether the cells inside the wall give the value on it."""
    touching = [piece for piece in pieces if wall in piece.region.walls()]
    return not any(
        wall in piece.strict
        or piece.value == UNDEFINED
        or _divided(as_ratio(piece.value).denominator, piece.region.as_ratio(wall))[0]
        for piece in touching
    )


def _part(pieces: list[Piece], wall: Wall) -> list[Piece]:
    found = []
    for piece in pieces:
        if side := piece.region.side(wall):
            found += [piece] if side > 0 else []
        elif (half := piece.region.halves(wall)[0]) is not None:
            found.append(replace(piece, region=half))
    return found
