"""Interpolation and quadrature in one variable, for the reference."""

from collections.abc import Callable
from functools import cache

from flint import arb, ctx, fmpq, fmpq_poly

_BITS = 200


def rational(number: arb) -> fmpq:
    mantissa, exponent = number.mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def real_power(base: fmpq, exponent: fmpq) -> fmpq:
    """To 60 digits."""
    with ctx.workprec(_BITS):
        return rational(arb(base) ** arb(exponent))


def interpolated(function: Callable[[fmpq], fmpq], low: fmpq, high: fmpq) -> fmpq_poly:
    """The polynomial that `function` is between `low` and `high`: add points until one is predicted."""
    polynomial, vanishing = fmpq_poly([]), fmpq_poly([1])
    largest = fmpq(0)
    for count in range(60):
        point = low + (high - low) * fmpq((37 + 61 * count) % 101 + 1, 103)
        value = function(point)
        largest = max(largest, abs(value))
        miss = value - polynomial(point)
        if count and abs(miss) <= largest / 10**45:
            return polynomial
        polynomial += vanishing * (miss / vanishing(point))
        vanishing *= fmpq_poly([-point, 1])
    raise ArithmeticError("not a polynomial")


@cache
def quadrature_rule(steps: int, reach: int) -> list[tuple[fmpq, fmpq]]:
    """Tanh-sinh nodes on (0, 1), in order, with weights. At a `reach` of 8 they come within 1e-2000 of the ends."""
    half = []
    with ctx.workprec(_BITS):
        for step in range(steps * reach + 1):
            angle = arb(step) / steps
            gap = 1 / (1 + (arb.pi() * angle.sinh()).exp())
            half.append((rational(gap), rational(arb.pi() * angle.cosh() * gap * (1 - gap) / steps)))
    return half[:0:-1] + [(1 - gap, weight) for gap, weight in half]


def integral(polynomial: fmpq_poly, outer: Callable[[fmpq, fmpq], fmpq], low: fmpq, high: fmpq, singular: bool) -> fmpq:
    """The integral of outer(t, polynomial(t)). Exact nodes keep a `singular` power accurate next to an end."""
    total = arb(0)
    with ctx.workprec(_BITS):
        for node, weight in quadrature_rule(16, 8 if singular else 4):
            point = low + (high - low) * node
            total += arb(weight) * arb(outer(point, polynomial(point)))
    return rational(total) * (high - low)
