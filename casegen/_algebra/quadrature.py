"""The integral from 0 to 1 of a formula in one variable: mpmath chooses the points, and FLINT evaluates them."""

from collections.abc import Callable
from functools import lru_cache
from math import prod
from typing import Any

from flint import arb, arb_poly, ctx

from casegen._algebra.formula import Formula, parts
from casegen._algebra.ratio import Ratio
from casegen._algebra.ring import to_flint
from casegen._syntax.tree import Node

_BITS = 250  # expanded polynomials cancel


@lru_cache(maxsize=1000)
def quadrature(body: Formula, context: Any) -> Any:
    """To the digits of the mpmath `context`. Raises ArithmeticError where the formula has no value."""
    with ctx.workprec(_BITS):
        integrand = _compiled(body)
        size = abs(integrand(arb(0.4))) + abs(integrand(arb(0.7)))  # quad's tolerance is absolute
        size = size.mid() if size > 0 else arb(1)

        def to_mpf(number: arb) -> Any:
            if not number.is_finite():
                raise ArithmeticError
            return context.mpf(tuple(map(int, number.mid().man_exp())))

        return context.quad(lambda x: to_mpf(integrand(arb(x.man_exp)) / size), [0, 1]) * to_mpf(size)


def _compiled(formula: Formula) -> Callable[[arb], arb]:
    if isinstance(formula, Node):
        operations: dict[str, Callable[[list[arb]], arb]] = {"add": sum, "mul": prod, "pow": _power}
        if formula.op not in operations:
            raise ArithmeticError
        operation, args = operations[formula.op], [_compiled(part) for part in parts(formula)]
        return lambda x: operation([arg(x) for arg in args])
    if formula.atom_names:
        raise ArithmeticError
    above, below = map(_polynomial, (formula.numerator, formula.denominator))
    return lambda x: above(x) / below(x)


def _power(pair: list[arb]) -> arb:
    """At an end of the range, rounding may leave a vanishing base just below zero."""
    base, exponent = pair
    return base.mid() ** exponent.mid() if base.mid() > 0 or exponent.is_integer() else arb(0)


def _polynomial(ratio: Ratio) -> arb_poly:
    found = ratio.coefficients(min(ratio.names, default=""))
    return arb_poly([to_flint(found[k].at({})) if k in found else 0 for k in range(max(found, default=0) + 1)])
