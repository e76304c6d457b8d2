"""A sign is a product of the signs of walls: irreducible polynomials that may change sign."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from flint import fmpq

from casegen._base.errors import Undecided
from casegen._base.work import spend
from casegen._core.kernel.ratio import Ratio
from casegen._core.kernel.symbols import PARAMETER, POWER, ROOT, SWEEP, Symbols, kinds_in


@dataclass(frozen=True, eq=False)
class Wall:
    """Equal polynomials have the same Wall."""

    polynomial: Ratio

    def value_at(self, point: Mapping[str, Fraction]) -> fmpq:
        """The point has a value for each of its symbols."""
        values = (point.get(name, 0) for name in self.polynomial.above.context().names())
        return self.polynomial.above(*(fmpq(value.numerator, value.denominator) for value in values))


@dataclass(frozen=True)
class Side:
    """The condition that a wall with no roots in it is strictly positive (`sign` 1) or negative (-1)."""

    wall: Wall
    sign: int


@dataclass(frozen=True)
class Joined:
    """All of the `parts` hold ("and"), some ("or") or none ("nor")."""

    how: str
    parts: "tuple[Condition, ...]"


Condition = Side | Joined


def all_of(*parts: Condition) -> Condition:
    return parts[0] if len(parts) == 1 else Joined("and", parts)


def any_of(*parts: Condition) -> Condition:
    return parts[0] if len(parts) == 1 else Joined("or", parts)


def none_of(*parts: Condition) -> Condition:
    return Joined("nor", parts)


def irreducible_factors(value: Ratio) -> tuple[Fraction, list[tuple[Ratio, int]]]:
    """A constant, and polynomials with their powers, which are negative in the denominator."""
    spend(60 + 10 * (len(value.above) + len(value.below)))
    (top, above), (bottom, below) = value.above.factor(), value.below.factor()
    factors = [(Ratio(part), int(power)) for part, power in above]
    factors += [(Ratio(part), -int(power)) for part, power in below]
    return Fraction(int((top / bottom).p), int((top / bottom).q)), factors


class Walls:
    def __init__(self, symbols: Symbols) -> None:
        self.symbols = symbols
        # Each is asked the same again and again, in one chamber after another.
        self._wall = cache(Wall)
        self.of = cache(self._of)
        self.side = cache(self._side)
        self.solved = cache(self._solved)
        self.difference = cache(Ratio.__sub__)
        self.at = cache(Ratio.at)

    def _of(self, value: Ratio) -> tuple[int, list[tuple[Wall, int]]]:
        """The sign of its constant factor, and its walls with their powers."""
        constant, factors = irreducible_factors(self.symbols.reduced(value))
        walls = [(self._wall(factor), power) for factor, power in factors if not _is_plainly_positive(factor)]
        if any(kinds_in(wall.polynomial) - {PARAMETER, ROOT, SWEEP} for wall, _ in walls):
            raise Undecided("it needs the sign of a symbolic power, an integral or a root of an equation")
        return (constant > 0) - (constant < 0), walls

    def _solved(self, wall: Wall, symbol: Ratio) -> tuple[Ratio, Ratio]:
        """The wall's slope in `symbol`, and where it is zero."""
        offset, slope, *higher = wall.polynomial.coefficients(symbol)
        if higher:
            raise Undecided("a kink is not linear in the random variables")
        return slope, -offset / slope

    def positive(self, value: Ratio) -> Condition:
        """That `value` > 0."""
        sign, walls = self.of(value)
        positive, negative = (all_of() if sign == wanted else any_of() for wanted in (1, -1))
        if len(walls) == 1 and walls[0][1] % 2:
            return self.side(walls[0][0], sign)
        for wall, power in walls:
            above, below = self.side(wall, 1), self.side(wall, -1)
            keeps, turns = (above, below) if power % 2 else (any_of(above, below), any_of())
            positive, negative = (
                any_of(all_of(keeps, positive), all_of(turns, negative)),
                any_of(all_of(keeps, negative), all_of(turns, positive)),
            )
        return positive

    def not_zero(self, value: Ratio) -> Condition | None:
        """None if its sign is out of reach."""
        try:
            return any_of(self.positive(value), self.positive(-value))
        except Undecided:
            return None

    def _side(self, wall: Wall, sign: int) -> Condition:
        """That the wall has this sign. Roots go one by one: a + b r is compared by the powers of its two terms."""
        roots = sorted(wall.polynomial.names & self.symbols.roots.keys())
        if not roots:
            return Side(wall, sign)
        root, degree, radicand = self.symbols.roots[roots[-1]]
        a, *between, b = (sign * wall.polynomial).coefficients(root)
        if any(between):
            raise Undecided("it needs the sign of a sum of several powers of one root")
        first, second = a**degree, b**degree * radicand ** (len(between) + 1)
        if degree % 2:
            return self.positive(first + second)
        return any_of(
            all_of(self.positive(a), self.positive(b)),
            all_of(self.positive(a), self.positive(first - second)),
            all_of(self.positive(b), self.positive(second - first)),
        )


def _is_plainly_positive(polynomial: Ratio) -> bool:
    return kinds_in(polynomial) <= {PARAMETER, ROOT, POWER} and all(part > 0 for part in polynomial.above.coeffs())
