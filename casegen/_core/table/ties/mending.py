"""Make a table right where something ties: on a jump, at a range of no width, and wherever those meet.

The table is compared with the model at each of the `probes`. A case that is wrong there gives up a wall, if its
neighbour has that wall too. Otherwise the tie becomes a case of its own, as c = t does for P(max(x, c) == t).

Curved conditions may also hold on a sliver in which their formula means nothing. So does 2*sqrt(L) <= L at L = 0,
although its case starts at L = 4. Such a case is told that a width is positive.
"""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from string import ascii_uppercase

import sympy

from casegen._base.errors import NoTable
from casegen._core.algebra.formula import as_ratio, atoms_of, parts
from casegen._core.algebra.ratio import ZERO, Ratio
from casegen._core.algebra.values.evaluator import value_at
from casegen._core.engine.engine import Derivation, Engine
from casegen._core.model.spec import Spec
from casegen._core.polyhedra.curved.signs import evident_sign
from casegen._core.polyhedra.equations import tied_further, vanishing_factors
from casegen._core.polyhedra.region import regions_within
from casegen._core.syntax.operations import COMPARISONS, MAY_JUMP, Sort, of_sort
from casegen._core.syntax.tree import Node, number
from casegen._core.table.labels import letters_from
from casegen._core.table.symbolic.from_sympy import margin_of
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._core.table.table import Case, Table, Tie, bounds_of, case_value, cases_at, equations_of, table_value
from casegen._core.table.tabulate import converter_for, table_of
from casegen._core.table.ties.probes import Probe, Prober, Stratum, differ, has_steps, is_curved, is_wrong
from casegen._core.table.walls.ownership import drift_of

_TESTS = MAY_JUMP - {"floor", "ceil", "distinct"}  # these set a time against a threshold
_NUDGE = Fraction(1, 10**30)  # moves a probe off the walls that it lies on, and is too small to reach another


def with_ties_settled(engine: Engine, derivation: Derivation, table: Table) -> Table:
    may_jump = any(_may_jump(node, derivation) for node in derivation.nodes)
    if not (may_jump or is_curved(derivation)):
        return table
    mender = _Mender(engine, derivation, may_jump)
    settled = mender.settled(table, Stratum({}))
    if not may_jump and settled == table:
        return table
    spare = (label for label in letters_from(ascii_uppercase) if all(label != case.label for case in table.cases))
    cases = [case if case.label else replace(case, label=next(spare)) for case in settled.cases]
    ties = (Tie(p.point, dict(zip(table.quantities, p.values, strict=True)), p.stratum.on_a_jump) for p in mender.seen)
    return replace(table, cases=cases, _ties=tuple(ties))


def _may_jump(node: Node, derivation: Derivation) -> bool:
    """One threshold between flat walls needs no second look: `ownership` has seen all its corners."""
    if any(wall.names for wall in derivation.jumps) and node.op != "pdf":
        return True
    tests = [part for part in node.walk() if part.op in _TESTS]
    if tests and any(has_steps(formula) for _, formulas in derivation.cells for formula in formulas):
        return True
    zoned_times = [test.args[0] for test in tests if test.op in ("classes", "demand") and test.args[2:]]
    if any(_may_gain_an_atom(time, derivation.deriver.spec) for time in zoned_times):
        return True
    thresholds = [test for test in tests if test.op in (*COMPARISONS, "pdf")]
    return bool(thresholds) and not _is_one_plain_threshold(thresholds, node, derivation)


def _is_one_plain_threshold(tests: list[Node], node: Node, derivation: Derivation) -> bool:
    """A density at t, or T <= t, or its opposite t < T, where t is a parameter of its own."""
    if len(tests) > 1 or is_curved(derivation):
        return False
    if any(part.op in of_sort(Sort.DRAW) for part in node.walk()):
        return False  # a power such as F^n may hide a jump
    time, threshold = tests[0].args[::-1] if tests[0].op == "lt" else tests[0].args
    return time.random and threshold.op == "name" and threshold.value not in derivation.deriver.spec.parameters_in(time)


def _may_gain_an_atom(time: Node, spec: Spec) -> bool:
    """Away from zero, as a range shrinks: max(x, c) + y has one at c once y is 0."""
    has_offset = any(variable.lower != number(0) for variable in spec.variables_in(time))
    joins = (part for part in time.walk(random_only=True) if part.op in ("max", "min", "if", "add"))
    return has_offset or any(not arg.random for part in joins for arg in part.args)


