"""A function that is given cell by cell, as one expression in positive parts.

Across a wall W = 0 a continuous function changes by g*W^k. If that change is the same all along the wall, the
truncated power g*max(W, 0)^k accounts for it, as in a spline. Those walls are taken out first. The others depend on
which side of some further wall a point lies, so the function is split there with an `if`, and each side is
treated in the same way. No `if` is needed where one side is the other with a parameter held at the wall.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from math import lcm

import sympy

from casegen._base import limits
from casegen._base.errors import NoTable
from casegen._core.algebra.formula import UNDEFINED, as_ratio, atoms_of, parts, substitute
from casegen._core.algebra.ratio import ONE, ZERO, Ratio, content
from casegen._core.algebra.roots import with_roots_reduced
from casegen._core.polyhedra.cells import envelope
from casegen._core.polyhedra.curved.signs import evident_sign
from casegen._core.polyhedra.region import Region, Wall, flipped
from casegen._core.short_forms.pieces import (
    Crossings,
    Piece,
    clampable,
    crossings_of,
    divided,
    dividing_walls,
    even_jumps,
    is_constant,
    is_explicit,
    is_one_surface,
    may_own,
    part_within,
    with_implied_walls,
    without,
)
from casegen._core.table.symbolic.assembly import joined, product, replaced, sum_of
from casegen._core.table.symbolic.compact import Term
from casegen._core.table.symbolic.grouping import grouped
from casegen._core.table.symbolic.operations import choice, piecewise
from casegen._core.table.symbolic.text import ModelPrinter
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.tabulate import needed_margins

_FEW = 6  # with so few cells, other ways to write them are tried too
_VERY_FEW = 3  # with so few, an `if` is tried even where the hinges leave more to write


class Writer:
    """Writes functions on one convex domain. Without `hinges`, it only chooses between the cells' own formulas."""

    def __init__(self, pieces: list[Piece], converter: Converter, printer: ModelPrinter, hinges: bool = True) -> None:
        self._pieces = with_implied_walls(pieces)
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
        if is_constant(pieces):
            return self._formula(pieces[0])
        if not self._hinges or not all(is_explicit(piece.value) for piece in pieces):
            return self._split(pieces, known, None)
        ratios = [replace(piece, value=with_roots_reduced(as_ratio(piece.value))) for piece in pieces]
        crossings = crossings_of(ratios)
        if len(pieces) == 2 and (extreme := self._extreme(ratios, crossings)) is not None:
            return extreme
        jumps = dict(even_jumps(ratios, crossings))
        options = self._first_clamped(ratios, known, crossings, jumps)
        if options and len(pieces) > _FEW:
            return options[0]
        jumps = {wall: jump for wall, jump in jumps.items() if self._is_worth_a_term(wall, jump, crossings[wall])}
        is_last = bool(jumps) and is_constant(without(ratios, jumps))
        if jumps:
            starts = sorted(ratios, key=lambda piece: len(repr(piece.value)))[: _FEW if is_last else 1]
            options += [self._with_hinges(ratios, known, jumps, start.region) for start in starts]
        if not jumps or len(pieces) <= (_FEW if is_last else _VERY_FEW):
            options.append(self._split(pieces, known, crossings))
        return self._shortest(options)

    def _extreme(self, pieces: list[Piece], crossings: Crossings) -> sympy.Expr | None:
        """Two linear formulas that meet on their wall are a max or a min, plus what they share: h + max(l + w, h)."""
        first, second = values = [as_ratio(piece.value) for piece in pieces]
        if len(crossings) != 1 or not (first.is_linear and second.is_linear):
            return None
        ((wall, pairs),) = crossings.items()
        slope = ((values[pairs[0][0]] - values[pairs[0][1]]) / self._domain.as_ratio(wall)).constant
        if slope is None:
            return None
        _, only_first = (first - second).sides()
        shared = first - only_first
        if any(number < 0 for number, _ in shared.terms()):
            shared = ZERO
        sides = (self._converter.spelled_out(value - shared) for value in values)
        extreme = (sympy.Max if slope > 0 else sympy.Min)(*sides, evaluate=False)
        return sum_of([self._converter.spelled_out(shared), extreme]) if shared else extreme

    def _first_clamped(
        self, pieces: list[Piece], known: frozenset[Wall], crossings: Crossings, jumps: dict[Wall, Ratio]
    ) -> list[sympy.Expr]:
        """At most one option. Among more than two cells, a wall with an even jump is left to the hinges."""
        held = list(clampable(pieces, crossings))
        if len(pieces) != 2:
            held = [(wall, name, common) for wall, name, common in held if jumps.keys().isdisjoint(_both(wall))]
        found = self._clamped(pieces, known, *held[0]) if held else None
        return [] if found is None else [found]

    def _clamped(
        self, pieces: list[Piece], known: frozenset[Wall], wall: Wall, name: str, common: Ratio
    ) -> sympy.Expr | None:
        """The formula from inside the wall, with the parameter held at the wall beyond it: min(h, t/2) for h."""
        margin, parameter = self._domain.as_ratio(wall), Ratio.symbol(name)
        slope = margin.derivative(name)
        edge = parameter - margin / slope
        if any(self._domain.as_ratio(other).degree([name]) > 1 for other in known):
            return None
        kept = [edge, *(self._domain.as_ratio(other).substitute({name: edge}) for other in known)]
        beyond = part_within(pieces, flipped(wall))
        if any(each and piece.region.side(piece.region.wall(each)) <= 0 for each in kept for piece in beyond):
            return None  # moved to the wall, a point would leave the part that the formula is for
        inside = part_within(pieces, wall)
        common *= lcm(*(content(as_ratio(piece.value).num).denominator for piece in inside))
        inside = [replace(piece, value=as_ratio(piece.value) * common) for piece in inside]
        symbol, extreme = self._converter.expression(parameter), sympy.Max if evident_sign(slope) > 0 else sympy.Min
        held = extreme(symbol, self._converter.spelled_out(edge), evaluate=False)
        above = replaced(self._written(inside, known | {wall}), {symbol: held})
        return product([above, self._converter.expression(ONE / common)])

    def _formula(self, piece: Piece) -> sympy.Expr:
        self._converter.look_from(piece.region.centre())
        return self._converter.expression(piece.value)

    def _with_hinges(
        self, pieces: list[Piece], known: frozenset[Wall], jumps: dict[Wall, Ratio], start: Region
    ) -> sympy.Expr:
        """The terms are switched off in the cell `start`."""
        jumps = dict((flipped(w), -jump) if start.side(w) > 0 else (w, jump) for w, jump in jumps.items())
        rests = without(pieces, jumps)
        strict = frozenset().union(*(piece.strict for piece in pieces))
        self._converter.look_from(start.centre())
        terms = [self._hinge(wall, jump, strict) for wall, jump in jumps.items()]
        if is_constant(rests):
            plain = self._converter.terms(as_ratio(rests[0].value)) if rests[0].value else ()
            return self._converter.total(grouped(plain, terms))
        return self._converter.total(grouped([_opaque(self._split(rests, known, crossings_of(rests)))], terms))

    def _is_worth_a_term(self, wall: Wall, jump: Ratio, pairs: list[tuple[int, int]]) -> bool:
        """A pole of the jump would lie in cells that do not have it. And an `if` pays only if it serves twice."""
        margin = self._domain.as_ratio(wall)
        return self._is_finite(jump) and self._is_finite(margin) and (len(pairs) > 1 or divided(jump, margin)[0] > 0)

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
        order, factor = divided(jump, margin)
        if not order:
            test = self._converter.condition(margin, wall in strict)
            return _opaque(choice(test, self._converter.expression(jump), sympy.S.Zero))
        positive_part = sympy.Max(self._converter.spelled_out(margin), 0, evaluate=False)
        return self._converter.product(factor).times(Term(Fraction(1), ((positive_part, order),)))

    def _split(self, pieces: list[Piece], known: frozenset[Wall], crossings: Crossings | None) -> sympy.Expr:
        """An `if` on one wall; failing that, the cells one after another."""
        walls = dividing_walls(pieces, crossings)[: 2 if len(pieces) <= _FEW else 1]
        options = [self._split_at(pieces, known, wall) for wall in walls]
        is_sparse = len(pieces) <= 2 * _FEW and len({piece.value for piece in pieces}) < len(pieces)
        return self._shortest([*options, self._chain(pieces, known)] if is_sparse or not options else options)

    def _split_at(self, pieces: list[Piece], known: frozenset[Wall], wall: Wall) -> sympy.Expr:
        if not may_own(pieces, wall) and may_own(pieces, flipped(wall)):
            wall = flipped(wall)
        halves = {side: part_within(pieces, side) for side in (wall, flipped(wall))}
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
        uses = Counter(piece.value for piece in pieces)  # the commonest value is left for last, where it needs no test
        while not is_constant(pending):
            limits.check_time()
            first = min(
                pending,
                key=lambda piece: (piece.value == UNDEFINED, uses[piece.value], len({*piece.region.walls()} - known)),
            )
            pending.remove(first)
            margins = needed_margins(first.region)
            walls = [wall for wall in margins if wall not in known] or list(margins)
            walls = _walls_that_tell(walls, pending) or walls
            tests = [self._converter.condition(_cleared(margins[w], first.region), w in first.strict) for w in walls]
            branches.append((self._formula(first), joined(sympy.And, tests)))
            if len(walls) == 1 and is_one_surface(first.region.as_ratio(walls[0])):
                known |= {flipped(walls[0])}
        return piecewise(*branches, (self._formula(pending[0]), sympy.true))


def _walls_that_tell(walls: list[Wall], others: list[Piece]) -> list[Wall]:
    """Those that fail somewhere in the other pieces, for all that is known."""
    return [wall for wall in walls if any(other.region.side(wall) <= 0 for other in others)]


def _cleared(margin: Ratio, region: Region) -> Ratio:
    """The wall without a sum below the line, which would leave the test with no value where that sum is zero."""
    return margin if evident_sign(margin.denominator) else margin.numerator * region.sign(margin.denominator)


def _both(wall: Wall) -> tuple[Wall, Wall]:
    return wall, flipped(wall)


def _opaque(expression: sympy.Expr) -> Term:
    return Term(Fraction(1), ((expression, 1),))
