"""Names for the choices that a formula repeats, such as a move to tier i inside a sum over the tiers."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

import sympy

from casegen._core.table.symbolic.assembly import rebuilt
from casegen._core.table.table import Table
from casegen._output.content.blocks import Block, DisplayedEquation


class Abbreviations:
    """Each becomes a function m1(i), m2(i), ... of the indices in it, and keeps that name throughout a document."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._calls: dict[sympy.Basic, sympy.Expr] = {}
        self._pending: list[Block] = []

    def applied(self, formula: sympy.Expr | None) -> sympy.Expr | None:
        if formula is None or not formula.has(sympy.Sum) or not formula.has(sympy.Piecewise):
            return formula
        parts = list(sympy.preorder_traversal(formula))
        indices = {limits[0] for part in parts if isinstance(part, sympy.Sum) for limits in part.args[1:]}
        uses = Counter(part for part in parts if isinstance(part, sympy.Piecewise) and part.has(*indices))

        def shortened(part: sympy.Basic) -> sympy.Basic:
            if part not in self._calls and not part.has(sympy.Piecewise):
                return part
            if part not in self._calls:
                inner = rebuilt(part, [shortened(arg) for arg in part.args])
                if uses[part] < 2 or part.has(sympy.Sum):  # only a repeated choice with no sum in it is named
                    return inner
                self._define(part, inner, sorted(indices & part.atoms(sympy.Symbol), key=str))
            return self._calls[part]

        return shortened(formula)

    def _define(self, part: sympy.Basic, body: sympy.Basic, indices: list[sympy.Symbol]) -> None:
        names = (f"m{k}" for k in count(1))
        name = next(name for name in names if name not in self._taken)
        self._taken.add(name)
        self._calls[part] = sympy.Function(name)(*indices)
        self._pending.append(DisplayedEquation(self._calls[part], body))

    def in_table(self, table: Table) -> Table:
        cases = [replace(c, formulas={name: self.applied(f) for name, f in c.formulas.items()}) for c in table.cases]
        return replace(table, cases=cases)

    def definitions(self) -> list[Block]:
        """Those that have not been given out yet."""
        pending, self._pending = self._pending, []
        return pending