class _Mender:
    """Has `seen` the probes of the whole table, at which its other forms must be right too."""

    def __init__(self, engine: Engine, derivation: Derivation, may_jump: bool) -> None:
        self.seen: list[Probe] = []
        self._prober = Prober(engine, derivation, may_jump)
        self._converter = converter_for(derivation)
        self._whole = engine.spec.sizes_in(*derivation.nodes)
        self._drift = {name: way for node in derivation.nodes for name, way in drift_of(node).items()}
        self._compares = any(part.op in _TESTS for node in derivation.nodes for part in node.walk())

    def settled(self, table: Table, start: Stratum) -> Table:
        """`table` is that of the `start`. A new case has no label yet."""
        walled: set[Ratio] = set()

        def mended(table: Table, probe: Probe) -> Table:
            table = self._with_walls_given_up(table, probe)
            if not self._is_unsettled(table, probe) or (equation := _equation_to_split_off(table, probe)) in walled:
                return table
            walled.add(equation)
            return self._with_wall_cases(table, start, equation, probe.stratum.on_a_jump)

        corners = []  # they wait, as mending a whole wall often mends them too
        for stratum in self._prober.strata_within(start):
            probes = self._prober.probes(stratum, table)
            if not start.tied:
                self.seen += probes
            for probe in probes:
                table = self._without_a_sliver(table, probe)
                if probe.is_a_corner:
                    corners.append(probe)
                else:
                    table = mended(table, probe)
        return reduce(mended, corners, table)

    def _is_unsettled(self, table: Table, probe: Probe) -> bool:
        if _wrong_open_cases(table, probe) or _has_a_wrong_gap(table, probe):
            return True
        # A case gives its limit at a range of no width. That is not the value where a slot ties with the range.
        is_on_a_width = probe.stratum.equations[-1] in self._prober.widths
        is_settled = all(map(equations_of, cases_at(table, probe.point)))
        return self._compares and probe.may_hide_jumps and is_on_a_width and not is_settled

    def _without_a_sliver(self, table: Table, probe: Probe) -> Table:
        case, widths = probe.sliver_of, probe.stratum.equations
        if case not in table.cases or not set(widths) <= set(self._prober.widths) or not is_wrong(case, table, probe):
            return table
        has_width = self._converter.condition(sum(widths, ZERO), strict=True)
        narrowed = replace(case, conditions=[*case.conditions, has_width])
        return replace(table, cases=[narrowed if other == case else other for other in table.cases])

    def _with_walls_given_up(self, table: Table, probe: Probe) -> Table:
        while wrong := _wrong_open_cases(table, probe):
            if (wall := self._wall_to_give_up(table, wrong[0], probe)) is None:
                break
            table = replace(table, cases=[_opened(case, [wall]) for case in table.cases])
        return table

    def _wall_to_give_up(self, table: Table, case: Case, probe: Probe) -> sympy.Rel | None:
        """One that the probe lies on: if it can be, one that leaves the probe to a case which is right there."""
        drifted = {name: value + _NUDGE * self._drift.get(name, 0) for name, value in probe.point.items()}
        right, weak = _right_cases(table, probe), _weak_margins(table)
        shared = []
        for condition in case.conditions:
            margin = margin_of(condition)
            here, beyond = value_at(margin, probe.point), value_at(margin, drifted)
            if -margin in weak and here and not here.number:
                is_crossed = beyond is not None and beyond.number < 0
                if is_crossed or any(-margin in map(margin_of, other.conditions) for other in right):
                    return condition
                shared.append(condition)
        return shared[0] if shared and right else None

    def _with_wall_cases(self, table: Table, start: Stratum, equation: Ratio, on_a_jump: bool) -> Table:
        """The equation leaves every case, and gets cases of its own if the model has a table there."""
        converter = self._converter
        sides = [converter.condition(equation * sign, strict=True) for sign in (1, -1)]
        cases = [part for case in table.cases for part in _off_the_wall(case, sides, converter)]
        on_wall = [converter.condition(equation * sign) for sign in ((-1,) if equation.is_symbol else (1, -1))]
        tied = tied_further(start.tied, equation, self._whole)
        if tied is not None and (derivation := self._prober.derivation(tied)) is not None:
            own = table_of(replace(derivation, nodes=()), table.quantities, named=False)
            own = self.settled(replace(own, parameters=table.parameters), Stratum(tied, (), on_a_jump))
            # With t = (H^2 + c^2)/H, the equation would also hold for every t at H = c = 0.
            divisors = {name for value in tied.values() for name in value.denominator.names}
            widths = (width for width in self._prober.widths if width.is_symbol and width.names <= divisors)
            on_wall += [converter.condition(width, strict=True) for width in widths]
            known = [set(case.conditions) for case in cases]  # two walls share the cases at which they meet
            new = (Case("", [*on_wall, *case.conditions], case.formulas) for case in own.cases)
            cases += [case for case in new if set(case.conditions) not in known]
        return replace(table, cases=cases)


