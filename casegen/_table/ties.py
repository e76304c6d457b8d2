"""Make a table right where something ties: on a jump, at a range of no width, and wherever those meet.

The engine derives inside open regions. A tie is an equation, so the model is derived again with that equation put in,
and again for each tie that is left there. The table is compared with each such derivation at a point of each cell.

A case that is wrong there gives up a wall, if its neighbour has that wall too. Otherwise the tie becomes a case of its
own, as c = t does for P(max(x, c) == t).
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from random import Random
from string import ascii_uppercase

import sympy

from casegen._algebra.balls import Value
from casegen._algebra.formula import Formula, as_ratio, atoms_of, fold, free_names, parts, substitute
from casegen._algebra.numeric import Point, value_at
from casegen._algebra.ratio import Ratio
from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, NoTable
from casegen._engine.engine import Derivation, Engine
from casegen._geometry.equations import Tied, also_tied, point_on_ties, solution, vanishing_factors
from casegen._geometry.region import regions_within
from casegen._geometry.relaxation import is_algebraic
from casegen._geometry.signs import evident_sign
from casegen._model.spec import Spec
from casegen._syntax.operations import COMPARISONS, MAY_JUMP, Sort, of_sort
from casegen._syntax.tree import Node, number
from casegen._table.from_sympy import is_strict, margin_of
from casegen._table.names import letters_from
from casegen._table.ownership import drift_of
from casegen._table.slivers import is_curved, is_wrong, widths_in, without_slivers
from casegen._table.table import Case, Table, Tie, case_value, cases_at, equations_of, table_value
from casegen._table.tabulate import converter_for, table_of
from casegen._table.to_sympy import Converter

_MOST_TIES = 60  # derivations for one table, the simplest first
_STEPS = {"floor", "ceil", "if"}
_TESTS = MAY_JUMP - {"floor", "ceil", "distinct"}  # these set a time against a threshold
_NUDGE = Fraction(1, 10**30)


@dataclass(frozen=True)
class _Probe:
    """A `point` at which the `equations` hold, with the model's `values` there. It may lie `on_a_jump`."""

    point: Point
    values: tuple[Value | None, ...]
    equations: tuple[Ratio, ...]
    on_a_jump: bool
    may_hide_jumps: bool  # inside a sum or a floor, where no probe can be aimed at them


def with_ties_settled(engine: Engine, derivation: Derivation, table: Table) -> Table:
    may_jump = any(_may_jump(node, derivation) for node in derivation.nodes)
    if not (may_jump or is_curved(derivation)):
        return table
    ties = _Ties(engine, derivation)
    settled = ties.settled(table, {}, on_a_jump=False) if may_jump else without_slivers(engine, derivation, table, {})
    if not may_jump and settled != table:  # other forms of the table must be right there too
        ties.seen = list(ties.probes({}, on_a_jump=False))
    spare = (label for label in letters_from(ascii_uppercase) if all(label != case.label for case in table.cases))
    cases = [case if case.label else replace(case, label=next(spare)) for case in settled.cases]
    found = (Tie(p.point, dict(zip(table.quantities, p.values, strict=True)), p.on_a_jump) for p in ties.seen)
    return replace(table, cases=cases, _ties=tuple(found))


def _may_jump(node: Node, derivation: Derivation) -> bool:
    """One threshold between flat walls needs no second look: `ownership` has seen all its corners."""
    if any(wall.names for wall in derivation.jumps) and node.op != "pdf":
        return True
    tests = [part for part in node.walk() if part.op in _TESTS]
    if tests and any(_has_steps(formula) for _, formulas in derivation.cells for formula in formulas):
        return True
    spec = derivation.deriver.spec
    zoned_times = [test.args[0] for test in tests if test.op in ("classes", "demand") and test.args[2:]]
    if any(_may_gain_an_atom(time, spec) for time in zoned_times):
        return True
    tests = [test for test in tests if test.op in COMPARISONS or test.op == "pdf"]
    if len(tests) != 1:
        return bool(tests)
    # A density, or T <= t, or its opposite t < T.
    time, threshold = tests[0].args[::-1] if tests[0].op == "lt" else tests[0].args
    is_plain = time.random and threshold.op == "name" and threshold.value not in spec.parameters_in(time)
    has_powers = any(part.op in of_sort(Sort.DRAW) for part in node.walk())  # such as F^n, which may hide a jump
    return not is_plain or is_curved(derivation) or has_powers


def _may_gain_an_atom(time: Node, spec: Spec) -> bool:
    """Away from zero, as a range shrinks: max(x, c) + y has one at c once y is 0."""
    has_offset = any(variable.lower != number(0) for variable in spec.variables_in(time))
    joins = (part for part in time.walk(random_only=True) if part.op in ("max", "min", "if", "add"))
    return has_offset or any(not arg.random for part in joins for arg in part.args)


