"""One formula for the whole domain, in positive parts and named definitions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import sympy

from casegen._algebra.formula import Formula
from casegen._base import limits
from casegen._base.errors import NoTable, VerificationError, located
from casegen._base.progress import report
from casegen._engine.engine import Derivation
from casegen._forms.composition import composition
from casegen._forms.equality import differences
from casegen._forms.hinges import Piece, Writer
from casegen._forms.naming import with_repeats_named
from casegen._geometry.cells import envelope
from casegen._geometry.region import Region
from casegen._model.resolve import resolve_result
from casegen._syntax.operations import AVERAGES, COMPARISONS, KINKS
from casegen._syntax.tree import Node
from casegen._table.as_written import written
from casegen._table.from_sympy import tree_of
from casegen._table.ownership import open_walls_of, strict_walls
from casegen._table.system import System
from casegen._table.table import Case, Table, shared_conditions
from casegen._table.tabulate import conditions_of
from casegen._table.text import ModelPrinter, TextPrinter
from casegen._table.to_sympy import Converter

_BRIEF = 60  # characters; a composition that is shorter needs no rival
_forms: WeakKeyDictionary[System, dict[str, Table]] = WeakKeyDictionary()


@dataclass(frozen=True)
class _Candidate:
    formula: sympy.Expr
    definitions: dict[str, sympy.Expr] = field(default_factory=dict)
    meanings: dict[str, sympy.Basic] = field(default_factory=dict)
    guards: frozenset[Node] = frozenset()


def single_form(system: System, quantity: str) -> Table:
    """A table with one case, and with definitions. It has been checked to equal the case table.

    >>> from casegen._model.loading import load_spec
    >>> table = single_form(System(load_spec("live-cube")), "Tmax")
    >>> ModelPrinter(("l", "w", "h")).text(table.cases[0].formulas["Tmax"])
    '2*h + max(l + w - h, 0)'
    """
    known = _forms.setdefault(system, {})
    if quantity not in known:
        table = system.table(quantity)
        report(f"writing {quantity} as one formula")
        with located(system.place(quantity)), limits.timed():
            known[quantity] = _Search(system, quantity, table).verified()
    return known[quantity]


class _Search:
    def __init__(self, system: System, quantity: str, table: Table) -> None:
        self._system = system
        self._spec = spec = system.spec
        self._quantity = quantity
        self._table = table
        self._node = resolve_result(spec, quantity)
        self._derivation: Derivation = system.engine.derive(self._node)
        self._regions = [region for _, region, _ in system.cells(quantity, self._node)]
        self._names = [*spec.parameters, *spec.variables, *spec.quantities, *spec.functions]
        self._printer = ModelPrinter(tuple(table.parameters))

    def verified(self) -> Table:
        fault = ""
        for candidate in self._candidates():
            steps = {name: tree_of(step) for name, step in candidate.definitions.items()}
            try:
                found = differences(tree_of(candidate.formula), steps, candidate.guards, self._table, self._regions)
                fault = next(found, "")
            except NoTable as undecided:
                fault = f"as far as can be told ({undecided.cause})"
            if not fault:
                formula = None if candidate.formula is sympy.nan else candidate.formula
                case = Case("A", self._conditions(), {self._quantity: formula})
                extras = {"definitions": candidate.definitions, "meanings": candidate.meanings}
                return Table([self._quantity], self._table.parameters, [case], **extras, form="single")
        raise VerificationError(f"the single formula for {self._quantity} differs from its case table {fault}")

    def _candidates(self) -> Iterator[_Candidate]:
        """The best first. The composition is what a reader expects, so only a far shorter formula beats it."""
        composed = self._composed()
        if composed is not None and self._length(composed) > self._table_length():
            composed = None
        is_long = len(self._regions) > 30 and composed is not None and bool(composed.guards)
        if composed is not None and (is_long or self._length(composed) < _BRIEF):
            yield composed
            composed = None
        pieces = [
            Piece(region, value, strict)
            for (region, (value,)), strict in zip(self._derivation.cells, strict_walls(self._derivation), strict=True)
        ]
        direct = [self._named(_Candidate(self._written(pieces, hinges))) for hinges in (True, False)]
        direct.sort(key=self._length)
        if composed is not None:
            direct.insert(0 if 2 * self._length(composed) < 3 * self._length(direct[0]) else 1, composed)
        yield from direct

    def _written(self, pieces: Sequence[Piece], hinges: bool = True) -> sympy.Expr:
        walls = [piece.region.as_ratio(row) for piece in pieces for row in piece.region.cone.walls()]
        return Writer(list(pieces), Converter(self._names, walls), self._printer, hinges).expression()

    def _composed(self) -> _Candidate | None:
        parts = composition(self._spec, self._node)
        if not parts.steps and parts.result.op in AVERAGES:
            return None
        self._names += parts.steps
        try:
            steps = {name: self._step(step) for name, step in parts.steps.items()}
            formula = self._step(parts.result)
        except NoTable:  # the whole may have a table although a part has none
            return None
        meanings = {name: written(meaning) for name, meaning in parts.meanings.items()}
        return self._named(_Candidate(formula, steps, meanings, frozenset(parts.guards)))

    def _step(self, node: Node) -> sympy.Expr:
        if node.op not in AVERAGES:
            return written(node)
        deriver = self._derivation.deriver
        deriver.open_walls.clear()
        cells: list[tuple[Region, Formula]] = deriver.value(node)
        jumps = frozenset(deriver.open_walls)
        return self._written([Piece(region, value, open_walls_of(region, jumps)) for region, value in cells])

    def _named(self, candidate: _Candidate) -> _Candidate:
        formula, definitions = with_repeats_named(candidate.formula, candidate.definitions, self._names, self._printer)
        return _Candidate(formula, definitions, candidate.meanings, candidate.guards)

    def _length(self, candidate: _Candidate) -> int:
        texts = {name: self._printer.text(step) for name, step in candidate.definitions.items()}
        return len(self._printer.text(candidate.formula)) + sum(len(name + text) for name, text in texts.items())

    def _table_length(self) -> int:
        printer, shared = TextPrinter(), shared_conditions(self._table)
        parts = (part for case in self._table.cases for part in (*case.conditions, *case.formulas.values()))
        return sum(len(printer.text(part)) for part in parts if part is not None and part not in shared)

    def _conditions(self) -> list[sympy.Rel]:
        """The domain. Where it is not convex, an assumption with a max or min in it stands as it was written."""
        domain, _ = self._system.engine.setting(self._node)
        converter, hull, parameters = Converter(self._names), envelope(domain.parts), self._derivation.parameters
        jumps = self._derivation.open_walls
        found = conditions_of(hull, open_walls_of(hull, jumps), jumps, parameters, converter)
        if len(domain.parts) == 1:
            return found
        bent = [test for test in self._assumptions() if any(part.op in KINKS for part in list(test.walk())[1:])]
        if bent and all(test.op in COMPARISONS and {*test.leaves("name")} <= {*parameters} for test in bent):
            return found + [written(test) for test in bent]
        margins = (
            sympy.Min(*(converter.spelled_out(w) for w in part.inequalities() if w not in hull.inequalities()))
            for part in domain.parts
        )
        return [*found, sympy.Le(0, sympy.Max(*margins, evaluate=False), evaluate=False)]

    def _assumptions(self) -> Iterator[Node]:
        for requirement in self._spec.requirements(self._node):
            yield from requirement.condition.args if requirement.condition.op == "and" else [requirement.condition]
