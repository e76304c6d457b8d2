"""Each step of an equation against the derived formula, and the case that an equation with no region is about."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from casegen._base.errors import CasegenError
from casegen._check.claims.binders import closed
from casegen._check.claims.digits import read_printed
from casegen._check.claims.equation import Equation, Step, branches, readings
from casegen._check.claims.verdict import REFUTED, UNDECIDED, Verdict
from casegen._check.deciding.comparison import Comparison, comparison_of, region_of
from casegen._check.deciding.inequalities import check_condition
from casegen._check.deciding.numbers import check_value
from casegen._check.deciding.pieces import completed, free_parameters
from casegen._check.latex_reader.words import INEQUALITIES
from casegen._core.syntax.tree import Node, apply


@dataclass(frozen=True)
class Outcome:
    """A formula has `readings` for each printed case; the last one holds if any does. A bound or a number has a
    `verdict` at once. A step that could not be checked has a `problem`."""

    step: Step
    readings: list[list[Comparison]] = field(default_factory=list)
    verdict: Verdict | None = None
    problem: str = ""

    def within(self, case: str | None) -> list[list[Comparison]]:
        return [[comparison.within(case) for comparison in branch] for branch in self.readings]

    def holding(self, case: str | None) -> list[Comparison] | None:
        """For each printed case, the reading that is proved right. None if one has no such reading."""
        proved = []
        for branch in self.within(case):
            reading = next((reading for reading in branch if not reading.unproved), None)
            if reading is None:
                return None
            proved.append(reading)
        return proved if any(reading.right for reading in proved) else None

    def wrong_branches(self, case: str | None) -> Iterator[tuple[int, list[Comparison]]]:
        """The printed cases that have a witness against every reading."""
        for position, branch in enumerate(self.within(case)):
            if all(reading.unproved for reading in branch) and all(reading.witness for reading in branch):
                yield position, branch


def outcome_of(equation: Equation, step: Step) -> Outcome:
    if step.tree is None:
        return Outcome(step, problem=step.problem)
    try:
        if step.relation in INEQUALITIES:
            return Outcome(step, verdict=_verdict_on_bound(equation, step.relation, step.tree))
        if verdict := _verdict_on_decimal(equation, step):
            return Outcome(step, verdict=verdict)
        cases = [apply("branch", value, *conditions, *equation.conditions) for value, conditions in branches(step.tree)]
        found = [list(_readings(equation, branch)) for branch in cases]
    except CasegenError as error:
        return Outcome(step, problem=f"{error.place}: {error.cause}" if error.place else error.cause)
    first = found[0][0]
    if first.is_open and first.names and not first.scope.names_in(first.printed) and not first.right:
        return Outcome(
            step, problem="it is a number, and no design is given; add one, as in % casegen: at l = 5, h = 2"
        )
    return Outcome(step, found)


def _readings(equation: Equation, branch: Node) -> Iterator[Comparison]:
    for tree, ambiguous in readings(branch):
        comparison = comparison_of(equation.scope, tree, ambiguous)
        yield comparison
        if not comparison.unproved:
            return


def _verdict_on_decimal(equation: Equation, step: Step) -> Verdict | None:
    """At one design, a decimal at the end of a chain is judged to its digits."""
    text = "".join(mark.text for mark in step.marks).replace("{,}", ",").replace("\\%", "%")
    is_decimal = ("." in text or "," in text or step.relation != "=") and not text.strip("-0123456789.,%")
    if not is_decimal or "differentiate" in equation.scope.claim or len(equation.chain.parts) < 2:
        return None
    scope, _ = region_of(equation.scope, tuple(equation.conditions))
    if free_parameters(scope, scope.quantity):
        return None
    return check_value(scope, read_printed(text), *completed(scope, {}))


def _verdict_on_bound(equation: Equation, relation: str, tree: Node) -> Verdict:
    (tree, _), *others = readings(tree)
    if others or branches(tree)[0][1] or "differentiate" in equation.scope.claim:
        raise CasegenError("a bound is checked only on the quantity itself, with no cases and no ambiguous division")
    scope, conditions = region_of(equation.scope, tuple(equation.conditions))
    sides = [scope.quantity, closed(scope, tree)]
    if relation[0] != "<":
        sides.reverse()
    condition = apply("le" if "=" in relation else "lt", *sides)
    verdict = check_condition(scope, apply("and", scope.when, *conditions), condition)
    is_open = scope.claim.place and not conditions and "when" not in scope.claim
    if verdict.verdict == REFUTED and is_open:
        where = ", ".join(f"{name}={value}" for name, value in (verdict.witness or {}).items())
        return Verdict(UNDECIDED, f"it fails at {where}, but the text may limit it; say where with % casegen: when")
    return verdict


def likeliest_cases(outcomes: Sequence[Outcome]) -> list[str | None]:
    """The derived cases in which the most steps are right, and of those, the earliest steps. Or else [None]."""
    open_ones = [outcome for outcome in outcomes if any(branch[0].is_open for branch in outcome.readings)]
    if all(outcome.holding(None) for outcome in open_ones):
        return [None]
    labels = sorted({label for outcome in open_ones for branch in outcome.readings for label in branch[0].labels()})

    def merit(case: str) -> tuple[int, list[bool]]:
        right = [outcome.holding(case) is not None for outcome in open_ones]
        return sum(right), right

    merits = {label: merit(label) for label in labels}
    return [label for label in labels if merits[label] == max(merits.values())] or [None]
