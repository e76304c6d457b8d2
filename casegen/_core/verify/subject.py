"""What the checks of one table share: points in its cases, its values there, and the second algorithm's."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from random import Random

from casegen._base import limits, work
from casegen._base.errors import CasegenError, LimitError, NoTable, Undecided
from casegen._core.algebra.formula import BINDERS, Formula, atoms_of, fold
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, Value, value_at
from casegen._core.kernel.proof import PrintedCase, Proof
from casegen._core.model.resolve import resolve_result
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.tree import Node
from casegen._core.table.symbolic.from_sympy import formula_of
from casegen._core.table.system import System
from casegen._core.table.table import Case, Table, equations_of, points_in, regions_of
from casegen._core.table.values import decimal_text
from casegen._core.verify.points.chart import Locator
from casegen._core.verify.points.survey import CasePoints, Crossing
from casegen._core.verify.proving import Outcome, outcome_of, printed_cases
from casegen._core.verify.second_algorithm.reference import Laws, Reference

TOLERANCE = Fraction(1, 10**17)  # relative, for irrational values
GEOMETRY_STEPS = 60_000_000  # curved walls can keep exact geometry busy for ever
_WIDEST_ERROR = Fraction(1, 10**10)  # relative; the values' own errors excuse no larger difference
_LEAST_SIZE = Fraction(1, 10**9)  # smaller values are compared as if this large, as a rounded zero has no digits
KINKS = ("max", "min", "abs", "if", "floor", "ceil", "move")
_POINTS_ON_A_WALL = 3  # for a case that is a wall; each costs a run of the second algorithm


@dataclass
class Check:
    """One kind of evidence about one result.

    Attributes:
        quantity: The result that was checked.
        name: The kind of check, such as "shared walls".
        evidence: What was seen to hold.
        failures: What was seen to be wrong.
        undecided: What could not be settled.

    >>> Check("ET", "shared walls", undecided=["a wall of case A was not reached"]).status
    'undecided'
    """

    quantity: str
    name: str
    evidence: str = ""
    failures: list[str] = field(default_factory=list)
    undecided: list[str] = field(default_factory=list)
    _point: Point | None = field(default=None, kw_only=True, repr=False)  # the kernel's counterexample

    @property
    def status(self) -> str:
        """One of "ok", "undecided" and "FAILED"."""
        if self.failures:
            return "FAILED"
        return "undecided" if self.undecided else "ok"


class Subject:
    """A `table` under test. The points for a single formula come from the case table, which shows its walls."""

    def __init__(
        self, system: System, table: Table, laws: Laws | None = None, printed: list[PrintedCase] | None = None
    ) -> None:
        """For a table from a file, the kernel gets the `printed` cases, of which the table is a translation."""
        self.system = system
        self.spec = system.spec
        self.table = table
        self.quantity = table.quantities[0]
        self.node = resolve_result(self.spec, self.quantity)
        self.guide = table if table.form == "cases" and not table.definitions else system.table(self.quantity)
        self.survey = CasePoints(self.spec, self.node, self.guide)
        self.locator = self.survey.locator if self.guide is table else Locator(table)
        self.confirmed: set[str] = set()  # the labels of the guide's cases in which some route has agreed
        self.is_from_a_file = printed is not None
        self.printed = printed or printed_cases(table, self.quantity)
        self._laws = {} if laws is None else laws
        self._formulas: dict[str, Formula | None] = {}
        self._values: dict[tuple[object, ...], Value | None] = {}
        self._inside: dict[int, list[Point]] = {}
        self._crossings: dict[int, list[Crossing]] = {}

    @cached_property
    def outcome(self) -> Outcome:
        """Of the kernel."""
        return outcome_of(self.system, self.node, self.printed)

    def is_proved_in(self, case: Case) -> bool:
        """Whether the proof holds all over the inside of a case of the guide. A case that is a wall has no inside."""
        if not isinstance(self.outcome, Proof) or equations_of(case):
            return False
        return self.guide is not self.table or case.label in self.outcome.jumps

    def is_proved_at(self, point: Point) -> bool:
        """Whether the proof reaches a point on a wall or beside it, for each case that holds there."""
        if not isinstance(proof := self.outcome, Proof) or self.survey.sizes or self.guide is not self.table:
            return False
        owners = self.locator.owners(point)
        return bool(owners and all(proof.reaches(case.label, point) for case in owners) and self.is_allowed(point))

    @cached_property
    def regions(self) -> list[Region | None] | None:
        """The guide's cases, read back from the printed conditions. None if exact geometry cannot settle them."""
        try:
            with limits.timed(), work.at_most(GEOMETRY_STEPS):
                return regions_of([case.conditions for case in self.guide.cases])
        except NoTable:
            return None

    @cached_property
    def _irrational_parts(self) -> list[Node]:
        trees: list[Node] = []
        for formula in filter(None, map(self._formula, self.table.cases)):
            trees += atoms_of(formula).values() if isinstance(formula, Ratio) else [formula]
        return trees

    @property
    def is_rational(self) -> bool:
        return not self._irrational_parts

    @cached_property
    def is_implicit(self) -> bool:
        """Whether a formula has a sum, a root or an integral."""
        return any(part.op in BINDERS for tree in self._irrational_parts for part in tree.walk())

    @cached_property
    def has_kinked_integral(self) -> bool:
        parts = (part for case in self.printed if case.formula for part in case.formula.walk())
        return any(inner.op in KINKS for part in parts if part.op == "integral" for inner in part.args[0].walk())

    def inside(self) -> Iterator[tuple[Case, list[Point]]]:
        """Each case of the guide, with points in it. The first is central."""
        for number, case in enumerate(self.guide.cases):
            if number not in self._inside:
                self._inside[number] = self._points_in(number, case)
            yield case, self._inside[number]

    def _points_in(self, number: int, case: Case) -> list[Point]:
        if equations_of(case):
            return points_in(case, self.guide.parameters, _POINTS_ON_A_WALL, Random(number), self.survey.sizes)
        return self.survey.inside(number) or self._by_exact_geometry(number)

    def _by_exact_geometry(self, number: int) -> list[Point]:
        """For a case that is too thin or too remote for floats."""
        region = self.regions[number] if self.regions else None
        if not region:
            return []
        try:
            seed = region.point(self.guide.parameters, Random(number))
        except LimitError:
            raise
        except CasegenError:
            return []
        self.survey.cloud(number, seed)
        return self.survey.inside(number) or ([] if self.survey.sizes else [seed])

    def crossings(self) -> Iterator[Crossing]:
        for number, _ in enumerate(self.inside()):
            if number not in self._crossings:
                self._crossings[number] = list(self.survey.crossings(number))
            yield from self._crossings[number]

    def value(self, case: Case, point: Point) -> Value | None:
        """Of a case's formula as it is printed."""
        key = (id(case), *(point[name].as_integer_ratio() for name in self.table.parameters))
        if key not in self._values:
            with limits.timed():
                formula = self._formula(case)
                self._values[key] = None if formula is None else value_at(formula, point)
        return self._values[key]

    def _formula(self, case: Case) -> Formula | None:
        printed = case.formulas[self.quantity]
        if printed is None:
            return None
        if not self.table.definitions:
            return formula_of(printed)
        if case.label not in self._formulas:
            written_out = next(each for each in self.printed if each.label == case.label)
            self._formulas[case.label] = written_out.formula and fold(written_out.formula)
        return self._formulas[case.label]

    def reference(self, point: Point, guess: Value | None = None) -> Reference:
        return Reference(self.spec, point, guess.number if guess else None, self._laws)

    def expected(self, point: Point, guess: Value | None = None) -> Value | None:
        """The second algorithm's value; None where there is none. Raises Undecided."""
        with limits.timed():
            return reference_value(self.reference(point, guess), self.node)

    def has_whole_sizes(self, point: Point) -> bool:
        sizes = map(self.reference(point).fraction, self.spec.whole_numbers(self.node))
        return all(size is not None and size.denominator == 1 for size in sizes)

    def is_allowed(self, point: Point, closed: bool = False) -> bool | None:
        """Whether the assumptions, as written, hold. None if that depends on other parameters, or has no meaning.

        With `closed`, a point on the wall of a strict one counts as inside.
        """
        reference, is_decided = self.reference(point), True
        for condition, names in self._requirements:
            holds = None
            if names <= point.keys():
                with suppress(Undecided):
                    holds = reference.fraction(_closure(condition) if closed else condition)
            if holds == 0:
                return False
            if holds is None and names & point.keys():
                is_decided = False
        return True if is_decided else None

    @cached_property
    def _requirements(self) -> list[tuple[Node, set[str]]]:
        conditions = [requirement.condition for requirement in self.spec.requirements(self.node)]
        return [(condition, set(self.spec.parameters_in(condition))) for condition in conditions]


def _closure(condition: Node) -> Node:
    if condition.op == "and":
        return condition.with_args(tuple(map(_closure, condition.args)))
    return Node("le", condition.args) if condition.op == "lt" else condition


def reference_value(reference: Reference, node: Node) -> Value | None:
    number = reference.fraction(node)
    return None if number is None else Value(number, reference.exact)


def agree(first: Value | None, second: Value | None, tolerance: Fraction = TOLERANCE) -> bool:
    """Exact values must be equal. Irrational ones may differ by the `tolerance`, and by their own small errors."""
    if first is None or second is None:
        return first is second
    if first.exact and second.exact:
        return first.number == second.number
    size = max(abs(first.number), abs(second.number), _LEAST_SIZE)
    own_errors = min(first.error + second.error, _WIDEST_ERROR * size)
    return abs(first.number - second.number) <= tolerance * size + own_errors


def shown(value: Value | None) -> str:
    return "undefined" if value is None else decimal_text(value.number)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
