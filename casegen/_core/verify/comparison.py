"""The table against the second algorithm: inside its cases, on and beside its walls, and at its corners."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import filterfalse, pairwise

from casegen._base import limits
from casegen._base.errors import Undecided
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.kernel.proof import Counterexample, Proof
from casegen._core.table.symbolic.from_sympy import margin_of
from casegen._core.table.table import Case, equations_of, table_value
from casegen._core.table.values import decimal_text, exact_point_text, point_text
from casegen._core.verify.proving import refutation
from casegen._core.verify.subject import TOLERANCE, Check, Subject, agree, counted, shown

_MOST_SLOW_LIMITS = 2  # of irrational formulas, which are taken in 1,500 digits
_NEXT_TO = Fraction(1, 2**50)  # a range this wide leaves a rounded second algorithm ten digits
_LIMIT_TOLERANCE = Fraction(1, 10**6)  # loose, since a value may leave its limit like a root
_KINKED_TOLERANCE = Fraction(1, 10**5)  # quadrature across a kink is this poor, and does not know it
_CROSSINGS_WITH_SIDES = 2  # where both cases hold on a wall, a jump shows there, so its sides are tried only so often
_DIFFERENCE_DIGITS = 3  # in a message, where only the size matters


class _Comparison:
    """Gathers the outcomes at many points into one check."""

    def __init__(self, subject: Subject, name: str) -> None:
        self.check = Check(subject.quantity, name)
        self.outcomes: Counter[str] = Counter()
        self._subject = subject
        self._limits_taken = 0

    def at(self, point: Point, on_edge: bool) -> bool:
        """Every case that holds at the point must give the model's value. True if that was seen."""
        subject = self._subject
        owners = subject.locator.owners(point)
        if self._is_outside(point, owners, on_edge):
            return False
        if not owners and on_edge and subject.locator.is_at_a_pole(point):
            owners = subject.locator.owners(point, closed=True)[:1]
            values = []
        else:
            values = [(case, subject.value(case, point)) for case in owners]
        known = [(case, value) for case, value in values if value is not None]
        try:
            expected = subject.expected(point, known[0][1] if known else None)
        except Undecided as error:
            self._undecided(error.cause)
            self._against_each_other(point, known)
            return False
        if not owners and expected is not None and not (on_edge and self._is_degenerate(point)):
            self.check.failures.append(f"{point_text(point)} is in no case")
        elif on_edge:
            return self._on_edge(point, owners, known, expected)
        elif all(self._require_equal(case, point, value, expected) for case, value in values):
            return self._agreed(expected, *(value for _, value in values))
        return False

    def _is_outside(self, point: Point, owners: list[Case], on_edge: bool) -> bool:
        """Of the assumptions. It is a failure if a case holds on the wall of a strict one."""
        subject = self._subject
        if not owners:
            return not subject.is_allowed(point)
        if subject.is_from_a_file:  # its cases need not repeat the assumptions
            return subject.is_allowed(point) is False
        if not on_edge or subject.is_allowed(point) is not False:
            return False
        if subject.guide is subject.table and subject.is_allowed(point, closed=True):
            self.check.failures.append(f"case {owners[0].label} holds at {point_text(point)}, outside the assumptions")
        return True

    def _on_edge(
        self, point: Point, owners: list[Case], known: list[tuple[Case, Value]], expected: Value | None
    ) -> bool:
        """Here a formula may be 0/0, and the model may have only a limit."""
        if expected is None:
            self.outcomes["void"] += 1
            return False
        subject = self._subject
        if not known and owners and subject.guide is subject.table:
            self._limits_taken += 1
            if not subject.is_rational and self._limits_taken > _MOST_SLOW_LIMITS and self._is_degenerate(point):
                return False
            limit = table_value(subject.table, subject.quantity, point)
            known = [] if limit is None else [(owners[0], limit)]
        if not known and (subject.guide is not subject.table or self._is_degenerate(point)):
            self.outcomes["void"] += 1
            return False
        if not known:
            return self._require_equal(owners[0], point, None, expected)
        return self._all_agree(point, known, expected)

    def _all_agree(self, point: Point, known: list[tuple[Case, Value]], expected: Value) -> bool:
        wrong = [(case, value) for case, value in known if not agree(value, expected)]
        for case, value in wrong:
            if not (self._has_shrunk(point) and self._is_excused(case, point, value, expected)):
                self._require_equal(case, point, value, expected)
        if wrong:
            return False
        self._against_each_other(point, known)
        return self._agreed(expected, *(value for _, value in known))

    def _is_excused(self, case: Case, point: Point, value: Value, expected: Value) -> bool:
        """Where a range is one point, a value is its limit. If it has several, the one as written should be taken."""
        try:
            nearby = list(self._limits(point))
        except Undecided as error:
            self._undecided(error.cause)
            return True
        if nearby and all(_is_near(limit, value) for _, limit in nearby):
            self.outcomes["limit"] += 1
            return True
        is_its_own = any(label == case.label and _is_near(limit, value) for label, limit in nearby)
        if is_its_own and not any(_is_near(limit, expected) for _, limit in nearby):
            self._undecided(
                f"at {point_text(point)} a range is one point, and there is no single limit: "
                f"case {case.label} gives its own, {shown(value)}, and the model as written {shown(expected)}"
            )
            return True
        return False

    def _is_degenerate(self, point: Point) -> bool:
        """There a table may leave the value out, as long as it gives no wrong one."""
        return 0 in point.values() or self._has_shrunk(point)

    def _has_shrunk(self, point: Point) -> bool:
        """Whether some continuous range is a single point."""
        subject, reference = self._subject, self._subject.reference(point)
        for variable in subject.spec.variables_in(subject.node):
            low, high = variable.lower, variable.upper or variable.mean
            if variable.discrete or high is None:
                continue
            if variable.earlier:  # such a range has no one width, so any parameter of zero counts
                is_a_point = 0 in point.values()
            else:
                is_a_point = reference.fraction(low) == reference.fraction(high)
            if is_a_point:
                return True
        return False

    def _limits(self, point: Point) -> Iterator[tuple[str, Value | None]]:
        """The model's values just inside each case that touches the point.

        All the parameters move, and then only those that are zero: a floor may jump where the others are.
        """
        subject, locator = self._subject, self._subject.survey.locator
        touching = locator.owners(point, closed=True)
        for case, points in subject.inside():
            if case in touching and points:
                moved = {name: at + _NEXT_TO * (points[0][name] - at) for name, at in point.items()}
                moved |= {name: point[name] for name in subject.survey.sizes}
                yield case.label, subject.expected(moved)
                opened = {name: at or moved[name] for name, at in point.items()}
                if opened not in (point, moved) and case in locator.owners(opened):
                    yield case.label, subject.expected(opened)

    def _against_each_other(self, point: Point, known: list[tuple[Case, Value]]) -> None:
        """Formulas have more digits than a rounded second algorithm, so this sees a smooth wall that moved a little."""
        tolerance = TOLERANCE if self._subject.is_implicit else Fraction(0)
        for (first, one), (second, other) in pairwise(known):
            if not agree(one, other, tolerance):
                self.check.failures.append(
                    f"cases {first.label} and {second.label} differ by {_difference(one, other)} at {point_text(point)}"
                )

    def _require_equal(self, case: Case, point: Point, value: Value | None, expected: Value | None) -> bool:
        """Whether the values agree. If not, it is noted as a failure, or as undecided where rounding explains it."""
        if agree(value, expected):
            return True
        if value and self._loses_its_digits(point, value):
            self._undecided(f"the second algorithm loses its digits at {point_text(point)}")
            return False
        if excuse := self._excuse_of_a_file(case, point, value, expected):
            self._undecided(excuse)
            return False
        failure = f"case {case.label} at {point_text(point)}: the formula gives {shown(value)}, not {shown(expected)}"
        if value and expected and shown(value) == shown(expected):
            failure += f" (they differ by {_difference(value, expected)})"
        self.check.failures.append(failure)
        return False

    def _excuse_of_a_file(self, case: Case, point: Point, value: Value | None, expected: Value | None) -> str:
        """What is not held against a table from elsewhere. A case that is a wall does speak of its zeros."""
        subject = self._subject
        if subject.is_from_a_file and subject.has_kinked_integral and agree(value, expected, _KINKED_TOLERANCE):
            return "an integral with a kink in it can be compared only to five digits"
        if subject.is_from_a_file and 0 in point.values() and not equations_of(case):
            return f"at {point_text(point)}, where a parameter is 0, it gives {shown(value)} and not {shown(expected)}"
        return ""

    def _loses_its_digits(self, point: Point, value: Value) -> bool:
        with suppress(Undecided), limits.timed():
            return self._subject.reference(point, value).is_unsteady(self._subject.node, value.number)
        return False

    def _agreed(self, *values: Value | None) -> bool:
        is_exact = all(value is None or value.exact for value in values)
        self.outcomes["equal" if is_exact else "close"] += 1
        return True

    def _undecided(self, cause: str) -> None:
        if cause not in self.check.undecided:
            self.check.undecided.append(cause)

    def evidence(self) -> str:
        phrases = {
            "proved": "by continuity at {}",
            "equal": "equal at {}",
            "close": "within 1e-17 and the formula's own error at {} (irrational)",
            "limit": "equal to the limit at {}",
            "void": "no value to compare at {}",
        }
        counts = self.outcomes
        return "; ".join(text.format(counted(counts[kind], "point")) for kind, text in phrases.items() if counts[kind])


