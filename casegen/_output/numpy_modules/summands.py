"""Which sums can be done cell by cell in closed form, and which must be added term by term."""

from collections.abc import Sequence
from math import inf

import sympy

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
    return _degree(summand, frozenset(indices), {}) <= _MOST_DEGREE


def _degree(part: sympy.Basic, indices: frozenset[sympy.Symbol], known: dict[sympy.Basic, float]) -> float:
    """Infinite for all that is not piecewise polynomial. A kink or a condition counts as linear."""
    if part not in known:
        degrees = [_degree(arg, indices, known) for arg in part.args]
        known[part] = _combined(part, degrees) if any(degrees) else 1 if part in indices else 0
    return known[part]


def _combined(part: sympy.Basic, degrees: list[float]) -> float:
    if part.is_Mul:
        return sum(degrees)
    if part.is_Pow:
        return degrees[0] * int(part.exp) if part.exp.is_Integer and part.exp > 0 else inf
    if part.is_Relational or isinstance(part, sympy.Max | sympy.Min | sympy.Abs):
        return 1 if max(degrees) <= 1 else inf
    is_choice = isinstance(part, sympy.Piecewise | sympy.And | sympy.Or | sympy.Not | sympy.Tuple)
    return max(degrees) if part.is_Add or is_choice else inf
