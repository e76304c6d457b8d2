"""The second algorithm's one quadrature and one root finder, and its rounding of irrational numbers."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import count

from flint import arb, arb_poly, fmpq, fmpq_poly

from casegen._base.errors import Undecided
from casegen._base.threads import precision
from casegen._base.work import spend

BITS = 136  # about 40 digits
_FINEST_LEVEL = 9
_FARTHEST = 16  # there a node is within exp(-10^7) of its end


def to_fmpq(number: Fraction) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def to_fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def rounded(ball: arb) -> fmpq:
    """The middle of a ball. Raises ZeroDivisionError if it is not finite, as outside a function's domain."""
    if not ball.is_finite():
        raise ZeroDivisionError
    mantissa, exponent = ball.mid().man_exp()
    if abs(exponent) > 10**6:
        raise Undecided("a number is too large or too small for the second algorithm")
    return mantissa * fmpq(2) ** int(exponent)


def exact_power(base: fmpq, exponent: fmpq) -> fmpq | None:
    """For a positive base. None if the power is irrational, or too long to write."""
    if base == 1:
        return base
    if exponent.q > 64 or abs(exponent.p) * base.height_bits() > 10**6:
        return None
    spend(int(abs(exponent.p)) * base.height_bits() / 50)
    root = fmpq(base.p.root(int(exponent.q)), base.q.root(int(exponent.q)))
    return root ** int(exponent.p) if root ** int(exponent.q) == base else None


def integral(function: Callable[..., arb], polynomials: Sequence[fmpq_poly], low: fmpq, high: fmpq) -> fmpq:
    """The integral of function(p1(t), p2(t), ...) by the tanh-sinh rule, with the step halved until it settles.

    Each polynomial is first shifted exactly to the nearer end. A weight such as t^(-0.99) needs nodes within
    1e-2000 of that end, and the rules of mpmath and SciPy stop where their floats do.

    >>> area = integral(lambda t: t ** arb(fmpq(-99, 100)), [fmpq_poly([-1, 1])], fmpq(1), fmpq(2))
    >>> abs(area - 100) < fmpq(1, 10**25)
    True
    """
    with precision(BITS):
        lines = fmpq_poly([low, high - low]), fmpq_poly([high, low - high])
        halves = [[arb_poly(polynomial(line)) for polynomial in polynomials] for line in lines]
        total = size = previous = arb(0)
        for level in range(2, _FINEST_LEVEL + 1):
            for half in halves:
                spend(20 * 2**level * len(half))
                negligible = 0
                for gap, weight in _new_nodes(level):
                    term = weight * function(*[polynomial(gap) for polynomial in half])
                    if not term.is_finite():
                        raise Undecided("an integrand has no value inside its range")
                    total, size = total + term, size + abs(term)
                    negligible = 0 if abs(term).mid() > (size * 1e-34).mid() else negligible + 1
                    if negligible > 1 and gap < 1e-30:
                        break
                else:
                    raise Undecided("an integral does not converge at an end of its range")
            # Each halving doubles the digits, so the error is far below the last change.
            if level > 2 and abs(total - 2 * previous).mid() <= (size * 1e-17).mid():
                return rounded(total / 2**level) * (high - low)
            previous = total
    raise Undecided("an integral does not settle")


@lru_cache(maxsize=_FINEST_LEVEL)
def _new_nodes(level: int) -> list[tuple[arb, arb]]:
    """The distances from an end, with their weights, that a step of 2^-level adds to the coarser rules."""
    nodes = []
    for step in count(0) if level == 2 else count(1, 2):
        if step > _FARTHEST << level:
            break
        angle = arb(step) / 2**level
        gap = (1 / (1 + (arb.pi() * angle.sinh()).exp())).mid()
        weight = arb.pi() * angle.cosh() * gap * (1 - gap)
        nodes.append((gap, weight if step else weight / 2))  # both halves have the middle
    return nodes


def root(function: Callable[[fmpq], fmpq], low: fmpq, high: fmpq) -> fmpq:
    """Where a continuous function changes its sign between `low` and `high`, to about 28 digits.

    SciPy's Brent method gives 14 digits of the way from one to the other, so it is run twice.

    >>> abs(root(lambda t: t * t - 2, fmpq(1), fmpq(2)) ** 2 - 2) < fmpq(1, 10**27)
    True
    """
    for _ in range(2):
        share = _share_to_root(function, low, high)
        ends = (fmpq(*min(share * (1 + side * 2**-47), 1.0).as_integer_ratio()) for side in (-1, 1))
        low, high = [low + (high - low) * end for end in ends]
    return (low + high) / 2


def _share_to_root(function: Callable[[fmpq], fmpq], low: fmpq, high: fmpq) -> float:
    from scipy.optimize import brentq  # slow to import

    size = abs(function(high) - function(low)) or 1

    def height(share: float) -> float:
        return float(function(low + (high - low) * fmpq(*share.as_integer_ratio())) / size)

    return 0.5 if height(0.0) * height(1.0) > 0 else brentq(height, 0.0, 1.0, xtol=1e-200, maxiter=2000)
