"""Real algebraic numbers, and the exact sign and value of a rational function at one."""

from dataclasses import dataclass
from fractions import Fraction

from flint import arb, fmpz_poly

from casegen._base import limits
from casegen._base.errors import Undecided
from casegen._base.threads import precision
from casegen._core.algebra.ratio import ZERO, Ratio
from casegen._core.algebra.ring import ring_of, to_flint, to_fraction

_MOST_WORK = 3e6  # a rough count of one resultant's terms times its degree; it cannot be interrupted
_BITS = 400  # to which roots are isolated; two numbers that are closer than that stay undecided
_ENCLOSURE_BITS = 5 * _BITS  # so that rounding adds little to the width that the root itself gives


@dataclass(frozen=True)
class Algebraic:
    """The only root from `low` to `high` of the irreducible polynomial with these `coefficients`."""

    coefficients: tuple[int, ...]  # the constant first
    low: Fraction
    high: Fraction

    @property
    def approximation(self) -> Fraction:
        return (self.low + self.high) / 2

    def sign_of(self, function: Ratio) -> int:
        """For a function of at most one name. Raises ZeroDivisionError at a pole."""
        signs = []
        for polynomial in map(univariate, (function.numerator, function.denominator)):
            low, high = enclosure(polynomial, self.low, self.high)
            is_zero = polynomial.gcd(fmpz_poly(list(self.coefficients))).degree() > 0
            if not is_zero and low <= 0 <= high:
                raise Undecided("undecided: a number is too close to zero to tell its sign")
            sign = 1 if low > 0 else -1
            signs.append(0 if is_zero else sign)
        return signs[0] // signs[1]

    def value_of(self, function: Ratio) -> "Algebraic":
        """f(a) is a root in y of the resultant of p(x) and y - f(x), where p is the minimal polynomial of a."""
        name, value = min(function.names, default="#root"), Ratio.symbol("#image")
        own = sum((Ratio.symbol(name) ** power * c for power, c in enumerate(self.coefficients)), ZERO)
        roots = real_roots(resultant(own, (function - value).numerator, name))
        guess = function.at({name: self.approximation})
        nearest = min(roots, key=lambda root: abs(root.approximation - guess))
        # The value is one of the roots, so it is the only one in an interval that is proved to hold it.
        gap = min((abs(root.approximation - guess) for root in roots if root is not nearest), default=Fraction(1))
        if not self.sign_of(function - (guess - gap / 2)) > 0 > self.sign_of(function - (guess + gap / 2)):
            raise Undecided("undecided: two roots are too close to tell apart")
        return nearest

    def is_below(self, other: "Algebraic") -> bool:
        overlap = self.low <= other.high and other.low <= self.high
        if overlap and self.coefficients != other.coefficients:
            raise Undecided("undecided: two numbers are too close to tell apart")
        return self.high < other.low


def real_roots(polynomial: Ratio) -> list[Algebraic]:
    """Of a polynomial in one name: it is factored, and FLINT isolates the roots of each factor.

    >>> [round(float(root.approximation), 4) for root in real_roots(Ratio.symbol("x") ** 2 - 2)]
    [-1.4142, 1.4142]
    """
    found = []
    for factor, _ in univariate(polynomial).factor()[1]:
        coefficients = tuple(int(c) for c in factor.coeffs())
        if len(coefficients) == 2:
            root = Fraction(-coefficients[0], coefficients[1])
            found.append(Algebraic(coefficients, root, root))
            continue
        with precision(_BITS):
            found += [Algebraic(coefficients, *_ends(z.real)) for z, _ in factor.complex_roots() if z.imag.is_zero()]
    return found


def enclosure(polynomial: fmpz_poly, low: Fraction, high: Fraction) -> tuple[Fraction, Fraction]:
    """Bounds on the polynomial's values from `low` to `high`."""
    with precision(_ENCLOSURE_BITS):
        return _ends(arb(polynomial(arb(to_flint(low)).union(arb(to_flint(high))))))


def univariate(polynomial: Ratio) -> fmpz_poly:
    """A positive multiple with integer coefficients."""
    coefficients = {int(sum(powers)): int(number.p) for powers, number in polynomial.primitive().num.terms()}
    return fmpz_poly([coefficients.get(power, 0) for power in range(max(coefficients, default=0) + 1)])


def resultant(first: Ratio, second: Ratio, name: str) -> Ratio:
    """Sylvester's resultant: a polynomial without `name`, which is zero wherever the two have a common root in it.

    >>> x, y = Ratio.symbol("x"), Ratio.symbol("y")
    >>> resultant(x * x - 2, x - y, "x")
    y^2 - 2
    """
    limits.check_time()
    m, n = first.degree([name]), second.degree([name])
    work = max(m + n, 1) ** 2
    for other in (first.names | second.names) - {name}:
        work *= 1 + m * second.degree([other]) + n * first.degree([other])
    if work > _MOST_WORK:
        raise Undecided("undecided: the polynomials have too many unknowns, or too high a degree")
    ring = ring_of(first.names | second.names)
    return Ratio(ring, ring.embed(first.num).resultant(ring.embed(second.num), ring.index[name]))


def _ends(ball: arb) -> tuple[Fraction, Fraction]:
    return to_fraction(ball.lower().fmpq()), to_fraction(ball.upper().fmpq())
