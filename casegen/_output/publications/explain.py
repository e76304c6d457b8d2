"""A derivation as a paper would give it, from the engine's own critical times and volumes."""

from collections.abc import Sequence
from dataclasses import replace

import sympy

from casegen._base.errors import CasegenError, NoTable, suggestion
from casegen._core.model.resolve import resolve_result
from casegen._core.syntax.operations import DRAWS
from casegen._core.syntax.tree import Node, apply, number
from casegen._core.table.symbolic.as_written import written
from casegen._core.table.symbolic.operations import RankedQuantile, RankedTurnover
from casegen._core.table.system import System
from casegen._core.table.table import Table, regions_of
from casegen._core.table.tabulate import Ordering
from casegen._output.content.blocks import Grid, Heading, Line, conditions_line, equation, joined, named
from casegen._output.content.notation import Notation
from casegen._output.documents.document import Document
from casegen._output.documents.sections import table_blocks
from casegen._output.documents.times import Use, as_displayed, averages_in, time_name, use_of
from casegen._output.publications import methods
from casegen._output.publications.front_matter import function_rows, glossary
from casegen._output.publications.intervals import Shapes
from casegen._output.publications.kinks import MOST_PIECES, pieces_of
from casegen._output.publications.short_forms import short_form

_MOST_ORDERINGS = 16  # whose integrals are written out, each in a table of its own
_MOST_CASES_WITH_MOVES = 16  # beyond this, the orderings of a time with moves run into the hundreds
_MOMENTS = {"E": "mean", "Var": "square", "within": "partial", "classes": "partial"}
_POLICIES = ("turnover", "classes", "demand")


def explanation(system: System, quantity: str, label: str | None) -> Document:
    """Each average in the quantity is a step, the innermost first. With a `label`, only what that case needs."""
    return _Derivation(system, quantity, label).document


