"""A model with what has been derived from it so far. Every later stage works through this."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, NoTable, Undefined, located
from casegen._base.progress import report
from casegen._core.algebra.formula import Formula
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.balls import are_close, nudged, with_errors_of
from casegen._core.algebra.values.evaluator import Point, Value, value_at
from casegen._core.algebra.values.summation import longest_sum
from casegen._core.engine.engine import Engine
from casegen._core.model.resolve import resolve_result, resolve_text
from casegen._core.model.spec import Spec
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import CONDITIONS, MAY_JUMP
from casegen._core.syntax.printer import to_text
from casegen._core.syntax.tree import Node
from casegen._core.table.values import point_text, read_values
from casegen._core.table.walls.ownership import drift_of

# SymPy is slow to import and `eval` seldom needs it, so the modules that use it are imported late.
if TYPE_CHECKING:
    from casegen._core.table.table import Table
    from casegen._core.table.tabulate import Ordering

_EXACT_TERMS = 50_000  # a longer sum that must go term by term is added in floats
_ROUGH_TERMS = 300  # the same for a rough value, which gives up digits for speed
_HAIR = Fraction(1, 2**60)  # how far a threshold is moved; a range opens by its fourth power, and so stays behind it
_NEAR = Fraction(1, 2**25)  # a value may leave its limit like a root


class System:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.engine = Engine(spec)
        self._tables: dict[object, tuple[Table, Table]] = {}
        self._refusals: dict[object, NoTable] = {}
        self._cells: dict[object, list[tuple[str, Region, tuple[Formula, ...]]]] = {}
        self._orderings: dict[object, list[Ordering]] = {}

    def place(self, quantity: str) -> str:
        key = f"quantities.{quantity}" if quantity in self.spec.quantities else quantity
        return f"{self.spec.origin}, {key}"

    def results(self) -> list[str]:
        if not self.spec.results:
            first = next(iter(self.spec.quantities))
            raise CasegenError(
                f'every quantity is still random; add a result such as E{first} = "E({first})"',
                self.spec.origin,
            )
        return self.spec.results

    def assuming_all_of(self, quantities: Sequence[str]) -> "System":
        """The model in which each of these results needs what any of them does, as in their joint table."""
        if len(quantities) == 1:
            return self
        needs = self.spec.requirements(*(resolve_result(self.spec, quantity) for quantity in quantities))
        return System(replace(self.spec, assumptions=needs))

    def table(self, *quantities: str) -> "Table":
        """One joint table. A quantity is a result's name, or an expression in the model's names."""
        return self.table_for({quantity: resolve_result(self.spec, quantity) for quantity in quantities})

    def result_tables(self) -> "tuple[list[Table], dict[str, NoTable]]":
        """The table of each result that has one, and for each of the others its refusal."""
        tables, refusals = [], {}
        for result in self.results():
            try:
                tables.append(self.table(result))
            except NoTable as refusal:
                refusals[result] = refusal
        return tables, refusals

    def table_for(self, nodes: dict[str, Node]) -> "Table":
        return self._both_tables(nodes)[1]

    def generic_table(self, quantity: str) -> "Table":
        """A case for each of the engine's `cells`, before ties are settled. It is right away from those."""
        return self._both_tables({quantity: resolve_result(self.spec, quantity)})[0]

    def _both_tables(self, nodes: dict[str, Node]) -> "tuple[Table, Table]":
        from casegen._core.table.tabulate import table_of
        from casegen._core.table.ties.mending import with_ties_settled

        key = tuple(nodes.items())
        if key in self._refusals:
            raise self._refusals[key]
        if key not in self._tables:
            report(f"deriving {', '.join(nodes)}")
            with located(self.place(key[0][0])), limits.timed():
                try:
                    derivation = self.engine.derive(*nodes.values())
                except NoTable as refusal:
                    self._refusals[key] = refusal
                    raise
                generic = table_of(derivation, list(nodes))
                self._tables[key] = generic, with_ties_settled(self.engine, derivation, generic)
        return self._tables[key]

    def has_wall_cases(self, quantity: str, node: Node) -> bool:
        """Whether a jump has a value on its wall that none of the `cells` gives."""
        if not any(wall.names for wall in self.engine.derive(node).jumps):
            return False
        from casegen._core.table.table import equations_of

        walls = (equation for case in self.table_for({quantity: node}).cases for equation in equations_of(case)[:1])
        return any(not equation.is_symbol for equation in walls)

    def cells(self, quantity: str, *nodes: Node) -> list[tuple[str, Region, tuple[Formula, ...]]]:
        """The joint cases of the nodes in the engine's own terms, labelled as those of `quantity` are."""
        from casegen._core.table.labels import labelled

        if (quantity, nodes) not in self._cells:
            derivation = self.engine.derive(*nodes)
            order = labelled([region for region, _ in derivation.cells], [quantity], derivation.deriver)
            self._cells[quantity, nodes] = [(label, *derivation.cells[index]) for label, index in order]
        return self._cells[quantity, nodes]

    def orderings(self, time: str) -> "list[Ordering]":
        return self._orderings_for(time, resolve_text(self.spec, time))

    def _orderings_for(self, time: str, node: Node) -> "list[Ordering]":
        from casegen._core.table.tabulate import orderings_of

        if (time, node) not in self._orderings:
            with located(self.place(time)), limits.timed():
                if not node.random or node.op in CONDITIONS:
                    raise CasegenError(f"critical times belong to a random travel time, and {time} is not one")
                self._orderings[time, node] = orderings_of(self.engine.orderings(node), time)
        return self._orderings[time, node]

    def ranked_times(self) -> list[str]:
        """The named travel times whose distribution some result uses, and whose CDF is polynomial."""
        used = set()
        for node in (node for name in self.spec.results for node in self.spec.quantities[name].walk()):
            if node.op in ("pdf", "quantile", "turnover", "classes"):
                used.add(node.args[0])
            elif node.op in ("le", "lt"):
                used.update(node.args)
        quantities = self.spec.quantities.items()
        return [name for name, node in quantities if node in used and self.orderings_if_any(name, node)]

    def orderings_if_any(self, time: str, node: Node) -> "list[Ordering]":
        """None unless the time is piecewise linear in continuous variables with polynomial densities."""
        try:
            return self._orderings_for(time, node)
        except LimitError:
            raise
        except CasegenError:
            return []

    def evaluate(self, quantity: str, values: Mapping[str, object]) -> Value:
        """The value for what a user gave, or an error that says why there is none."""
        given = read_values(values, self.spec.parameters, self.spec.origin)
        point = {name: value.number for name, value in given.items()}
        with located(self.place(quantity)):
            value = self.value(quantity, point)
            if value is None:
                raise Undefined(
                    f"undefined{' at ' if point else ''}{point_text(point)}: a zone is empty or a divisor is zero, "
                    "and there is no limit; or a root, a logarithm or a move meets a negative number"
                )
            used = self.spec.parameters_in(resolve_result(self.spec, quantity))
            return with_errors_of([given[name] for name in used], value, lambda: self._nudged_value(quantity, given))

    def _nudged_value(self, quantity: str, given: Mapping[str, Value]) -> Value | None:
        node, point = resolve_result(self.spec, quantity), {name: nudged(value) for name, value in given.items()}
        return self.value_of(node, point, quantity) if self.allows(node, point) else None

    def value(self, quantity: str, point: Point, rough: bool = False) -> Value | None:
        """None where the quantity is undefined. Raises outside the assumptions."""
        return self.value_of(resolve_result(self.spec, quantity), point, quantity, rough)

    def value_of(self, node: Node, point: Point, quantity: str, rough: bool = False) -> Value | None:
        """From the engine, or else numerically: with `rough`, in a hundredth of the time and with a larger error."""
        self.require_allowed(node, point)
        with longest_sum(_ROUGH_TERMS if rough else _EXACT_TERMS):
            try:
                value = self.engine.evaluate(node, point)
            except NoTable:
                return self._numerical_value(node, point, rough)
        return value or self._degenerate_value(node, point, quantity, rough)

    def _degenerate_value(self, node: Node, point: Point, quantity: str, rough: bool) -> Value | None:
        """A range of no width is a constant. The limit stands in where that gives nothing, or what nothing nears."""
        written = self.engine.evaluate_as_written(node, point)
        if written is not None and self._is_approached(written, node, point):
            return written
        from casegen._core.table.table import is_a_limit, table_value

        try:
            table = self.table_for({quantity: node})
        except NoTable:
            return written or self._numerical_value(node, point, rough)
        own = {name: point[name] for name in table.parameters}
        value = table_value(table, quantity, own, across_jumps=written is None and node.op != "pdf")
        if written is None or value is None:
            return written or value
        return written if are_close(value, written) or is_a_limit(written, table, quantity, own) else value

    def _is_approached(self, value: Value, node: Node, point: Point) -> bool:
        """Whether it is the limit as the ranges open, with the thresholds a little way ahead. That spares a table."""
        if not any(part.op in MAY_JUMP for part in node.walk()):
            return True
        spec, near = self.spec, dict(point)
        sizes, drift = spec.sizes_in(node), drift_of(node)
        ends = spec.parameters_in(*(v.upper or v.mean or v.lower for v in spec.variables_in(node) if not v.discrete))
        for position, name in enumerate(spec.parameters_in(node)):
            if name not in sizes:
                near[name] += (position + 1) * _HAIR**4 * (name in ends) + _HAIR * drift.get(name, 0)
        with suppress(NoTable):
            found = self.engine.evaluate(node, near) if min(near.values(), default=0) >= 0 else None
            return found is not None and abs(found.number - value.number) <= _NEAR * (1 + abs(value.number))
        return False

    def has_closed_value(self, node: Node, point: Point) -> bool:
        """Whether the engine gives it, and not the numerical route."""
        with longest_sum(_EXACT_TERMS), suppress(NoTable):
            return self.engine.evaluate(node, point) is not None
        return False

    def _numerical_value(self, node: Node, point: Point, rough: bool = False) -> Value | None:
        from casegen._core.numerical.route import numerical_value  # NumPy is slow to import

        return numerical_value(self.engine, node, point, rough)

    def _plain_value(self, node: Node, point: Point) -> Value | None:
        """With no check of the assumptions, and so with no table to take a limit from."""
        with longest_sum(_EXACT_TERMS):
            with suppress(NoTable):
                if (value := self.engine.evaluate(node, point)) is not None or not node.leaves("var"):
                    return value
            return self._numerical_value(node, point)

    def allows(self, node: Node, point: Point) -> bool:
        try:
            self.require_allowed(node, point)
        except CasegenError:
            return False
        return True

    def require_allowed(self, node: Node, point: Point, complete: bool = True) -> None:
        """Unless the point must be `complete`, it is enough that the other parameters could be chosen to fit."""
        spec = self.spec
        if complete:
            self._require_values(node, point)
        for count in spec.draw_counts(node):
            if set(spec.parameters_in(count)) <= point.keys():
                self._require_count(count, point)
        self._require_assumptions(node, point, complete)
        for bound in spec.whole_numbers(node):
            if set(spec.parameters_in(bound)) <= point.keys():
                self._require_whole(bound, point)

    def _require_values(self, node: Node, point: Point) -> None:
        meanings = self.spec.parameters
        if missing := [name for name in self.spec.parameters_in(node) if name not in point]:
            wanted = ", ".join(f"{name} ({meanings[name]})" if meanings[name] else name for name in missing)
            raise CasegenError(f"missing a value for {wanted}")

    def _require_assumptions(self, node: Node, point: Point, complete: bool) -> None:
        partly_given = []
        for requirement in self.spec.requirements(node):
            names = self.spec.parameters_in(requirement.condition)
            if set(names) <= point.keys():
                holds = self._plain_value(requirement.condition, point)
                if holds is not None and not holds.number:
                    fact = point_text(point, names) or "it does not"
                    raise CasegenError(f"{requirement.description}, but {fact}", requirement.place)
            elif not point.keys().isdisjoint(names):
                partly_given.append(requirement)
        if complete and partly_given and not self._in_domain(node, point):
            needs = "; ".join(requirement.description for requirement in partly_given)
            raise CasegenError(f"{needs}, which cannot hold with {point_text(point)}", partly_given[0].place)

    def _require_whole(self, bound: Node, point: Point) -> None:
        value = self._plain_value(bound, point)
        if value is None or value.number.denominator != 1:
            where = point_text(point, self.spec.parameters_in(bound))
            raise CasegenError(f"{to_text(bound)} bounds a discrete range, so it must be a whole number ({where})")

    def _require_count(self, count: Node, point: Point) -> None:
        value = self._plain_value(count, point)
        if value is None or value.number.denominator != 1 or value.number < 1:
            where = point_text(point, self.spec.parameters_in(count)) or "it is not"
            raise CasegenError(f"{to_text(count)} counts draws, so it must be a whole number from 1 up, but {where}")

    def _in_domain(self, node: Node, point: Point) -> bool:
        def margin(wall: Ratio) -> Fraction:
            value = value_at(wall, point)
            return Fraction(0) if value is None else value.number

        parts = self.engine.setting(node)[0].parts
        return any(all(margin(wall) >= 0 for wall in part.inequalities()) for part in parts)
