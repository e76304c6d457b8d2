"""Conditions as an author writes them: w <= b <= min(2h, l)."""

from collections import Counter
from collections.abc import Iterable

import sympy
from sympy.core.symbol import Str

from casegen._core.table.symbolic.text import TextPrinter
from casegen._output.content.notation import PLAIN, Notation


class InequalityChain(sympy.Basic):
    """Groups of expressions, with "<" or "<=" between neighbours. Each of a group is below each of the next."""

    @property
    def groups(self) -> tuple[sympy.Tuple, ...]:
        return self.args[::2]

    @property
    def signs(self) -> list[str]:
        return [sign.name for sign in self.args[1::2]]

    @property
    def relations(self) -> list[sympy.Rel]:
        links = zip(self.groups, self.signs, self.groups[1:], strict=False)
        return [
            sympy.Rel(low, high, sign, evaluate=False) for lows, sign, highs in links for low in lows for high in highs
        ]


def increasing(values: Iterable[sympy.Expr]) -> InequalityChain:
    """a <= b <= c <= ..."""
    return InequalityChain(*[part for value in values for part in (Str("<="), sympy.Tuple(value))][1:])


def chained(conditions: Iterable[sympy.Basic], notation: Notation = PLAIN) -> list[sympy.Basic]:
    """The same conditions in few chains. A side that several of them share goes in the middle.

    >>> l, w, h, b = sympy.symbols("l w h b")
    >>> [chain.groups for chain in chained([b <= 2*h, b <= l, w <= b])]
    [((w,), (b,), (2*h, l))]
    """
    conditions = list(dict.fromkeys(conditions))
    unused = [c for c in conditions if isinstance(c, sympy.Le | sympy.Lt | sympy.Ge | sympy.Gt) and c.free_symbols]
    others = [condition for condition in conditions if condition not in unused]
    chains = []
    while unused:
        uses = Counter(side for condition in unused for side in condition.args)
        middle = max(uses, key=lambda side: (not side.is_number, uses[side] > 1, _rank(side, notation), uses[side]))
        parts: list[sympy.Basic] = [sympy.Tuple(middle)]
        # The chain grows at each end, until that end is a group of several.
        while len(parts[-1]) == 1 and (link := _take_bounds(unused, parts[-1][0], upper=True)):
            parts = [*parts, *link]
        while len(parts[0]) == 1 and (link := _take_bounds(unused, parts[0][0], upper=False)):
            parts = [*link[::-1], *parts]
        chains.append(InequalityChain(*parts))
    return [*chains, *others]


def _rank(side: sympy.Expr, notation: Notation) -> int:
    """A threshold comes late among the parameters, and is what a reader looks for."""
    return notation.order.index(side.name) if side.is_Symbol and side.name in notation.order else -1


def _take_bounds(conditions: list[sympy.Rel], value: sympy.Expr, upper: bool) -> tuple[sympy.Basic, ...]:
    """Remove the bounds on one side of `value` that are as strict as the first, and give their sign and group."""
    if value.is_number:
        return ()
    bounds = [c for c in conditions if (c.lts if upper else c.gts) == value]
    if not bounds:
        return ()
    taken = [bound for bound in bounds if len(bound.rel_op) == len(bounds[0].rel_op)]
    for bound in taken:
        conditions.remove(bound)
    text = TextPrinter(()).text
    sides = [bound.gts if upper else bound.lts for bound in taken]
    group = sorted(sides, key=lambda side: (side.is_Add, text(side)))
    return Str("<=" if "=" in taken[0].rel_op else "<"), sympy.Tuple(*group)
