"""A calculation in symbols that decides each sign at one point, and records it.

Its result holds wherever the recorded signs are the same. That set of parameters is its chamber.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeVar

from flint import fmpq

from casegen._base.errors import Undecided, Undefined
from casegen._base.work import spend
from casegen._core.kernel.ratio import Ratio
from casegen._core.kernel.walls import Condition, Side, Wall, Walls

Point = dict[str, Fraction]  # by the names of the parameters' symbols
_Result = TypeVar("_Result")


@dataclass
class Chamber:
    """Across a wall among the `jumps`, the value may jump or cease to exist. Across the others it is continuous."""

    signs: dict[Wall, int] = field(default_factory=dict)
    jumps: dict[Wall, None] = field(default_factory=dict)  # a set that keeps its order

    def include(self, other: "Chamber") -> None:
        spend(1 + len(other.signs) // 16)
        self.signs |= other.signs
        self.jumps |= other.jumps


@dataclass(frozen=True)
class Piece:
    """From `low` to `high`, a function has these `values`, in `Symbols.argument`. An end at infinity is None."""

    low: Ratio | None
    high: Ratio | None
    values: tuple[Ratio, ...]
    chamber: Chamber  # where that is so


Memory = dict[Hashable, list[tuple[Chamber, Any]]]


class Run:
    """Signs are those at a generic point infinitely close to the given one, so only what is always 0 has the sign 0."""

    def __init__(self, walls: Walls, memory: Memory, point: Point) -> None:
        self.walls = walls
        self.symbols = walls.symbols
        self.chamber = Chamber()
        self.roots: dict[tuple[Ratio, ...], Ratio] = {}  # the model's quantiles, by their equation and its two bounds
        self.printed_integrals: set[str] = set()  # the unknowns that stand for the table's own
        self._memory = memory
        self._point = {name: fmpq(value.numerator, value.denominator) for name, value in point.items()}
        self._starts: list[Ratio | None] = []  # the symbol of each sweep under way stands just above its start
        self._sides: list[dict[Wall, int]] = [{}]  # those found, for the parameters and then for each sweep

    def sign(self, value: Ratio, may_jump: bool = False) -> int:
        """Decide and record it."""
        sign, walls = self.walls.of(value)
        for wall, power in walls:
            if not (side := self._side(wall)):
                raise Undecided("two roots may be equal")
            if power % 2 or may_jump:
                self.chamber.signs[wall] = side
            if may_jump:
                self.chamber.jumps[wall] = None
            sign *= side if power % 2 else 1
        return sign

    def peek(self, value: Ratio) -> int:
        """The sign, not recorded. It may only choose what is tried, never justify it."""
        sign, walls = self.walls.of(value)
        for wall, power in walls:
            sign *= self._side(wall) if power % 2 else 1
        return sign

    def holds(self, condition: Condition) -> bool:
        if isinstance(condition, Side):
            return self._side(condition.wall) == condition.sign
        parts = map(self.holds, condition.parts)
        return all(parts) if condition.how == "and" else any(parts) == (condition.how == "or")

    def _side(self, wall: Wall) -> int:
        for known in self._sides:
            if wall in known:
                return known[wall]
        spend(10)
        names = wall.polynomial.names
        depth = len(self._starts)
        while depth and self.symbols.sweeps[depth - 1].name not in names:
            depth -= 1
        if depth:
            slope, zero = self.walls.solved(wall, self.symbols.sweeps[depth - 1])
            start = self._starts[depth - 1]
            side = self.peek(slope) * (-1 if start is None else self.peek(self.walls.difference(start, zero)) or 1)
        elif names & self.symbols.roots.keys():
            side = self.holds(self.walls.side(wall, 1)) - self.holds(self.walls.side(wall, -1))
        else:
            side = self._sign_beside_the_point(wall.polynomial)
        self._sides[depth][wall] = side
        return side

    def _sign_beside_the_point(self, value: Ratio) -> int:
        """Each parameter is raised infinitely less than the next, so the first derivative that is not 0 decides."""
        polynomial = value.above
        spend(len(polynomial) + 5 * len(value.names))
        for name in sorted(value.names):
            while (there := polynomial.subs({name: self._point[name]})).is_zero():
                polynomial = polynomial.derivative(name)
            polynomial = there
        return 1 if polynomial.leading_coefficient() > 0 else -1

    @contextmanager
    def apart(self) -> Iterator[Chamber]:
        """Record the signs of the block in a chamber of their own."""
        outer, self.chamber = self.chamber, Chamber()
        try:
            yield self.chamber
        finally:
            self.chamber = outer

    def remembered(self, key: Hashable, calculate: Callable[[], _Result]) -> _Result:
        """The result of an earlier run whose chamber has this point in it, if there is one."""
        earlier = self._memory.setdefault(key, [])
        spend(len(earlier))
        for chamber, result in reversed(earlier):
            if all(self._side(wall) == side for wall, side in chamber.signs.items()):
                self.chamber.include(chamber)
                return result
        try:
            with self.apart() as chamber:
                result = calculate()
        finally:  # that there is no value also holds in a chamber
            self.chamber.include(chamber)
        earlier.append((chamber, result))
        return result

    def sweep(
        self, low: Ratio | None, high: Ratio | None, function: Callable[[Ratio], tuple[Ratio, ...]], whole: bool = False
    ) -> list[Piece]:
        """The pieces of a `function` of one variable, from `low` to a larger `high`. Nothing is recorded.

        Each ends where the first of its signs turns. If the variable is `whole`, the order of the ends is a jump.
        """
        if len(self._starts) == len(self.symbols.sweeps):
            raise Undecided("too many variables are neither uniform nor independent")
        symbol = self.symbols.sweeps[len(self._starts)]
        pieces: list[Piece] = []
        while True:
            with self._just_above(low), self.apart() as inside:
                values = tuple(self.walls.at(value, symbol, self.symbols.argument) for value in function(symbol))
            with self.apart() as chamber:
                end = self._end_of_piece(symbol, inside, low, high, whole)
            pieces.append(Piece(low, end, values, chamber))
            if end is high:
                return pieces
            low = end

    @contextmanager
    def _just_above(self, start: Ratio | None) -> Iterator[None]:
        self._starts.append(start)
        self._sides.append({})
        try:
            yield
        except Undefined:
            raise Undecided("the model has no value on a part of a variable's range") from None
        finally:
            del self._starts[-1], self._sides[-1]

    def _end_of_piece(
        self, symbol: Ratio, inside: Chamber, start: Ratio | None, high: Ratio | None, whole: bool
    ) -> Ratio | None:
        """Records what makes the signs `inside` hold all the way from the start to the end."""
        difference = self.walls.difference
        ends = [] if high is None else [high]
        for wall, side in inside.signs.items():
            spend(5)
            if symbol.name not in wall.polynomial.names:
                self.sign(wall.polynomial, wall in inside.jumps)
                continue
            slope, zero = self.walls.solved(wall, symbol)
            if self.sign(slope, whole or wall in inside.jumps) != side:
                ends.append(zero)
            elif start is not None:
                self.sign(difference(start, zero), whole)
        if not ends:
            return None
        end = ends[0]
        for other in ends:
            end = other if self.peek(difference(other, end)) < 0 else end
        for other in ends + ([] if start is None else [start]):
            self.sign(difference(other, end), whole)
        return end


def merged(pieces: list[Piece]) -> list[Piece]:
    """With neighbours that have the same values joined."""
    joined = pieces[:1]
    for piece in pieces[1:]:
        if piece.values == joined[-1].values:
            last, chamber = joined.pop(), Chamber()
            chamber.include(last.chamber)
            chamber.include(piece.chamber)
            piece = Piece(last.low, piece.high, piece.values, chamber)
        joined.append(piece)
    return joined
