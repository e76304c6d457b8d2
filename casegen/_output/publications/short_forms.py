"""The short forms of a model's results in one list, in which each definition stands once under a name of its own."""

from collections.abc import Iterable
from itertools import count, permutations

import sympy

from casegen._base.errors import LimitError, VerificationError, warn
from casegen._core.short_forms.single import single_form
from casegen._core.table.symbolic.as_written import written
from casegen._core.table.symbolic.assembly import replaced
from casegen._core.table.symbolic.operations import RootBetween
from casegen._core.table.system import System
from casegen._core.table.table import Table
from casegen._output.content.blocks import Block, Line, Paragraph, conditions_line, equation, joined, named
from casegen._output.content.notation import Notation
from casegen._output.content.plain import formula_text
from casegen._output.documents.sections import defining, signs_explained
from casegen._output.publications.abbreviations import Abbreviations

_MOST_WITH_ROOTS = 8  # formulas, in a table that has roots to be found
_ALWAYS_SHORT = 1200  # characters: a form below this is shown, whatever it saves
_LEAST_SAVING = 3  # a longer one must be this many times shorter than the cases
_WORTH_A_REFERENCE = 80  # characters: a shorter definition is as quickly read as a reference to another
_MOST_RENAMED = 3  # names in such a reference; every permutation of them is tried


class ShortForms:
    """`blocks` has the formulas, and then all their definitions. The results in `shown` have a short form there.

    Unless it `is_complete`, a long form that saves little against its cases is left out.
    """

    def __init__(self, system: System, tables: Iterable[Table], notation: Notation, is_complete: bool = False) -> None:
        self._spec = spec = system.spec
        self._notation = notation
        self._names: dict[sympy.Expr, str] = {}  # of the definitions so far
        self._taken = {*spec.parameters, *spec.variables, *spec.results}
        self._formulas: list[Block] = []
        self._steps: list[Block] = []
        self._conditions: list[sympy.Rel] = []
        self.abbreviations = Abbreviations([*self._taken, *spec.quantities, *spec.functions])
        self.shown: list[str] = []
        others = []
        for table in tables:
            if (short := short_form(system, table, is_complete)) is None:
                others.append(table.quantities[0])
            else:
                self._add(short)
        self.blocks = self._blocks()
        if others:
            self.blocks.append(Paragraph(["For ", joined(map(named, others)), " see the cases below."]))

    def _blocks(self) -> list[Block]:
        assumed = {formula_text(written(assumption.condition)) for assumption in self._spec.assumptions}
        needs = [condition for condition in self._conditions if formula_text(condition) not in assumed]
        steps = [*self._steps, *self.abbreviations.definitions()]
        notes = [["The formulas hold for ", conditions_line(needs, self._notation), "."]] if needs else []
        if signs := signs_explained([*self._formulas, *steps]):
            notes.append(signs)
        blocks: list[Block] = [Paragraph(joined(notes, " "))] if notes else []
        blocks += self._formulas
        if steps:
            blocks += [Paragraph("where"), *steps]
        return blocks

    def _add(self, table: Table) -> None:
        (name,), (case,) = table.quantities, table.cases
        self.shown.append(name)
        # A condition on a definition restates one of the assumptions, which are listed already.
        self._conditions += [c for c in case.conditions if not c.has(*map(sympy.Symbol, table.definitions))]
        renaming: dict[sympy.Symbol, sympy.Expr] = {}
        for own in self._needed(table):
            step = replaced(table.definitions[own], renaming)
            if step not in self._names:
                self._steps.append(self._step(self._fresh(own), step, table.meanings.get(own)))
            renaming[sympy.Symbol(own)] = sympy.Symbol(self._names[step])
        formula = None if case.formulas[name] is None else replaced(case.formulas[name], renaming)
        self._formulas.append(defining(name, self.abbreviations.applied(formula), self._notation))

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
            return defining(name, self.abbreviations.applied(step), self._notation, meaning)
        return Paragraph([named(name) if meaning is None else equation(name, meaning), likeness, "."])

    def _likeness(self, step: sympy.Expr, earlier: sympy.Expr) -> Line:
        """Words for a long definition that is an earlier one with other names, as at a second boundary."""
        new = step.atoms(sympy.Symbol) - earlier.atoms(sympy.Symbol)
        old = earlier.atoms(sympy.Symbol) - step.atoms(sympy.Symbol)
        if not 0 < len(new) == len(old) <= _MOST_RENAMED:
            return None
        text = formula_text(step, self._notation.order)
        if len(text) < _WORTH_A_REFERENCE:
            return None
        formers = sorted(old, key=lambda symbol: (symbol.name not in self._spec.parameters, symbol.name))
        for symbols in permutations(sorted(new, key=str)):
            renamed = replaced(earlier, dict(zip(formers, symbols, strict=True)))
            if formula_text(renamed, self._notation.order) == text:
                original = named(self._names[earlier])
                return [" is ", original, " with ", joined(symbols), " in place of ", joined(formers)]
        return None


def short_form(system: System, table: Table, is_complete: bool = False) -> Table | None:
    """The one formula for a table's quantity. Unless it `is_complete`, None if that is no easier than the cases."""
    formulas = [formula for case in table.cases for formula in case.formulas.values() if formula is not None]
    if len(formulas) > _MOST_WITH_ROOTS and any(formula.has(RootBetween) for formula in formulas):
        return None  # each root stays a branch of its own, so there is no use in searching
    try:
        short = single_form(system, table.quantities[0])
    except (LimitError, VerificationError) as error:  # the cases are verified on their own, and still stand
        warn(f"it is given only case by case: {error}", system.place(table.quantities[0]))
        return None
    length = sum(len(formula_text(part)) for part in (*short.cases[0].formulas.values(), *short.definitions.values()))
    cases_length = sum(len(formula_text(formula)) for formula in formulas)
    is_worth_it = length < max(_ALWAYS_SHORT, cases_length / _LEAST_SAVING)
    return short if is_complete or is_worth_it or len(table.cases) == 1 else None