def _right_cases(table: Table, probe: Probe) -> list[Case]:
    def has_a_value(case: Case) -> bool:
        return any(case_value(case, quantity, probe.point) for quantity in table.quantities)

    return [case for case in cases_at(table, probe.point) if not is_wrong(case, table, probe) and has_a_value(case)]


def _weak_margins(table: Table) -> set[Ratio]:
    """Of the walls that every case on their positive side owns."""
    bounds = [bound for case in table.cases if not equations_of(case) for bound in bounds_of(case)]
    strict = {bound.margin for bound in bounds if bound.is_strict}
    return {bound.margin for bound in bounds} - strict


def _wrong_open_cases(table: Table, probe: Probe) -> list[Case]:
    """Where only ranges have shrunk, a case gives its limit, which is what a value means there."""
    cases = cases_at(table, probe.point) if probe.stratum.on_a_jump else []
    return [case for case in cases if not equations_of(case) and is_wrong(case, table, probe)]


def _equation_to_split_off(table: Table, probe: Probe) -> Ratio:
    """The stratum's last one. But where a wrong case only touches that, one of its own walls cuts fewer cases."""
    wrong = _wrong_open_cases(table, probe)
    if wrong and probe.is_a_corner:
        for condition in wrong[0].conditions:
            for equation in vanishing_factors(margin_of(condition)):
                height = value_at(equation, probe.point)
                if height and height.exact and not height.number:
                    return equation
    return probe.stratum.equations[-1]


def _has_a_wrong_gap(table: Table, probe: Probe) -> bool:
    """Whether the model has a value on a jump where the table has none, or has another as its limit."""
    for quantity, truth in zip(table.quantities, probe.values, strict=True):
        if truth is not None and probe.stratum.on_a_jump:
            value = table_value(table, quantity, probe.point)
            is_missed = len(probe.stratum.equations) == 1 and not cases_at(table, probe.point)
            if is_missed or differ(value, truth) or (value is None and all(probe.point.values())):
                return True
    return False


def _opened(case: Case, walls: list[sympy.Rel]) -> Case:
    """With these conditions strict, unless the case is itself a wall."""
    if equations_of(case):
        return case
    conditions = [sympy.Basic.__new__(sympy.Lt, c.lts, c.gts) if c in walls else c for c in case.conditions]
    return replace(case, conditions=conditions)


def _doubtful_root(wall: Ratio, margins: list[Ratio]) -> Ratio | None:
    """What stands under a root in the wall, if it is negative somewhere inside the margins. The wall is not there."""
    bases = (as_ratio(parts(atom)[0]) for atom in atoms_of(wall).values() if atom.op == "pow")
    for base in bases:
        if evident_sign(base) <= 0 and regions_within([[*margins, -base]])[0] is not None:
            return base
    return None


def _is_multiple(margin: Ratio, equation: Ratio) -> bool:
    return evident_sign(margin / equation) > 0 and (margin.numerator / equation).den.is_one()


def _off_the_wall(case: Case, sides: list[sympy.Rel], converter: Converter) -> list[Case]:
    """The parts of the case on either side of a wall. A case that is itself a wall is right already."""
    if equations_of(case):
        return [case]
    for side in sides:
        same = [c for c in case.conditions if _is_multiple(margin_of(c), margin_of(side))]
        if same:
            return [_opened(case, same)]
    halves = [[*case.conditions, side] for side in sides]
    with suppress(NoTable):
        if (base := _doubtful_root(margin_of(sides[0]), list(map(margin_of, case.conditions)))) is not None:
            has_root, has_none = converter.condition(base), converter.condition(-base, strict=True)
            halves = [[*case.conditions, has_none], *([*case.conditions, has_root, side] for side in sides)]
        halves = [half for half in halves if regions_within([list(map(margin_of, half))])[0] is not None]
    return [Case("" if position else case.label, half, case.formulas) for position, half in enumerate(halves)]
