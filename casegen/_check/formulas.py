"""The verdict on a printed equation: name = a = b = c, step by step."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from casegen._base.errors import CasegenError, shortened
from casegen._check.approximations import judge_approximation
from casegen._check.claims.equation import Equation, equation_of, read_equation
from casegen._check.claims.scope import Scope
from casegen._check.claims.verdict import CONFIRMED, REFUTED, UNDECIDED, Verdict, with_remarks
from casegen._check.deciding.comparison import Comparison
from casegen._check.deciding.proofs import kernel_outcome
from casegen._check.deciding.steps import Outcome, likeliest_cases, outcome_of
from casegen._check.refuting.refutation import refutation
from casegen._core.algebra.formula import fold
from casegen._core.kernel.proof import Counterexample, Proof
from casegen._core.syntax.operations import AVERAGES
from casegen._core.syntax.printer import to_text
from casegen._core.syntax.tree import Node
from casegen._core.table.values import exact_point_text
from casegen._core.verify.subject import counted

_FORMULA_LENGTH = 300  # characters of a formula that a verdict repeats: most fit, and a huge one cannot bury the rest


def check_formula(scope: Scope) -> Verdict:
    """LaTeX is read as TeX prints it. What is right only as it was typed, such as h^10, is no error of mathematics."""
    equation = equation_of(scope)
    verdict = _verdict_on_chain(equation)
    if verdict.verdict == CONFIRMED or equation.chain.style != "tex" or scope.claim.is_excused:
        return verdict
    with suppress(CasegenError):
        typed = read_equation(scope, scope.claim.text("latex"), "typed")
        pairs = zip(equation.steps, typed.steps, strict=False)
        changed = [(one.tree, other.tree) for one, other in pairs if one.tree != other.tree and other.tree]
        if not changed:
            return verdict
        as_typed = _verdict_on_chain(typed)
        if changed[-1][0] is None:  # as TeX prints it, that step cannot be read
            return as_typed
        if as_typed.verdict != REFUTED and verdict.verdict == REFUTED:
            printed, meant = (_text(tree) for tree in changed[0])
            reason = f"it is printed as {printed}, which is wrong, but may be meant as {meant}; add braces or a \\cdot"
            return Verdict(UNDECIDED, reason, kind="unreadable")
    return verdict


def _text(tree: Node | None) -> str:
    return shortened(to_text(tree).replace("#", ""), _FORMULA_LENGTH) if tree else "something unreadable"


def _verdict_on_chain(equation: Equation) -> Verdict:
    """That on the first wrong step, or else on the last step. It lists the steps that could not be checked."""
    outcomes = [outcome_of(equation, step) for step in equation.steps]
    cases = likeliest_cases(outcomes)
    verdicts: list[Verdict] = []
    for outcome in outcomes:
        verdicts.append(_step_verdict(equation, outcome, cases))
        if verdicts[-1].verdict == REFUTED:
            break
    verdict, wrong = verdicts[-1], outcomes[len(verdicts) - 1]
    if len(outcomes) == 1:
        return verdict
    unread = _unchecked_steps(outcomes, verdicts)
    notes = [f"step {entry['step']} was not checked: {entry['reason']}" for entry in unread]
    verdict = replace(verdict, unread=unread or None, remark=with_remarks(verdict.remark, *notes))
    if verdict.verdict == UNDECIDED:
        right = [str(number) for number, each in enumerate(verdicts, start=1) if each.verdict == CONFIRMED]
        remark = with_remarks(f"the right steps are {', '.join(right)}" if right else "", verdict.remark)
        unread.append({"step": len(outcomes), "reason": verdict.reason})
        return replace(verdict, reason=f"step {len(outcomes)}: {verdict.reason}", unread=unread, remark=remark)
    if verdict.verdict == CONFIRMED:
        is_derived = any(each.kind == "derived" for each in verdicts)
        proofs = [each.proved for each in verdicts if each.proved is not None]
        return replace(verdict, kind="derived" if is_derived else verdict.kind, proved=all(proofs) if proofs else None)
    follows = "" if wrong is outcomes[-1] else _consequence(outcomes[-1], verdict.case)
    reason = f"step {wrong.step.number} of {len(outcomes)}: {verdict.reason}"
    place = equation.scope.claim.place_at(wrong.step.marks[0].position)
    return replace(verdict, reason=reason, step=wrong.step.number, place=place, _follows=follows)


def _unchecked_steps(outcomes: list[Outcome], verdicts: list[Verdict]) -> list[dict[str, Any]]:
    """The undecided steps before the last, and the unreadable ones after a wrong one, where the `verdicts` end."""
    unread = []
    for outcome, verdict in zip(outcomes[:-1], verdicts, strict=False):
        if verdict.verdict == UNDECIDED:
            unread.append({"step": outcome.step.number, "reason": verdict.reason})
    for later in outcomes[len(verdicts) :]:
        if later.problem:
            unread.append({"step": later.step.number, "reason": later.problem})
    return unread


def _consequence(last: Outcome, case: str | None) -> str:
    if last.holding(case) or (last.verdict and last.verdict.verdict == CONFIRMED):
        return "The last step is right, so the slip does not reach the result."
    if any(last.wrong_branches(case)) or (last.verdict and last.verdict.verdict == REFUTED):
        return "The last step is wrong too."
    return ""


def _step_verdict(equation: Equation, outcome: Outcome, cases: list[str | None]) -> Verdict:
    if outcome.problem:
        return Verdict(UNDECIDED, outcome.problem.removeprefix("undecided: "), kind="unreadable")
    if outcome.verdict:
        return outcome.verdict
    if holding := outcome.holding(cases[0]):
        named_cases = [] if outcome.holding(None) else [case for case in cases if case]
        return _confirmation(holding, named_cases)
    if not any(branch[0].unproved for branch in outcome.within(cases[0])):
        return Verdict(UNDECIDED, "its region has no interior in which the quantity is defined; for an edge, use 'at'")
    if "approximately" in equation.scope.claim or outcome.step.relation != "=":
        return judge_approximation(outcome, cases)
    if all(any(outcome.wrong_branches(case)) for case in cases):
        return refutation(equation, outcome, cases)
    if any(branch[0].is_numerical for branch in outcome.readings):
        return Verdict(UNDECIDED, "it agrees with the numerical value at the points tried, but that proves no formula")
    return Verdict(UNDECIDED, "no difference was found at the points tried, but the two forms are not proved equal")


def _confirmation(holding: list[Comparison], cases: list[str]) -> Verdict:
    read = dict.fromkeys(to_text(place) for comparison in holding for place in comparison.ambiguous)
    reading = shortened(", ".join(read).replace("#", ""), _FORMULA_LENGTH)
    remark = f"ambiguous as printed; it holds when read with {reading}"
    count = sum(len(comparison.right) for comparison in holding)
    reason = f"equal to the derived formula on all of its region ({counted(count, 'case')})"
    if cases:
        reason = f"it is the derived formula of case {', '.join(cases)}"
    elif holding[0].is_open and (cases := holding[0].labels()):
        reason = f"it is the derived formula in every case that it meets ({', '.join(cases)})"
    kind = "restated" if all(map(_is_restated, holding)) else "derived"
    verdict = Verdict(CONFIRMED, reason, case=", ".join(cases) or None, remark=remark if read else None, kind=kind)
    return _with_proof(verdict, holding) if kind == "derived" else verdict


def _with_proof(verdict: Verdict, holding: list[Comparison]) -> Verdict:
    outcomes = [kernel_outcome(comparison) for comparison in holding]
    for comparison, outcome in zip(holding, outcomes, strict=True):
        if isinstance(outcome, Counterexample) and outcome.is_certain and not comparison.wholes:
            reason = f"casegen's derivation and its kernel disagree at {exact_point_text(outcome.point)}"
            return Verdict(UNDECIDED, reason)
    return replace(verdict, proved=all(isinstance(outcome, Proof) for outcome in outcomes))


def _is_restated(comparison: Comparison) -> bool:
    """Nothing had to be integrated: the quantity has no mean, or the printed formula has the model's own means."""
    scope = comparison.scope
    if "differentiate" in scope.claim:
        return False
    has_means = any(part.op in AVERAGES for part in scope.quantity.walk())
    return not has_means or fold(scope.quantity) == fold(comparison.printed)
