"""Keep roots simple: no whole power under a root, and no power of a root that is whole."""

from collections.abc import Callable
from fractions import Fraction

from casegen._core.algebra.formula import Formula, as_ratio, atoms_of, multiply, parts, power
from casegen._core.algebra.ratio import ONE, ZERO, Ratio

_SMALL_PRIMES = (2, 3, 5, 7, 11, 13)  # only these leave a root, so that no large number is factored


def without_whole_powers(base: Ratio, exponent: Fraction, sign_of: Callable[[Ratio], int]) -> Formula:
    """base^exponent, with what can leave the root taken out of it. `sign_of` is asked where that needs a sign.

    >>> a, b = Ratio.symbol("a"), Ratio.symbol("b")
    >>> without_whole_powers((b - a) ** 4 * 9, Fraction(1, 2), lambda factor: 1) == (b - a) ** 2 * 3
    True
    """
    order = exponent.denominator
    number, factors = base.factors()
    outside = ONE * _whole_root(abs(number.numerator), order) / _whole_root(number.denominator, order)
    for factor, count in factors:
        if times := int(count / order):
            outside *= (factor * sign_of(factor) if times % 2 else factor) ** times
    return multiply(outside**exponent.numerator, power(base / outside**order, Ratio.of(exponent)))


def _whole_root(number: int, order: int) -> int:
    """The root of the largest power of small primes that divides the number."""
    if not 0 < order <= number.bit_length():
        return 1
    root = 1
    for prime in _SMALL_PRIMES:
        while number % prime**order == 0:
            number, root = number // prime**order, root * prime
    return root


def with_roots_reduced(ratio: Ratio) -> Ratio:
    """With sqrt(a)^2 written as a, and no root left as a factor of the denominator.

    >>> root = as_ratio(power(Ratio.symbol("a"), Ratio.of(Fraction(1, 2))))
    >>> with_roots_reduced((root + 1) * (root - 1))
    a - 1
    """
    for name, node in atoms_of(ratio).items():
        base, exponent = parts(node) if node.op == "pow" else (node, node)
        number = exponent.constant if isinstance(exponent, Ratio) else None
        if number is None or number.denominator == 1:
            continue
        order, above, below = number.denominator, ratio.numerator, ratio.denominator
        missing = -min(below.coefficients(name)) % order
        if missing or max(above.degree([name]), below.degree([name])) >= order:
            whole, root = as_ratio(base) ** number.numerator, Ratio.symbol(name)
            above, below = (with_power_replaced(part * root**missing, root, order, whole) for part in (above, below))
            return with_roots_reduced(above / below)
    return ratio


def with_power_replaced(polynomial: Ratio, symbol: Ratio, exponent: int, value: Ratio) -> Ratio:
    """With `value` for symbol^exponent, as often as that goes into each term."""
    terms = polynomial.coefficients(min(symbol.names)).items()
    return sum((c * symbol ** (k % exponent) * value ** (k // exponent) for k, c in terms), ZERO)
