"""Write a result in several ways as one formula, and keep the best that equals its case table."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy

from casegen._base.errors import NoTable
from casegen._core.algebra.formula import Formula, as_ratio
from casegen._core.algebra.ratio import Ratio
from casegen._core.engine.engine import Derivation
from casegen._core.engine.laws.slicing import TIME
from casegen._core.model.spec import Spec
from casegen._core.polyhedra.region import Region
from casegen._core.short_forms.composition import composition
from casegen._core.short_forms.equality import agrees_at_ties, differences, differences_at_points, equals_in
from casegen._core.short_forms.hinges import Writer
from casegen._core.short_forms.naming import with_repeats_named
from casegen._core.short_forms.pieces import Piece, is_explicit
from casegen._core.syntax.definitions import demand_exponent
from casegen._core.syntax.operations import AVERAGES
from casegen._core.syntax.tree import Node, apply, number
from casegen._core.table.symbolic.as_written import written
from casegen._core.table.symbolic.assembly import bound, joined, sum_of
from casegen._core.table.symbolic.from_sympy import tree_of
from casegen._core.table.symbolic.operations import RootBetween, piecewise
from casegen._core.table.symbolic.text import ModelPrinter, TextPrinter
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.table import Case, Table, equations_of, shared_conditions
from casegen._core.table.walls.ownership import open_walls_of, strict_walls

_READ_FROM_THE_CDF = frozenset({"quantile", "turnover"})
_TIME = Node("name", value=TIME)
_BRIEF = 60  # characters; a composition that is shorter needs no rival


@dataclass(frozen=True)
class _Candidate:
    formula: sympy.Expr
    definitions: dict[str, sympy.Expr] = field(default_factory=dict)
    meanings: dict[str, sympy.Basic] = field(default_factory=dict)
    guards: frozenset[Node] = frozenset()
    critical_times: frozenset[Ratio] = frozenset()  # only if it has a root or integral that the table does not have


def branch_of(case: Case, table: Table) -> tuple[sympy.Expr, sympy.Basic]:
    """The case's one formula, and its own conditions as one."""
    (formula,), shared = case.formulas.values(), shared_conditions(table)
    own = [condition for condition in case.conditions if condition not in shared]
    return sympy.nan if formula is None else formula, joined(sympy.And, own) if own else sympy.true