def _difference(first: Value, second: Value) -> str:
    return decimal_text(abs(first.number - second.number), _DIFFERENCE_DIGITS)


def _is_near(limit: Value | None, value: Value) -> bool:
    return limit is not None and abs(limit.number - value.number) <= _LIMIT_TOLERANCE * (1 + abs(value.number))


def by_proof(subject: Subject) -> Iterator[Check]:
    """Nothing if the kernel has no answer. A counterexample goes to the second algorithm too."""
    comparison, outcome = _Comparison(subject, "proof"), subject.outcome
    check = comparison.check
    if isinstance(outcome, Proof):
        check.evidence = "equal to the model for all parameters inside each case, and the cases cover the assumptions"
        for point in outcome.on_walls if subject.guide is not subject.table else []:  # the guide has no such case
            comparison.at(point, on_edge=True)
        yield check
    elif isinstance(outcome, Counterexample) and subject.has_whole_sizes(outcome.point):
        comparison.at(outcome.point, on_edge=False)
        if outcome.is_certain and not check.failures and not comparison.outcomes["equal"]:
            check.failures.append(refutation(outcome))
        if check.failures:
            rounded, exact = point_text(outcome.point), exact_point_text(outcome.point)
            check.failures = [failure.replace(rounded, exact) for failure in check.failures]
            check.undecided, check._point = [], outcome.point
            yield check


