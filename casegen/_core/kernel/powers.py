"""Quotients, roots and symbolic powers, and their integrals. What has no value raises Undefined."""

from fractions import Fraction
from math import floor, prod

from flint import fmpz

from casegen._base.errors import Undecided, Undefined
from casegen._core.kernel.ratio import Ratio
from casegen._core.kernel.run import Run
from casegen._core.kernel.symbols import IMPLICIT, PARAMETER, POWER, ROOT, Symbols, kinds_in
from casegen._core.kernel.walls import irreducible_factors

_PRIME_BITS = 16  # larger factors stay together, which can only hide an identity


def quotient(run: Run, above: Ratio, below: Ratio) -> Ratio:
    if not run.sign(below, may_jump=True):
        raise Undefined("a divisor is 0")
    return above / below


def power(run: Run, base: Ratio, exponent: Ratio) -> Ratio:
    """A product of powers of primes and of positive irreducible polynomials, so that equal powers look alike."""
    symbols, number = run.symbols, exponent.number
    if number is not None and number.denominator == 1:
        return base ** int(number) if number >= 0 else quotient(run, symbols.one, base ** int(-number))
    if kinds_in(base) - {PARAMETER, ROOT, POWER} or kinds_in(exponent) - {PARAMETER}:
        raise Undecided("it has a root or a symbolic power of something random")
    sign = run.sign(base, may_jump=True)
    if sign == 0 and run.sign(exponent, may_jump=True) > 0:
        return symbols.zero
    if sign == 0 or (sign < 0 and number is not None and number.denominator % 2 == 0):
        raise Undefined("a root of a negative number, or a negative power of 0")
    if sign < 0:
        raise Undecided("it has a power of a negative number")
    return run.remembered(("power", base, exponent), lambda: _in_factors(run, base, exponent))


def _in_factors(run: Run, base: Ratio, exponent: Ratio) -> Ratio:
    symbols = run.symbols
    constant, factors = irreducible_factors(symbols.reduced(base))
    factors = [(run.sign(factor) * factor, count) for factor, count in factors]
    for whole, direction in ((abs(constant.numerator), 1), (constant.denominator, -1)):
        primes = fmpz(whole).factor_smooth(_PRIME_BITS)
        factors += [(base.constant(int(prime)), direction * int(count)) for prime, count in primes]
    return prod((_power_of_factor(symbols, factor, count * exponent) for factor, count in factors), start=symbols.one)


def _power_of_factor(symbols: Symbols, base: Ratio, exponent: Ratio) -> Ratio:
    """One factor for each term of the exponent after long division: 2s/(s + 1) is 2 - 2/(s + 1)."""
    if kinds_in(base) - {PARAMETER}:
        if len(base.above) > 1:
            raise Undecided("it has a root or a symbolic power of a sum of others")
        _, base, inner = symbols.powers[base.name]
        exponent *= inner
    product = symbols.one
    whole, rest = divmod(exponent.above, exponent.below)
    for polynomial, below in ((whole, symbols.one), (rest, Ratio(exponent.below))):
        for powers, coefficient in polynomial.terms():
            times, degree = int(coefficient.p), int(coefficient.q)
            unit = Ratio(polynomial.context().term(exp_vec=powers)) / below
            if unit.number is None:
                product *= symbols.power(base, unit / degree) ** times
            else:
                product *= base ** floor(Fraction(times, degree))
                product *= symbols.root(base, degree) ** (times % degree) if degree > 1 else 1
    return product


def integral(run: Run, factor: Ratio, base: Ratio, exponent: Ratio, low: Ratio, high: Ratio) -> Ratio:
    """Of factor base^exponent, where the factor and the base are polynomials in the argument."""
    x = run.symbols.argument
    if not factor:
        return factor
    if x.name not in base.names or (exponent.number is not None and exponent.number.denominator == 1):
        antiderivative = (factor * power(run, base, exponent)).antiderivative(x)
        return antiderivative.at(x, high) - antiderivative.at(x, low)
    varying = [(part, count) for part, count in irreducible_factors(base)[1] if x.name in part.names]
    (linear, count), *others = varying
    if others or len(linear.coefficients(x)) > 2:
        return _implicit_integral(run, factor, base, exponent, low, high)
    offset, slope = linear.coefficients(x)
    zero = -offset / slope
    if run.sign(low - zero) * run.sign(high - zero) < 0:
        raise Undecided("the base of a power is 0 inside an integral")
    # With y = x - zero, the base is c y^count. So y^k base^exponent is the derivative of y^(k + 1) base^exponent/order.
    total = run.symbols.zero
    for k, coefficient in enumerate(factor.at(x, x + zero).coefficients(x)):
        order = count * exponent + k + 1
        if run.sign(order, may_jump=True) <= 0:
            raise Undecided("an integral of a power may diverge")
        for end, sign in ((high, 1), (low, -1)):
            if end - zero:
                total += sign * coefficient * (end - zero) ** (k + 1) * power(run, base.at(x, end), exponent) / order
    return total


def _implicit_integral(run: Run, factor: Ratio, base: Ratio, exponent: Ratio, low: Ratio, high: Ratio) -> Ratio:
    """The integral of x^k base^exponent is an unknown for each k."""
    if (kinds_in(base) | kinds_in(low) | kinds_in(high)) - {PARAMETER, run.symbols.argument.name}:
        raise Undecided("an integral with no closed form lies inside another")
    if run.sign(exponent, may_jump=True) <= 0:
        raise Undecided("an integral of a power may diverge")
    terms = enumerate(factor.coefficients(run.symbols.argument))
    unknowns = (part * run.symbols.unknown(IMPLICIT, k, base, exponent, low, high) for k, part in terms)
    return sum(unknowns, run.symbols.zero)
