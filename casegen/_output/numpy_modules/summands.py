"""Which sums can be done cell by cell in closed form, and which must be added term by term."""

from collections.abc import Sequence

import sympy

from casegen._core.syntax.degree import piecewise_degree
from casegen._core.syntax.tree import Node
from casegen._core.table.symbolic.from_sympy import tree_of
from casegen._core.table.symbolic.operations import RankedQuantile, RankedTurnover, RootBetween

BINDERS = (sympy.Sum, sympy.Integral, RootBetween, RankedQuantile, RankedTurnover)
_MOST_DEGREE = 12  # a higher power of a cell takes longer to multiply out than its terms take to add


def box_of(total: sympy.Sum) -> tuple[sympy.Expr, Sequence[sympy.Tuple]]:
    """The summand, and ranges that do not depend on each other. A range that does goes into an inner sum."""
    body, *ranges = total.args
    for inner in ranges:
        others = [limits for limits in ranges if limits != inner]
        is_outermost = not any(end.has(limits[0]) for limits in others for end in inner[1:])
        if is_outermost and any(end.has(inner[0]) for limits in others for end in limits[1:]):
            nested = sympy.Expr.__new__(sympy.Sum, body, *others)
            nested.is_commutative = True
            return nested, [inner]
    return body, ranges


def is_piecewise_polynomial(summand: sympy.Basic, indices: Sequence[sympy.Symbol]) -> bool:
    """Whether it is a polynomial in the indices between kinks that are linear in them.

    >>> i, a = sympy.symbols("i a")
    >>> [is_piecewise_polynomial(f, [i]) for f in (sympy.Max(i, sympy.sqrt(a))**2, sympy.Max(i**2, a), i**a)]
    [True, False, False]
    """
    names = {index.name for index in indices}

    def known(part: Node) -> float | None:
        return 0 if names.isdisjoint(part.leaves("name")) else None if part.args else 1

    def exponent_of(power: Node) -> int | None:
        exponent = power.args[1].value if power.args[1].op == "num" else 0
        return int(exponent) if exponent > 0 and exponent.denominator == 1 else None

    return piecewise_degree(tree_of(summand), known, exponent_of) <= _MOST_DEGREE