class _Derivation:
    def __init__(self, system: System, quantity: str, label: str | None) -> None:
        self._system = system
        self._spec = spec = system.spec
        node = resolve_result(spec, quantity)
        table = self._table_of(quantity, node)
        if label is not None:
            table = _one_case(system, quantity, label)
        self._within = table.cases[0].conditions if label and isinstance(table, Table) else []
        title = f"{spec.title}: {quantity}" + (f", case {label}" if label else "")
        self.document = Document(title, [], Notation.of(spec))
        self._say = self.document.say
        self._told: set[object] = set()
        self._shapes: dict[Node, Shapes] = {}
        self._introduce(quantity, node)
        for step, average in enumerate(averages_in(node), start=1):
            self.document.blocks.append(Heading(f"Step {step}"))
            self._say("Wanted: ", as_displayed(spec, average), ".")
            own = table if average == node and not label else self._table_of("value", average)
            self._step(average, own)
            if average != node:
                self._outcome(own, "So:")
        self.document.blocks.append(Heading("Result"))
        if isinstance(table, Table) and len(table.cases) > 1 and (short := short_form(system, table)):
            self.document.blocks += table_blocks(short, self.document.notation)
            self._outcome(table, "Case by case:")
        else:
            self._outcome(table, "")
        if isinstance(table, NoTable):
            self._say(methods.NUMERICAL)

    def _table_of(self, name: str, node: Node) -> Table | NoTable:
        try:
            return self._system.table_for({name: node})
        except NoTable as refusal:
            return refusal

    def _is_new(self, *what: object) -> bool:
        is_new = what not in self._told
        self._told.add(what)
        return is_new

    def _introduce(self, quantity: str, node: Node) -> None:
        spec = self._spec
        where = [", where ", conditions_line(self._within, self.document.notation)] if self._within else ""
        shown = as_displayed(spec, node)
        self._say(equation(quantity, shown) if quantity.isidentifier() else shown, where, ".")
        if variables := spec.variables_in(node):
            opening = "The variables are" + (": " if any(v.earlier for v in variables) else " independent: ")
            self._say(opening, joined([named(v.name), " is ", written(spec.trees[v.name])] for v in variables), ".")
        parts = set(node.walk())
        times = [name for name, time in spec.quantities.items() if time.random and time.args and time in parts]
        trees = [spec.trees[name] for name in (quantity, *times) if name in spec.trees]
        calls = {part.value for tree in trees for part in tree.walk() if part.op == "call"}
        definitions = [[named(name), written(spec.trees[name])] for name in times]
        definitions += function_rows(spec, sorted(calls))
        for left, right in definitions:
            self._say(equation(left, right), ".")
        for call, meaning in glossary([node]):
            if type(call).__name__ in ("move", "largest", "smallest"):
                self._say(call, " is ", meaning, ".")

    def _outcome(self, table: Table | NoTable, caption: str) -> None:
        if isinstance(table, NoTable):
            self._say(f"Its value is numerical, with no case table: {table.cause}.")
            return
        rows = []
        for case in table.cases:
            if not self._within or _overlap(self._within, case.conditions):
                formulas = ["undefined" if formula is None else formula for formula in case.formulas.values()]
                rows.append([case.label, conditions_line(case.conditions, self.document.notation), *formulas])
        names = [named(name) if name != "value" and name.isidentifier() else "Value" for name in table.quantities]
        header = ["Case", "When", *names]
        self.document.blocks.append(Grid(header, rows, caption, [0.1, 0.27, 0.63]))

    def _step(self, average: Node, table: Table | NoTable) -> None:
        own = [average, *(part for arg in average.args for part in arg.walk(random_only=True) if part.random)]
        special = [part for part in dict.fromkeys(own) if part.op in (*_POLICIES, *DRAWS, "given", "move")]
        for part in sorted(special, key=lambda part: part.depth):
            if self._is_new(part):
                self._operator(part)
        operations = {part.op for part in special}
        if isinstance(table, Table) and operations.isdisjoint({*DRAWS, "given", "demand"}):
            self._plain_average(average, table, has_moves="move" in operations)

    def _plain_average(self, average: Node, table: Table, has_moves: bool) -> None:
        is_mean_of_moves = has_moves and average.op == "E" and len(average.args) == 1
        terms = [term for term in average.args[0].operands("add") if term.random] if is_mean_of_moves else []
        if all(variable.discrete for variable in self._spec.variables_in(*average.args)):
            self._discrete(average, table)
        elif len(terms) > 1:
            self._by_terms(terms)
        elif has_moves and len(table.cases) > _MOST_CASES_WITH_MOVES and not self._within:
            self._say("The critical times have many orderings. Name a case to see the intervals that it has.")
        else:
            use = use_of(average)
            orderings = self._orderings(use.time) if use and use.time.random else []
            if use and orderings:
                self._by_intervals(use, orderings)
            else:
                self._by_pieces(average)

    def _operator(self, part: Node) -> None:
        spec = self._spec
        if part.op in _POLICIES:
            self._say(methods.of_ranking(spec, part))
        if part.op == "demand":
            if self._is_new("demand", len(part.args) > 2):
                self._say(methods.of_demand(part))
            for boundary in part.args[2:]:
                share = apply("P", apply("le", part.args[0], boundary))
                self._say("The share of the places ", as_displayed(spec, share), ":")
                self._outcome(self._table_of("value", share), "")
        elif part.op == "given":
            self._say(methods.of_conditioning(spec, part))
        elif part.op == "move" and self._is_new("move"):
            self._say(methods.MOTION)
        elif part.op in DRAWS:
            self._say(methods.of_draws(spec, part))
            if part.op != "distinct" and not part.args[2:] and (orderings := self._orderings(part.args[1])):
                self._describe(part.args[1], orderings)

    def _orderings(self, time: Node) -> list[Ordering]:
        orderings = self._system.orderings_if_any(time_name(self._spec, time), time)
        return [ordering for ordering in orderings if not self._within or _overlap(self._within, ordering.conditions)]

    def _describe(self, time: Node, orderings: list[Ordering]) -> Shapes:
        if time in self._shapes:
            self._say("The intervals and shapes are those of an earlier step.")
            return self._shapes[time]
        shown = as_displayed(self._spec, time)
        name = shown if shown.is_Symbol else sympy.Symbol(time_name(self._spec, time))
        self._say(
            "" if shown.is_Symbol else ["Let ", equation(name, shown), ". "],
            *("The region ", sympy.Le(name, orderings[0].time, evaluate=False), " changes its shape only at the "),
            *("critical times. Between two of them, its share ", sympy.Symbol("F"), " of the rack is a polynomial, "),
            *("and the density ", sympy.Symbol("f"), " is the derivative of that."),
        )
        self._shapes[time] = Shapes(self._spec, time, orderings)
        self._shapes[time].describe(self.document)
        return self._shapes[time]

    def _by_intervals(self, use: Use, orderings: list[Ordering]) -> None:
        op = use.average.op
        kind = "within" if op in ("E", "Var") and use.thresholds else op
        likewise = " The square is averaged in the same way." if op == "Var" and kind == "within" else ""
        self._say(methods.BY_INTERVALS[kind], likewise)
        shapes, moment = self._describe(use.time, orderings), _MOMENTS.get(kind)
        if moment and len(orderings) > _MOST_ORDERINGS:
            self._say("Name a case to see the integrals that it has.")
        elif moment and self._is_new(use.time, moment):
            if moment == "partial":
                self._say(sympy.Symbol("M"), " is the integral of the time times its density, from the least time on.")
            for ordering in orderings:
                shapes.integrate(self.document, ordering, moment)
        if not self._within:
            return
        for node in use.thresholds:
            threshold = as_displayed(self._spec, node)
            if threshold.is_Symbol:
                for ordering in orderings:
                    self._locate(threshold, ordering, len(orderings) > 1)

    def _locate(self, threshold: sympy.Symbol, ordering: Ordering, is_one_of_several: bool) -> None:
        opening = f"In ordering {ordering.label} of this case, " if is_one_of_several else "In this case "
        for stretch in ordering.stretches:
            ends = [sympy.Le(*pair, evaluate=False) for pair in ((stretch.start, threshold), (threshold, stretch.end))]
            if _overlap(self._within, ordering.conditions, ends):
                self._say(opening, threshold, " lies from ", stretch.start, " to ", stretch.end, ".")

    def _by_terms(self, terms: list[Node]) -> None:
        self._say("The mean of a sum is the sum of the means, so each leg is averaged on its own.")
        for term in dict.fromkeys(terms):
            mean = apply("E", term)
            self._say("The mean ", as_displayed(self._spec, mean), ":")
            self._outcome(self._table_of("value", mean), "")

    def _discrete(self, average: Node, table: Table) -> None:
        formulas = [formula for case in table.cases for formula in case.formulas.values() if formula is not None]
        if any(formula.has(RankedQuantile, RankedTurnover) for formula in formulas):
            self._say(methods.BY_INTERVALS[average.op], " The places are sorted by their times, and counted.")
            return
        self._say(methods.OPEN_SUM if any(formula.has(sympy.Sum) for formula in formulas) else methods.CLOSED_SUM)
        self._by_pieces(average, is_told=True)

    def _by_pieces(self, average: Node, is_told: bool = False) -> None:
        """Where there are no critical times to go by, the rack is split at the kinks."""
        inner = average.args[0]
        if average.op not in ("E", "P", "Var"):
            self._say(methods.BY_INTERVALS[average.op], " The CDF is not a polynomial here.")
            return
        if average.op == "Var":
            self._say(methods.BY_INTERVALS["Var"], " The steps are shown for the mean.")
        if len(average.args) > 1:
            self._say("The mean under a condition is the mean where it holds, divided by its probability.")
            inner = apply("if", average.args[1], inner, number(0))
        pieces = [(tests, value) for tests, value in pieces_of(inner) if value != number(0)]
        if not 1 < len(pieces) <= MOST_PIECES or any(part.op == "move" for part in inner.walk()):
            if not is_told:
                self._say("It is integrated, or summed, one variable at a time.")
            return
        self._say("Split at its kinks, it is smooth on each part. Each part is integrated or summed; these add up.")
        labels = [f"I{k}" for k in range(1, len(pieces) + 1)]
        rows: list[list[Line]] = [
            [sympy.Symbol(label), conditions_line(map(written, tests), self.document.notation), written(value)]
            for label, (tests, value) in zip(labels, pieces, strict=True)
        ]
        self.document.blocks.append(Grid(["Part", "Where", "Value"], rows))
        for label, (tests, value) in zip(labels, pieces, strict=True):
            part = self._table_of(label, apply("E", apply("if", apply("and", *tests), value, number(0))))
            if isinstance(part, Table):
                self._outcome(part, "")
            else:
                self._say(f"{label} has no table of its own.")


def _one_case(system: System, quantity: str, label: str) -> Table:
    table = system.table(quantity)
    if not (cases := [case for case in table.cases if case.label == label]):
        known = (case.label for case in table.cases)
        raise CasegenError(f"{quantity} has no case '{label}'{suggestion(label, known)}", system.place(quantity))
    return replace(table, cases=cases)


def _overlap(*groups: Sequence[sympy.Rel]) -> bool:
    try:
        return regions_of([[condition for group in groups for condition in group]])[0] is not None
    except NoTable:
        return True