def in_cases(subject: Subject) -> Iterator[Check]:
    """In those that no proof covers."""
    comparison = _Comparison(subject, "second algorithm")
    check, sizes = comparison.check, subject.survey.sizes
    largest = 0
    subject.confirmed |= {case.label for case in subject.guide.cases if subject.is_proved_in(case)}
    if len(subject.confirmed) == len(subject.guide.cases):
        return
    for case, points in subject.inside():
        if subject.is_proved_in(case):
            continue
        if not points and (sizes or equations_of(case)):
            check.undecided.append(f"no {'whole ' if sizes else ''}point was found in case {case.label}")
        elif not points:
            check.failures.append(f"case {case.label}: no point was found in it, so it cannot be checked")
        for point in points:
            # A case in whole sizes may have all its points on its walls.
            is_void = bool(sizes) and subject.value(subject.locator.owners(point)[0], point) is None
            if comparison.at(point, on_edge=is_void or bool(equations_of(case))):
                subject.confirmed.add(case.label)
                largest = max([largest, *(int(point[name]) for name in sizes)])
            yield check
        if points and equations_of(case) and case.label not in subject.confirmed:
            check.undecided.append(f"case {case.label} is a wall on which nothing could be compared")
    check.evidence = comparison.evidence() + (f"; whole sizes up to {largest}" if largest else "")
    yield check


def at_walls(subject: Subject) -> Iterator[Check]:
    comparison = _Comparison(subject, "shared walls")
    check, continuous, reached, irrational = comparison.check, 0, 0, 0
    met: Counter[Ratio] = Counter()
    for crossing in subject.crossings():
        condition = crossing.case.conditions[crossing.wall]
        if not crossing.on and not crossing.beside:
            check.undecided.append(f"the wall {condition} of case {crossing.case.label} was not reached")
            continue
        if crossing.on and all(map(subject.is_proved_at, crossing.on)):
            continuous += 1
            continue
        reached += 1
        irrational += not crossing.on
        for point in crossing.on:
            comparison.at(point, on_edge=True)
        margin = margin_of(condition).primitive()
        met.update([margin, -margin])
        is_shared = crossing.on and len(subject.locator.owners(crossing.on[0])) > 1 and not subject.survey.sizes
        if not is_shared or met[margin] <= _CROSSINGS_WITH_SIDES:
            for point in filterfalse(subject.is_proved_at, crossing.beside):
                comparison.at(point, on_edge=bool(subject.survey.sizes))
        yield check
    evidence = [f"{counted(continuous, 'wall')} by continuity, from the proof"] if continuous else []
    if reached:
        unmet = f" (on {irrational:,} lies no point that can be used)" if irrational else ""
        seen = comparison.evidence() or "the proof holds beside them"
        evidence.append(f"on and beside {counted(reached, 'wall')}{unmet}: {seen}")
    check.evidence = "; ".join(evidence)
    if evidence or check.undecided:
        yield check


def at_corners(subject: Subject) -> Iterator[Check]:
    comparison = _Comparison(subject, "corners")
    # Curved conditions may hold at a point that is far from the inside of their case, where no proof reaches.
    margins = (margin_of(condition) for case in subject.table.cases for condition in case.conditions)
    is_flat = all(margin.is_linear and not margin.atom_names for margin in margins)
    for point in subject.survey.corners:
        if is_flat and subject.is_proved_at(point):
            comparison.outcomes["proved"] += 1
            continue
        comparison.at(point, on_edge=True)
        if comparison.check.failures:
            yield comparison.check
    comparison.check.evidence = comparison.evidence()
    if comparison.outcomes.keys() == {"void"}:
        comparison.check.undecided.append("nothing was compared")
    if comparison.check.evidence or comparison.check.undecided:
        yield comparison.check