class Search:
    """For the one quantity of a `table`, which was made from the `derivation` of `node`."""

    def __init__(self, spec: Spec, table: Table, derivation: Derivation, node: Node) -> None:
        self._whole = [size for size in spec.whole_numbers(node) if not size.random]
        self._spec = spec
        self._table = table
        self._derivation = derivation
        self._names = [*spec.parameters, *spec.variables, *spec.quantities, *spec.functions, *table.parameters]
        self._critical_times: set[Ratio] = set()
        self._printer = ModelPrinter(tuple(table.parameters))

    def verified(
        self, composed: _Candidate | None, regions: list[Region], settled: Table | None = None
    ) -> Table | None:
        """The best candidate that equals the table, whose cases fill the `regions`; None if none is known to.

        At ties, it must equal the `settled` table.
        """
        (quantity,) = self._table.quantities
        on_walls = [branch_of(case, settled) for case in settled.cases if equations_of(case)] if settled else []
        for candidate in self._candidates(composed):
            formula = None if candidate.formula is sympy.nan else candidate.formula
            if on_walls:
                formula = piecewise(*on_walls, (candidate.formula, sympy.true))
            table = Table([quantity], self._table.parameters, [Case("A", [], {quantity: formula})], form="single")
            table = replace(table, definitions=candidate.definitions, meanings=candidate.meanings)
            with suppress(NoTable):
                if self._is_equal(candidate, regions) and (settled is None or agrees_at_ties(table, settled)):
                    return table
        return None

    def _is_equal(self, candidate: _Candidate, regions: list[Region]) -> bool:
        steps = {name: tree_of(step) for name, step in candidate.definitions.items()}
        tree = tree_of(candidate.formula)
        if candidate.critical_times:
            return not any(differences_at_points(tree, steps, candidate.critical_times, self._table, regions))
        return not any(differences(self._spec, tree, steps, candidate.guards, self._table, regions, self._whole))

    def _candidates(self, composed: _Candidate | None) -> Iterator[_Candidate]:
        """The best first. The composition is what a reader expects, so only a far shorter formula beats it."""
        if composed is not None and self._length(composed) > self._table_length():
            composed = None
        if composed is not None and (composed.guards or composed.critical_times or self._length(composed) < _BRIEF):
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
        """The result in named steps, each written as one formula; None if it is a single average."""
        is_defined = all(None not in case.formulas.values() for case in self._table.cases)
        parts = composition(self._spec, node, with_limits=is_defined)
        if not parts.steps and parts.result.op in AVERAGES - _READ_FROM_THE_CDF:
            return None
        self._names += parts.steps
        try:
            steps = {name: self._step(step) for name, step in parts.steps.items()}
            formula = self._step(parts.result)
        except NoTable:  # the whole may have a table although a part has none
            return None
        meanings = {name: written(meaning) for name, meaning in parts.meanings.items()}
        return self._named(
            _Candidate(formula, steps, meanings, frozenset(parts.guards), frozenset(self._critical_times))
        )

    def _step(self, node: Node) -> sympy.Expr:
        if node.op not in AVERAGES:
            return written(node)
        pieces = self._pieces(node)
        if node.op in _READ_FROM_THE_CDF and (formula := self._from_the_cdf(node, pieces)) is not None:
            return formula
        return self._written(pieces)

    def _pieces(self, node: Node) -> list[Piece]:
        deriver = self._derivation.deriver
        deriver.open_walls.clear()
        cells: list[tuple[Region, Formula]] = deriver.value(node)
        jumps = frozenset(deriver.open_walls)
        return [Piece(region, value, open_walls_of(region, jumps)) for region, value in cells]

    def _from_the_cdf(self, node: Node, pieces: list[Piece]) -> sympy.Expr | None:
        """A quantile or a turnover mean that has a root or an integral anyway is one root or integral of the CDF."""
        time, argument = node.args
        is_closed = all(is_explicit(piece.value) for piece in pieces)
        if len(pieces) < 2 or is_closed or any(v.discrete for v in self._spec.variables_in(time)):
            return None
        ends = [self._pieces(apply("quantile", time, number(probability))) for probability in (0, 1)]
        if any(piece.region.sign(as_ratio(piece.value)) < 0 for piece in ends[0]):
            return None
        levels = self._pieces(apply("P", apply("le", time, _TIME)))
        cdf, tau = self._written(levels), Converter(self._names).time
        in_time = tree_of(cdf).replaced({Node("name", value=tau.name): _TIME}.get)
        if not all(equals_in(self._spec, piece.region, in_time, {}, (), piece.value) for piece in levels):
            return None
        least, greatest = map(self._written, ends)
        inner = composition(self._spec, argument if node.op == "quantile" else demand_exponent(argument))
        if inner.steps or inner.result.op in AVERAGES:
            return None
        walls = {wall for piece in levels for wall in piece.region.inequalities() if TIME in wall.names}
        self._critical_times |= {Ratio.symbol(TIME) - wall / wall.derivative(TIME) for wall in walls}
        if node.op == "quantile":
            return RootBetween(sum_of([cdf, -written(inner.result)]), tau, least, greatest)
        unserved = 1 - sympy.Pow(cdf, written(inner.result), evaluate=False)
        return least + bound(sympy.Integral, unserved, sympy.Tuple(tau, least, greatest))

    def _named(self, candidate: _Candidate) -> _Candidate:
        formula, definitions = with_repeats_named(candidate.formula, candidate.definitions, self._names, self._printer)
        return replace(candidate, formula=formula, definitions=definitions)

    def _length(self, candidate: _Candidate) -> int:
        texts = {name: self._printer.text(step) for name, step in candidate.definitions.items()}
        return len(self._printer.text(candidate.formula)) + sum(len(name + text) for name, text in texts.items())

    def _table_length(self) -> int:
        printer, shared = TextPrinter(), shared_conditions(self._table)
        parts = (part for case in self._table.cases for part in (*case.conditions, *case.formulas.values()))
        return sum(len(printer.text(part)) for part in parts if part is not None and part not in shared)
