"""Prove a table: run the model and a case's formula at a point, cut their chamber out of the case, and go on."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

from casegen._base.errors import Undecided, Undefined
from casegen._core.kernel.means import Model
from casegen._core.kernel.polytope import Box
from casegen._core.kernel.ratio import Ratio
from casegen._core.kernel.run import Chamber, Memory, Point, Run
from casegen._core.kernel.search import Search
from casegen._core.kernel.symbols import Symbols
from casegen._core.kernel.walls import Condition, Wall, Walls, all_of, any_of, none_of
from casegen._core.model.spec import Spec
from casegen._core.syntax.tree import Node, apply, subtract


@dataclass(frozen=True)
class PrintedCase:
    """With no `formula`, it says that the result has no value."""

    label: str
    conditions: tuple[Node, ...]
    formula: Node | None


@dataclass(frozen=True)
class Proof:
    """Each case's formula is the model all over the case's interior, and the cases cover the assumptions."""

    jumps: dict[str, list[Wall]]  # for each case that has an interior, the walls at which continuity was not shown
    symbols: dict[str, str]  # the name of each parameter's symbol
    on_walls: list[dict[str, Fraction]]  # a point of each case that holds only on a wall, of which this says nothing

    def reaches(self, label: str, point: Mapping[str, Fraction]) -> bool:
        """Whether the equality goes on, by continuity, to this point on the boundary of a case."""
        there = {self.symbols[name]: value for name, value in point.items() if name in self.symbols}
        if label not in self.jumps or not all(there.values()):
            return False
        return all(wall.polynomial.names <= there.keys() and wall.value_at(there) for wall in self.jumps[label])


@dataclass(frozen=True)
class Counterexample:
    """At this `point`, the formula of the case with this `label` is not the model. With no label, no case holds.

    Unless it `is_certain`, another route must confirm that: two different expressions may still have one value.
    """

    label: str | None
    point: dict[str, Fraction]
    is_certain: bool = False


class Prover:
    """For one model. What it has worked out serves its later proofs."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._symbols = Symbols(list(spec.parameters), list(spec.variables))
        self._names = {name: symbol.name for name, symbol in self._symbols.parameters.items()}
        self._walls = Walls(self._symbols)
        self._search = Search(list(self._names.values()))
        self._memory: Memory = {}
        self._whole_numbers = cache(spec.whole_numbers)
        self._where = cache(self._region)

    def prove(
        self, result: Node, cases: Sequence[PrintedCase], steps: float, region: Sequence[Node] = ()
    ) -> Proof | Counterexample:
        """Where the assumptions and the conditions of the `region` hold. The caller counts the `steps` of work.

        Raises NoTable, with the cause, if there is neither.
        """
        printed = [node for case in cases for node in (*case.conditions, case.formula) if node is not None]
        assumptions, parameters = _assumptions(self._spec, result, [*printed, *region])

        def by_parameter(point: Point) -> dict[str, Fraction]:
            return {name: point[self._names[name]] for name in parameters}

        self._search.allow(steps)
        assumed = [self._where(condition, True) for condition in (*assumptions, *region)]
        jumps: dict[str, list[Wall]] = {}
        refusals: list[Undecided] = []
        for case in cases:
            try:
                inside = (*assumed, *(self._where(condition, True) for condition in case.conditions))
                found = self._in_case(result, case, inside)
            except Undecided as refusal:  # a later case may still be refuted
                refusals.append(refusal)
                continue
            if isinstance(found, Counterexample):
                return replace(found, point=by_parameter(found.point))
            if found is not None:
                jumps[case.label] = found
        if refusals:
            raise refusals[0]
        regions = {case.label: all_of(*(self._where(part, False) for part in case.conditions)) for case in cases}
        if (gap := self._search.point(*assumed, none_of(*regions.values()))) is not None:
            return Counterexample(None, by_parameter(gap))
        if not jumps:
            raise Undecided("no case has an interior")
        if self._spec.sizes_in(result) and len(jumps) < len(cases):
            raise Undecided("a case is a wall, and whole sizes may lie on it")
        on_walls = (self._search.point(*assumed, region) for label, region in regions.items() if label not in jumps)
        return Proof(jumps, self._names, [by_parameter(point) for point in on_walls if point is not None])

    def close(self) -> None:
        """Free its memory now. The caches refer to their owners, so Python would do so only much later."""
        results = (result for entries in self._memory.values() for _, result in entries)
        for owner in (*(result for result in results if isinstance(result, Box)), self._walls, self._search, self):
            vars(owner).clear()

    def _in_case(
        self, result: Node, case: PrintedCase, inside: tuple[Condition, ...]
    ) -> list[Wall] | Counterexample | None:
        """The walls at which a value may jump, none of which is inside the case. None if it has no interior."""
        is_implied = cache(lambda side: self._search.implies(inside, side))
        has_interior = False
        all_jumps: list[Wall] = []
        may_jump = False  # then there is no proof, but another chamber may still have a counterexample
        done: list[Condition] = []
        while (point := self._search.point(*inside, *done)) is not None:
            run = Run(self._walls, self._memory, point)
            model, formula = self._value(run, result), self._value(run, case.formula)
            sides = {wall: self._walls.side(wall, sign) for wall, sign in run.chamber.signs.items()}
            if not self._are_equal(model, formula):
                if found := self._counterexample(case, [*inside, *sides.values()], model, formula):
                    return replace(found, is_certain=False) if self._spec.sizes_in(result) else found
            elif model is not None and not run.printed_integrals <= model.names:
                raise Undecided("an integral is not the model's, so it may have no value")
            has_interior = has_interior or run.holds(all_of(*inside))
            jumps = list(sides if model is None else run.chamber.jumps)  # a value may begin to exist at any wall
            outside = [] if may_jump else [wall for wall in jumps if is_implied(sides[wall])]
            closure = self._closure(run.chamber, outside)
            meetings = ((*inside, closure, none_of(sides[wall])) for wall in jumps if wall not in outside)
            may_jump = may_jump or any(self._search.point(*meeting) is not None for meeting in meetings)
            all_jumps += jumps
            done.append(none_of(closure))
        if may_jump:
            raise Undecided(f"the model or the formula may jump, or have no value, inside case {case.label}")
        return list(dict.fromkeys(all_jumps)) if has_interior else None

    def _value(self, run: Run, node: Node | None) -> Ratio | None:
        if node is None:
            return None
        whole = [self._symbols.parameters[size.value] for size in self._whole_numbers(node) if size.op == "name"]
        try:
            return Model(self._spec, run, whole).value(node)
        except Undefined:
            return None

    def _are_equal(self, first: Ratio | None, second: Ratio | None) -> bool:
        return first is second if first is None or second is None else self._symbols.are_equal(first, second)

    def _closure(self, chamber: Chamber, left_out: Collection[Wall] = ()) -> Condition:
        signs = chamber.signs.items()
        return none_of(*(self._walls.side(wall, -sign) for wall, sign in signs if wall not in left_out))

    def _region(self, condition: Node, strictly: bool) -> Condition:
        """Where a condition holds. Its two sides may have kinks and means, so they too are run chamber by chamber."""
        if condition.op in ("and", "or"):
            parts = (self._where(part, strictly) for part in condition.args)
            return all_of(*parts) if condition.op == "and" else any_of(*parts)
        if condition.op == "not":
            return self._where(_opposite(condition.args[0]), strictly)
        if condition.op not in ("le", "lt"):
            raise Undecided("a condition is not a comparison")
        found: list[Condition] = []
        done: list[Condition] = []
        point: Point | None = dict.fromkeys(self._names.values(), Fraction(1))
        while point is not None:
            run = Run(self._walls, self._memory, point)
            margin = self._value(run, subtract(*reversed(condition.args)))
            if run.chamber.jumps:
                raise Undecided("a condition may jump, or have no value")
            closure = [self._closure(run.chamber)] if run.chamber.signs else []
            if margin is not None:
                is_weak = condition.op == "le" and not (strictly and margin)
                holds = none_of(self._walls.positive(-margin)) if is_weak else self._walls.positive(margin)
                found.append(all_of(*closure, holds))
            done.append(none_of(*closure))
            point = self._search.point(*done) if closure else None
        return any_of(*found)

    def _counterexample(
        self, case: PrintedCase, conditions: list[Condition], model: Ratio | None, formula: Ratio | None
    ) -> Counterexample | None:
        """None if they differ nowhere: the chamber may only touch the case."""
        differs = None if model is None or formula is None else self._walls.not_zero(model - formula)
        point = self._search.point(*conditions, *filter(None, [differs]))
        if point is None:
            return None
        is_inside = Run(self._walls, {}, point).holds(all_of(*conditions))  # an irrational point has been rounded
        return Counterexample(case.label, point, is_certain=differs is not None and is_inside)


def _opposite(condition: Node) -> Node:
    """Where a comparison has no value, neither it nor its opposite holds."""
    if condition.op in ("and", "or"):
        return apply("or" if condition.op == "and" else "and", *map(_opposite, condition.args))
    if condition.op == "not":
        return condition.args[0]
    return apply({"le": "lt", "lt": "le"}.get(condition.op, condition.op), *reversed(condition.args))


def _assumptions(spec: Spec, result: Node, printed: list[Node]) -> tuple[list[Node], list[str]]:
    """Those that bear on the table's parameters, however indirectly, and all the parameters in them."""
    conditions = {need.condition: set(spec.parameters_in(need.condition)) for need in spec.requirements(result)}
    used = set(spec.parameters_in(result, *printed))
    for _ in conditions:
        used = used.union(*(names for names in conditions.values() if names & used))
    return [node for node, names in conditions.items() if names <= used], [p for p in spec.parameters if p in used]