def _has_steps(formula: Formula) -> bool:
    trees = atoms_of(formula).values() if isinstance(formula, Ratio) else [formula]
    return any(tree.op in _STEPS or any(map(_has_steps, parts(tree))) for tree in trees)


class _Ties:
    def __init__(self, engine: Engine, derivation: Derivation) -> None:
        spec, nodes = engine.spec, derivation.nodes
        self.seen: list[_Probe] = []
        self._engine = engine
        self._generic = derivation
        self._whole = spec.sizes_in(*nodes)
        self._derived: dict[frozenset, Derivation | None] = {frozenset(): derivation}
        self._drift = {name: way for node in nodes for name, way in drift_of(node).items()}
        inside = [part for node in nodes for part in node.walk()]
        skews = [part.args[1] for part in inside if part.op == "demand" and not part.args[2:]]
        self._widths = widths_in(derivation)
        # The density of n draws has the factor F^(n - 1), which hides a jump unless n is 1.
        counts = spec.draw_counts(*(node for node in nodes if node.op == "pdf"))
        self._edges = [*self._widths, *map(as_ratio, map(fold, skews)), *(as_ratio(fold(n)) - 1 for n in counts)]
        self._has_unlisted_corners = is_curved(derivation) and all(n.op not in ("pdf", "quantile") for n in nodes)
        self._compares = any(part.op in _TESTS for part in inside)

    def settled(self, table: Table, tied: Tied, on_a_jump: bool) -> Table:
        """`table` is the one with these ties put in. A new case has no label yet."""
        walled: set[Ratio] = set()
        for jump in _jumps_in(table) if self._has_unlisted_corners else ():
            table = replace(table, cases=[_kept_off(case, jump) for case in table.cases])
        for probe in self.probes(tied, on_a_jump):
            if not tied:
                self.seen.append(probe)
            while wrong := [case for case in _wrong_cases(table, probe) if not equations_of(case)]:
                if (mended := self._with_a_wall_given_up(table, wrong[0], probe)) is None:
                    break
                table = mended
            is_unsettled = wrong or _has_a_wrong_gap(table, probe) or self._may_be_wrong_nearby(table, probe)
            if is_unsettled and probe.equations[-1] not in walled:
                walled.add(probe.equations[-1])
                table = self._with_wall_cases(table, tied, probe)
        return without_slivers(self._engine, self._generic, table, tied)

    def _may_be_wrong_nearby(self, table: Table, probe: _Probe) -> bool:
        """A case gives its limit at a range of no width. That is not the value where a slot ties with the range."""
        is_on_a_width = probe.equations[-1] in self._widths
        is_settled = all(map(equations_of, cases_at(table, probe.point)))
        return self._compares and probe.may_hide_jumps and is_on_a_width and not is_settled

    def _derivation(self, tied: Tied) -> Derivation | None:
        """None where the assumptions rule the ties out, or there is no table on them."""
        key = frozenset(tied.items())
        if key not in self._derived:
            self._derived[key] = None
            try:
                self._derived[key] = self._engine.derive_tied(self._generic.nodes, tied)
            except LimitError:
                raise
            except CasegenError:
                pass
        return self._derived[key]

    def _further(self, tied: Tied, equation: Ratio) -> Tied | None:
        more = solution(equation, self._whole)
        return None if more is None else also_tied(tied, more)

    def probes(self, start: Tied, on_a_jump: bool) -> Iterator[_Probe]:
        """Breadth first, so that a wall is mended before its corners are looked at."""
        pending: list[tuple[Tied, tuple[Ratio, ...], bool]] = [(start, (), on_a_jump)]
        for tied, equations, is_jump in pending:
            limits.check_time()
            if (derivation := self._derivation(tied)) is None:
                continue
            for region, formulas in derivation.cells if equations else ():
                names = self._generic.parameters
                if point := point_on_ties(region, tied, names, self._whole, Random(0)):
                    values = tuple(value_at(formula, point) for formula in formulas)
                    yield _Probe(point, values, equations, is_jump, any(map(_has_steps, formulas)))
            jumps = [(wall, True) for wall in sorted(derivation.jumps, key=repr)]
            for margin, jumps_there in [*jumps, *((as_ratio(substitute(edge, tied)), False) for edge in self._edges)]:
                for equation in vanishing_factors(margin):
                    is_ours = free_names(equation) <= set(derivation.parameters)
                    further = self._further(tied, equation) if is_ours else None
                    if further and len(pending) < _MOST_TIES and all(further != other for other, _, _ in pending):
                        pending.append((further, (*equations, equation), is_jump or jumps_there))

    def _with_a_wall_given_up(self, table: Table, case: Case, probe: _Probe) -> Table | None:
        """One that the probe lies on: if it can be, one that leaves the probe to a case which is right there."""
        wrong = _wrong_cases(table, probe)
        drifted = {name: value + _NUDGE * self._drift.get(name, 0) for name, value in probe.point.items()}
        right = [
            other
            for other in cases_at(table, probe.point)
            if other not in wrong and any(case_value(other, quantity, probe.point) for quantity in table.quantities)
        ]
        conditions = [condition for other in table.cases if not equations_of(other) for condition in other.conditions]
        weak = {margin_of(condition) for condition in conditions if not is_strict(condition)}
        weak -= {margin_of(condition) for condition in conditions if is_strict(condition)}
        for condition in case.conditions:
            margin = margin_of(condition)
            here, beyond = value_at(margin, probe.point), value_at(margin, drifted)
            is_crossed = beyond is not None and beyond.number < 0
            is_owned = any(-margin in map(margin_of, other.conditions) for other in right)
            if -margin in weak and here and not here.number and (is_crossed or is_owned):
                return replace(table, cases=[_kept_off(other, condition) for other in table.cases])
        return None

    def _with_wall_cases(self, table: Table, tied: Tied, probe: _Probe) -> Table:
        """The probe's last equation leaves every case, and gets cases of its own if the model has a table there."""
        equation, converter = probe.equations[-1], converter_for(self._generic)
        sides = [converter.condition(equation * sign, strict=True) for sign in (1, -1)]
        cases = [part for case in table.cases for part in _off_the_wall(case, sides, converter)]
        on_wall = [converter.condition(equation * sign) for sign in ((-1,) if equation.is_symbol else (1, -1))]
        further = self._further(tied, equation)
        if further is not None and (derivation := self._derivation(further)) is not None:
            own = table_of(replace(derivation, nodes=()), table.quantities, named=False)
            own = self.settled(replace(own, parameters=table.parameters), further, probe.on_a_jump)
            known = [set(case.conditions) for case in cases]  # two walls share the cases at which they meet
            new = (Case("", [*on_wall, *case.conditions], case.formulas) for case in own.cases)
            cases += [case for case in new if set(case.conditions) not in known]
        return replace(table, cases=cases)


