"""The short forms of a model's results in one list, in which each definition stands once under a name of its own."""

import re
from collections.abc import Iterable
from itertools import count

import sympy

from casegen._base.errors import LimitError
from casegen._emit.blocks import Block, Equation, Line, Paragraph, conditions_line, equation, joined, named
from casegen._emit.formats import formula_text
from casegen._emit.notation import Notation
from casegen._emit.sections import defining, signs_explained
from casegen._forms.single import single_form
from casegen._table.as_written import written
from casegen._table.assembly import replaced
from casegen._table.system import System
from casegen._table.table import Table
from casegen._table.to_sympy import RootBetween

_MOST_BRANCHES = 8  # a longer list of alternatives is only the case table again
_WORTH_A_REFERENCE = 80  # characters


class ShortForms:
    """`blocks` has the formulas. The results in `shown` have a short form there."""

    def __init__(self, system: System, tables: Iterable[Table], notation: Notation) -> None:
        self._spec = spec = system.spec
        self._notation = notation
        self._names: dict[sympy.Expr, str] = {}  # of the definitions so far
        self._taken = {*spec.parameters, *spec.variables, *spec.results}
        self._assumed = {formula_text(written(assumption.condition)) for assumption in spec.assumptions}
        self._conditions: list[sympy.Rel] = []
        self.blocks: list[Block] = []
        self._steps: list[Block] = []  # they follow the results that they define
        self.shown: list[str] = []
        others = []
        for table in tables:
            if (short := short_form(system, table)) is None:
                others.append(table.quantities[0])
            else:
                self._add(short)
        self._close()
        if signs := signs_explained(block.right for block in self.blocks if isinstance(block, Equation)):
            self.blocks.insert(0, Paragraph(signs))
        if others:
            self.blocks.append(Paragraph(["For ", joined(map(named, others)), " see the cases below."]))

    def _add(self, table: Table) -> None:
        (name,), (case,) = table.quantities, table.cases
        self.shown.append(name)
        conditions = [condition for condition in case.conditions if formula_text(condition) not in self._assumed]
        if conditions != self._conditions:
            self._close()
            self._conditions = conditions
            line = conditions_line(conditions, self._notation)
            self.blocks.append(Paragraph(["With ", line, ":"] if conditions else "Under the assumptions alone:"))
        renaming: dict[sympy.Symbol, sympy.Expr] = {}
        for own in self._needed(table):
            step = replaced(table.definitions[own], renaming)
            if step not in self._names:
                self._steps.append(self._step(self._fresh(own), step, table.meanings.get(own)))
            renaming[sympy.Symbol(own)] = sympy.Symbol(self._names[step])
        formula = case.formulas[name]
        self.blocks.append(defining(name, None if formula is None else replaced(formula, renaming)))

    def _close(self) -> None:
        if self._steps:
            self.blocks += [Paragraph("where"), *self._steps]
            self._steps = []

    def _needed(self, table: Table) -> list[str]:
        """The definitions in order, without those that are results in their own right, and what only these use."""
        formula = table.cases[0].formulas[table.quantities[0]]
        used = set() if formula is None else set(formula.atoms(sympy.Symbol))
        needed = []
        for name, step in reversed(table.definitions.items()):
            if sympy.Symbol(name) in used and name not in self._spec.results:
                used |= step.atoms(sympy.Symbol)
                needed.append(name)
        return needed[::-1]

    def _fresh(self, name: str) -> str:
        options = (f"{name.rstrip('0123456789')}{k}" if k > 1 else name for k in count(1))
        fresh = next(option for option in options if option not in self._taken)
        self._taken.add(fresh)
        return fresh

    def _step(self, name: str, step: sympy.Expr, meaning: sympy.Basic | None) -> Block:
        likeness = next(filter(None, (self._likeness(step, earlier) for earlier in self._names)), None)
        self._names[step] = name
        if likeness is None:
            return defining(name, step, meaning)
        return Paragraph([named(name) if meaning is None else equation(name, meaning), likeness, "."])

    def _likeness(self, step: sympy.Expr, earlier: sympy.Expr) -> Line:
        """Words for a long definition that is an earlier one with another parameter, as at a second boundary."""
        new, old = (a.atoms(sympy.Symbol) - b.atoms(sympy.Symbol) for a, b in ((step, earlier), (earlier, step)))
        if len(new) != 1 or len(old) != 1:
            return None
        (symbol,), (former,) = new, old
        order = self._notation.order
        expected = re.sub(rf"\b{re.escape(former.name)}\b", symbol.name, formula_text(earlier, order))
        if len(expected) < _WORTH_A_REFERENCE or expected != formula_text(step, order):
            return None
        return [" is ", named(self._names[earlier]), " with ", symbol, " in place of ", former]


def short_form(system: System, table: Table) -> Table | None:
    """The one formula for a table's quantity, unless it is no easier to read than the cases."""
    formulas = [formula for case in table.cases for formula in case.formulas.values() if formula is not None]
    if len(formulas) > _MOST_BRANCHES and any(formula.has(RootBetween) for formula in formulas):
        return None  # each root stays a branch of its own, so there is no use in searching
    try:
        short = single_form(system, table.quantities[0])
    except LimitError:
        return None
    parts = [
        formula for formula in (*short.cases[0].formulas.values(), *short.definitions.values()) if formula is not None
    ]
    choices = (choice for part in parts for choice in part.atoms(sympy.Piecewise))
    return short if all(len(choice.args) <= _MOST_BRANCHES for choice in choices) else None
