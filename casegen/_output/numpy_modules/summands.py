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
    for outer in ranges:
        others = [limits for limits in ranges if limits != outer]
        is_outermost = not any(_depends_on(outer, limits) for limits in others)
        if is_outermost and any(_depends_on(limits, outer) for limits in others):
            nested = sympy.Expr.__new__(sympy.Sum, body, *others)
            nested.is_commutative = True
            return nested, [outer]
    return body, ranges


def _depends_on(limits: sympy.Tuple, other: sympy.Tuple) -> bool:
    """Whether an end of the first (index, low, high) has the other's index."""
    return any(end.has(other[0]) for end in limits[1:])


def is_piecewise_polynomial(summand: sympy.Basic, indices: Sequence[sympy.Symbol]) -> bool:
    """Whether it is a polynomial in the indices between kinks that are linear in them.

    >>> i, a = sympy.symbols("i a")
    >>> [is_piecewise_polynomial(f, [i]) for f in (sympy.Max(i, sympy.sqrt(a))**2, sympy.Max(i**2, a), i**a)]
    [True, False, False]
    """
    names = {index.name for index in indices}

    def known(part: Node) -> float | None:
        """The degree, or None if it follows from the part's arguments."""
        if names.isdisjoint(part.leaves("name")):
            return 0
        return None if part.args else 1

    def exponent_of(power: Node) -> int | None:
        exponent = power.args[1].value if power.args[1].op == "num" else 0
        return int(exponent) if exponent > 0 and exponent.denominator == 1 else None

    return piecewise_degree(tree_of(summand), known, exponent_of) <= _MOST_DEGREE
