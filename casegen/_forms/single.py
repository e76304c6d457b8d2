"""One formula for the whole domain, in positive parts and named definitions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from weakref import WeakKeyDictionary

import sympy

from casegen._algebra.formula import Formula
from casegen._base import limits
from casegen._base.errors import NoTable, VerificationError, located
from casegen._base.progress import report
from casegen._engine.engine import Derivation
from casegen._forms.composition import composition
from casegen._forms.domain import domain_conditions
from casegen._forms.equality import differences
from casegen._forms.hinges import Writer
from casegen._forms.in_terms_of import table_in_terms_of
from casegen._forms.naming import with_repeats_named
from casegen._forms.pieces import Piece
from casegen._geometry.region import Region
from casegen._model.resolve import resolve_result
from casegen._model.spec import Spec
from casegen._syntax.operations import AVERAGES
from casegen._syntax.tree import Node
from casegen._table.as_written import written
from casegen._table.assembly import replaced
from casegen._table.from_sympy import tree_of
from casegen._table.names import labelled
from casegen._table.ownership import open_walls_of, strict_walls
from casegen._table.system import System
from casegen._table.table import Case, Table, shared_conditions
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
        node = resolve_result(system.spec, quantity)
        report(f"writing {quantity} as one formula")
        with located(system.place(quantity)), limits.timed():
            search = _Search(system.spec, table, system.engine.derive(node))
            regions = [region for _, region, _ in system.cells(quantity, node)]
            found = search.verified(search.composed(node), regions)
            known[quantity] = _under(domain_conditions(system, node, found.definitions), found)
    return known[quantity]


def single_form_in_terms_of(system: System, quantity: str, texts: Sequence[str]) -> Table:
    """The same for the table in new names, whose definitions come first."""
    if not texts:
        return single_form(system, quantity)
    table, derivation = table_in_terms_of(system, [quantity], texts)
    if not table.definitions:
        return single_form(system, quantity)
    if len(table.cases) == 1:
        return replace(table, form="single")
    with located(system.place(quantity)), limits.timed():
        regions = [region for region, _ in derivation.cells]
        regions = [regions[index] for _, index in labelled(regions, [], derivation.deriver)]
        bare = Table(table.quantities, list(derivation.parameters), table.cases)
        found = _Search(system.spec, bare, derivation).verified(None, regions)
    return replace(
        table,
        cases=_under(shared_conditions(table), found).cases,
        definitions=table.definitions | found.definitions,
        form="single",
    )


def _under(conditions: list[sympy.Rel], table: Table) -> Table:
    return replace(table, cases=[replace(table.cases[0], conditions=conditions)])


def joint_form(tables: Sequence[Table], parameters: Sequence[str]) -> Table:
    """Several single forms as one. A definition that two of them have stands once; a name that clashes is changed."""
    definitions: dict[str, sympy.Expr] = {}
    meanings: dict[str, sympy.Basic] = {}
    formulas: dict[str, sympy.Expr | None] = {}
    taken = {*parameters, *(name for table in tables for name in (*table.quantities, *table.definitions))}
    for table in tables:
        renamed: dict[sympy.Symbol, sympy.Symbol] = {}
        for name, step in table.definitions.items():
            step = replaced(step, renamed)
            label = name
            if definitions.setdefault(name, step) != step:
                fresh = (
                    text for k in count(2) if (text := f"{name}_{k}") not in taken or definitions.get(text) == step
                )
                label = next(fresh)
                definitions[label] = step
                renamed[sympy.Symbol(name)] = sympy.Symbol(label)
                taken.add(label)
            if name in table.meanings:
                meanings[label] = table.meanings[name]
        formulas |= {name: None if f is None else replaced(f, renamed) for name, f in table.cases[0].formulas.items()}
    conditions = list(dict.fromkeys(test for table in tables for test in table.cases[0].conditions))
    used = [name for name in parameters if any(name in table.parameters for table in tables)]
    case = Case("A", conditions, formulas)
    new_names = tuple(dict.fromkeys(name for table in tables for name in table.new_names))
    joint = Table(list(formulas), used, [case], definitions=definitions, meanings=meanings, new_names=new_names)
    return replace(joint, form="single")


class _Search:
    """For the one quantity of a `table`, which was made from the `derivation`."""

    def __init__(self, spec: Spec, table: Table, derivation: Derivation) -> None:
        self._spec = spec
        self._table = table
        self._derivation = derivation
        self._names = [*spec.parameters, *spec.variables, *spec.quantities, *spec.functions, *table.parameters]
        self._printer = ModelPrinter(tuple(table.parameters))

    def verified(self, composed: _Candidate | None, regions: list[Region]) -> Table:
        """The best candidate that equals the table, whose cases fill the `regions`."""
        (quantity,) = self._table.quantities
        fault = ""
        for candidate in self._candidates(composed):
            steps = {name: tree_of(step) for name, step in candidate.definitions.items()}
            try:
                found = differences(tree_of(candidate.formula), steps, candidate.guards, self._table, regions)
                fault = next(found, "")
            except NoTable as undecided:
                fault = f"as far as can be told ({undecided.cause})"
            if not fault:
                formula = None if candidate.formula is sympy.nan else candidate.formula
                case = Case("A", [], {quantity: formula})
                extras = {"definitions": candidate.definitions, "meanings": candidate.meanings}
                return Table([quantity], self._table.parameters, [case], **extras, form="single")
        raise VerificationError(f"the single formula for {quantity} differs from its case table {fault}")

    def _candidates(self, composed: _Candidate | None) -> Iterator[_Candidate]:
        """The best first. The composition is what a reader expects, so only a far shorter formula beats it."""
        if composed is not None and self._length(composed) > self._table_length():
            composed = None
        is_long = len(self._table.cases) > 30 and composed is not None and bool(composed.guards)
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

    def composed(self, node: Node) -> _Candidate | None:
        is_defined = all(None not in case.formulas.values() for case in self._table.cases)
        parts = composition(self._spec, node, with_limits=is_defined)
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
