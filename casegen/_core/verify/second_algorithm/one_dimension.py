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
_MOST_BITS = 10**6  # in a fraction; longer ones make exact arithmetic too slow
_HIGHEST_ROOT = 64  # a higher root is hardly ever rational, so it is not tried
_BITS_IN_A_STEP = 50  # of an exact power, for the count of work

# The tanh-sinh rule has the step 2^-level.
_COARSEST_LEVEL, _FINEST_LEVEL = 2, 9  # each level doubles the work
_NODE_STEPS = 20  # of work, for each polynomial and each node in a unit of the rule's variable
_NEGLIGIBLE = 1e-34  # of the sum of the absolute terms; a sum ends after two such terms in a row,
_NEAR_THE_END = 1e-30  # but only this near to the end, as the integrand may rise again before it
_SETTLED = 1e-17  # each halving doubles the digits, so the error is far below a last change of this relative size
_FARTHEST = 16  # there a node is within exp(-10^7) of its end

# Brent's method, in the position from one end of a bracket to the other.
_BRACKET = 2**-47  # relative; a few times SciPy's tolerance, so that the next bracket still holds the root
_ABSOLUTE_TOLERANCE = 1e-200  # next to none, so that a root very near to the lower end keeps its digits
_MOST_ITERATIONS = 2000  # bisection alone takes about 700 to get there


def to_fmpq(number: Fraction) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def to_fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def rounded(ball: arb) -> fmpq:
    """The middle of a ball. Raises ZeroDivisionError if it is not finite, as outside a function's domain."""
    if not ball.is_finite():
        raise ZeroDivisionError
    mantissa, exponent = ball.mid().man_exp()
    if abs(exponent) > _MOST_BITS:
        raise Undecided("a number is too large or too small for the second algorithm")
    return mantissa * fmpq(2) ** int(exponent)


def exact_power(base: fmpq, exponent: fmpq) -> fmpq | None:
    """For a positive base. None if the power is irrational, or too long to write."""
    if base == 1:
        return base
    if exponent.q > _HIGHEST_ROOT or abs(exponent.p) * base.height_bits() > _MOST_BITS:
        return None
    spend(int(abs(exponent.p)) * base.height_bits() / _BITS_IN_A_STEP)
    root = fmpq(base.p.root(int(exponent.q)), base.q.root(int(exponent.q)))
    return root ** int(exponent.p) if root ** int(exponent.q) == base else None


def integral(function: Callable[..., arb], polynomials: Sequence[fmpq_poly], low: fmpq, high: fmpq) -> fmpq:
    """The integral of function(p1(t), p2(t), ...) by the tanh-sinh rule, with the step halved until it settles.

    The rule (Takahasi and Mori, 1974) puts t = tanh(pi/2*sinh(u)) on [-1, 1], and takes equal steps in u.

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
        for level in range(_COARSEST_LEVEL, _FINEST_LEVEL + 1):
            for half in halves:
                spend(_NODE_STEPS * 2**level * len(half))
                negligible = 0
                for gap, weight in _new_nodes(level):
                    term = weight * function(*[polynomial(gap) for polynomial in half])
                    if not term.is_finite():
                        raise Undecided("an integrand has no value inside its range")
                    total, size = total + term, size + abs(term)
                    negligible = 0 if abs(term).mid() > (size * _NEGLIGIBLE).mid() else negligible + 1
                    if negligible > 1 and gap < _NEAR_THE_END:
                        break
                else:
                    raise Undecided("an integral does not converge at an end of its range")
            if level > _COARSEST_LEVEL and abs(total - 2 * previous).mid() <= (size * _SETTLED).mid():
                return rounded(total / 2**level) * (high - low)
            previous = total
    raise Undecided("an integral does not settle")


@lru_cache(maxsize=_FINEST_LEVEL)
def _new_nodes(level: int) -> list[tuple[arb, arb]]:
    """The distances from an end, with their weights, that a step of 2^-level adds to the coarser rules."""
    nodes = []
    for step in count(0) if level == _COARSEST_LEVEL else count(1, 2):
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
        position = _position_of_root(function, low, high)
        ends = position * (1 - _BRACKET), min(position * (1 + _BRACKET), 1.0)
        low, high = [low + (high - low) * fmpq(*end.as_integer_ratio()) for end in ends]
    return (low + high) / 2


def _position_of_root(function: Callable[[fmpq], fmpq], low: fmpq, high: fmpq) -> float:
    from scipy.optimize import brentq  # slow to import

    size = abs(function(high) - function(low)) or 1

    def height(position: float) -> float:
        return float(function(low + (high - low) * fmpq(*position.as_integer_ratio())) / size)

    if height(0.0) * height(1.0) > 0:
        return 0.5
    return brentq(height, 0.0, 1.0, xtol=_ABSOLUTE_TOLERANCE, maxiter=_MOST_ITERATIONS)
