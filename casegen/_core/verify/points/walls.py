"""Exact questions about one wall, given as a margin that is positive on the inner side."""

from functools import lru_cache
from itertools import product

from flint import fmpq

from casegen._core.algebra.formula import atoms_of, free_names
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, value_at
from casegen._core.verify.second_algorithm.one_dimension import root, to_fmpq, to_fraction

_BRACKET_PARTS = 1024  # floats have put a point next to its wall, so the root is sought within one part in so many
_CACHED = 20_000  # pairs of a margin and a parameter; a bound on the memory


def is_pinched(margins: list[Ratio], wall: int, inside: Point) -> bool:
    """Whether a lower and an upper bound on some parameter coincide all along the wall, which is then only an edge.

    >>> from fractions import Fraction
    >>> a, b, p = map(Ratio.symbol, "abp")
    >>> is_pinched([b - a, p - a, b - p], 0, {"a": Fraction(1), "p": Fraction(2), "b": Fraction(3)})
    True
    """
    others = margins[:wall] + margins[wall + 1 :]
    for name in inside.keys() - free_names(margins[wall]):
        bounds = [_bound(margin, name) for margin in (*others, Ratio.symbol(name)) if is_linear(margin, name)]
        values = [(bound, value.number) for bound in bounds if (value := value_at(bound, inside))]
        lower = [bound for bound, at in values if at < inside[name]]
        upper = [bound for bound, at in values if at > inside[name]]
        if any(_divides(margins[wall], high - low) for low, high in product(lower, upper)):
            return True
    return False


@lru_cache(maxsize=_CACHED)
def _bound(margin: Ratio, name: str) -> Ratio:
    """The value of `name` at which a margin that is linear in it is zero."""
    return Ratio.symbol(name) - margin.numerator / margin.numerator.derivative(name)


def _divides(wall: Ratio, ratio: Ratio) -> bool:
    """Parameters are positive on the wall, so a denominator that is a product of them does not matter."""
    return len(wall.num) > 1 and len((ratio.numerator / wall.numerator).den) == 1


@lru_cache(maxsize=_CACHED)
def is_linear(margin: Ratio, name: str) -> bool:
    return margin.numerator.degree([name]) == 1 and not any(name in free_names(n) for n in atoms_of(margin).values())


def moved_onto_wall(margin: Ratio, point: Point, name: str) -> tuple[Point, bool] | None:
    """The point with one parameter changed a little, so that the margin is zero; and whether it is so exactly."""
    numerator = margin.numerator

    def height(value: fmpq) -> fmpq:
        found = value_at(numerator, {**point, name: to_fraction(value)})
        if found is None:
            raise ZeroDivisionError
        return to_fmpq(found.number)

    low, high = (to_fmpq(point[name]) * fmpq(_BRACKET_PARTS + side, _BRACKET_PARTS) for side in (-1, 1))
    try:
        below, above = height(low), height(high)
        if below * above >= 0:
            return None
        value = low + (high - low) * below / (below - above) if is_linear(margin, name) else root(height, low, high)
    except ZeroDivisionError:
        return None
    moved = {**point, name: to_fraction(value)}
    found = value_at(numerator, moved)
    return moved, found is not None and found.exact and found.number == 0