def _wrong_cases(table: Table, probe: _Probe) -> list[Case]:
    """Where only ranges have shrunk, a case gives its limit, which is what a value means there."""
    pairs = list(zip(table.quantities, probe.values, strict=True))
    return [
        case
        for case in (cases_at(table, probe.point) if probe.on_a_jump else ())
        if any(is_wrong(case_value(case, quantity, probe.point), truth) for quantity, truth in pairs)
    ]


def _has_a_wrong_gap(table: Table, probe: _Probe) -> bool:
    """Whether the model has a value on a jump where the table has none, or has another as its limit."""
    for quantity, truth in zip(table.quantities, probe.values, strict=True):
        if truth is not None and probe.on_a_jump:
            value = table_value(table, quantity, probe.point)
            is_missed = len(probe.equations) == 1 and not cases_at(table, probe.point)
            if is_missed or is_wrong(value, truth) or (value is None and all(probe.point.values())):
                return True
    return False


def _opened(case: Case, walls: list[sympy.Rel]) -> Case:
    """With these conditions strict, unless the case is itself a wall."""
    if equations_of(case):
        return case
    conditions = [sympy.Basic.__new__(sympy.Lt, c.lts, c.gts) if c in walls else c for c in case.conditions]
    return replace(case, conditions=conditions)


def _jumps_in(table: Table) -> list[sympy.Rel]:
    """The strict conditions whose wall a case on the other side owns."""
    conditions = list(dict.fromkeys(condition for case in table.cases for condition in case.conditions))
    weak = {margin_of(condition) for condition in conditions if not is_strict(condition)}
    return [condition for condition in conditions if is_strict(condition) and -margin_of(condition) in weak]


def _kept_off(case: Case, wall: sympy.Rel) -> Case:
    """With the wall strict, if the case has it, or lies on its side and touches it at a corner."""
    if equations_of(case) or wall in case.conditions:
        return _opened(case, [wall])
    margins, margin = [margin_of(condition) for condition in case.conditions], margin_of(wall)
    if margin in margins or -margin in margins or not is_algebraic([*margins, margin]):
        return case
    from casegen._geometry.solver import generic_point_on  # z3 is rarely needed

    with suppress(NoTable):
        if _doubtful_root(margin, margins) is not None:
            return case
        names = sorted(set().union(*map(free_names, [*margins, margin])))
        if regions_within([[*margins, -margin]])[0] is None and generic_point_on([*margins, -margin], names):
            return _opened(replace(case, conditions=[*case.conditions, wall]), [wall])
    return case


def _doubtful_root(wall: Ratio, margins: list[Ratio]) -> Ratio | None:
    """What stands under a root in the wall, if it is negative somewhere inside the margins. The wall is not there."""
    bases = (as_ratio(parts(atom)[0]) for atom in atoms_of(wall).values() if atom.op == "pow")
    return next((b for b in bases if evident_sign(b) <= 0 and regions_within([[*margins, -b]])[0] is not None), None)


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
