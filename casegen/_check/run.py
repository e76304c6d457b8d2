"""Send each claim of a file to the check for its kind."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, NoTable, located
from casegen._base.progress import report
from casegen._check.claims.files import Cause, Claim, ClaimsFile
from casegen._check.claims.scope import Scope
from casegen._check.claims.verdict import KINDS, UNDECIDED, Verdict, with_remarks
from casegen._check.deciding import numbers, optima
from casegen._check.deciding.case_lists import check_cases
from casegen._check.deciding.designs import Designer
from casegen._check.deciding.inequalities import SHAPES, check_inequality
from casegen._check.deciding.restatements import check_restatement
from casegen._check.formulas import check_formula
from casegen._check.one_paper.flow_racks import OptimalRacks, check_dominance, check_rack
from casegen._check.one_paper.picks import best_assignment, check_average, check_indifference
from casegen._check.one_paper.switches import check_switch
from casegen._core.algebra.values.evaluator import Point
from casegen._core.model.loading import load_spec
from casegen._core.syntax.tree import Node
from casegen._core.table.system import System

_CLAIM_FRACTION = 0.2  # of the limit on seconds, for one claim: less would refuse hard ones, more would slow a file
_DESIGN_KEYS = ("minimize", "design", "rack", "picks", "simulate", "switch", "average", "rounded")


class Checker:
    """The claims of one file share their models, and what is derived from them. A manuscript brings its `system`."""

    def __init__(self, file: ClaimsFile, system: System | None = None) -> None:
        self._file = file
        self._systems = {file.model: system} if system else {}
        self._designer = Designer({"design": OptimalRacks(), "picks": best_assignment})
        self._parts: dict[object, set[Node]] = {}
        if file.model:
            with located(f"{file.path}, model"):
                self._system(file.model)

    def _system(self, model: str) -> System:
        if model not in self._systems:
            self._systems[model] = System(load_spec(model, self._file.path.parent))
        return self._systems[model]

    def scope(self, claim: Claim) -> Scope:
        claim.require_known_keys()
        return Scope(self._system(claim.text("model")), claim)

    def verdicts(self, claims: Sequence[Claim]) -> list[Verdict]:
        found = []
        for number, claim in enumerate(claims, start=1):
            report(f"checking {claim.id} ({number} of {len(claims)})")
            try:
                with limits.timed(_CLAIM_FRACTION):
                    verdict = self._verdict_on(self.scope(claim))
                    limits.check_time()  # the clock may have cut some part short, and it only ever refuses
                    verdict = replace(verdict, remark=with_remarks(verdict.remark, claim.text("note", "")))
            except CasegenError as error:
                cause = error.cause.removeprefix("undecided: ")
                kind = "unproved" if isinstance(error, NoTable | LimitError) else "unreadable"
                verdict = Verdict(UNDECIDED, f"{error.place}: {cause}" if error.place else cause, kind=kind)
            verdict = replace(verdict, id=claim.id, place=verdict.place or claim.place or None)
            cause_found = cause_of(self._file, verdict)
            found.append(replace(verdict, kind=cause_found.kind) if cause_found else verdict)
        return found

    def design_resting_on(self, claim: Claim, quantity: Node) -> Point | None:
        """The design of a number that is made from `quantity`, or of an optimum of it. Otherwise None."""
        scope, text = self.scope(claim), claim.text("minimize", "") or claim.text("quantity")
        key = (scope.system, text, *scope.notation.items())
        if key not in self._parts:
            self._parts[key] = set()
            self._parts[key] |= set(scope.result(text).walk())
        if quantity not in self._parts[key] or "switch" in claim:
            return None
        return self._designer.circumstances(scope).point

    def value(self, claim: Claim) -> float:
        """For a cell of a table that has no printed value."""
        scope = self.scope(claim)
        return float(numbers.value_of(scope, self._designer.circumstances(scope))[1].number)

    def _verdict_on(self, scope: Scope) -> Verdict:
        claim = scope.claim
        _require_one_kind(claim)
        if check := _check_at_design(claim):
            return check(scope, self._designer)
        if stray := [key for key in _DESIGN_KEYS if key in claim]:
            raise CasegenError(f"'{stray[0]}' does not go with this kind of claim")
        if "dedicated" in claim:
            return check_indifference(scope)
        if _has_formula(claim):
            is_definition = claim.place and scope.resolved(scope.parsed(claim.text("quantity"))).random
            return check_restatement(scope) if is_definition else check_formula(scope)
        if "cases" in claim:
            return check_cases(scope)
        return check_dominance(scope) if "dominates" in claim else check_inequality(scope)


def _has_formula(claim: Claim) -> bool:
    return "formula" in claim or "latex" in claim


def _require_one_kind(claim: Claim) -> None:
    kinds = [_has_formula(claim), any(shape in claim for shape in SHAPES)]
    kinds += [key in claim for key in ("value", "cases", "holds", "dominates", "rack", "dedicated")]
    if sum(kinds) != 1:
        raise CasegenError(
            "a claim has exactly one of: formula or latex, value, cases, holds, increasing, decreasing, "
            "convex, concave, dominates, rack, dedicated"
        )
    if "approximately" in claim and not (_has_formula(claim) or "value" in claim):
        raise CasegenError("'approximately' goes with a formula or a value")


def _check_at_design(claim: Claim) -> Callable[[Scope, Designer], Verdict] | None:
    """The check for a claim that is about a design, given or optimal. None for any other claim."""
    check_number = check_average if "average" in claim else numbers.check_number
    if "value" in claim:
        return check_switch if "switch" in claim else check_number
    if _has_formula(claim) and "decimals" in claim:
        return check_number
    if _has_formula(claim) and "minimize" in claim:
        return check_number if "approximately" in claim else optima.check_constant
    if "holds" in claim and "minimize" in claim:
        return optima.check_at_optimum
    if "rack" in claim and "design" in claim:
        return check_rack
    return None


def cause_of(file: ClaimsFile, verdict: Verdict) -> Cause | None:
    """The first that names the claim and suits its verdict. What the check shows to be rounding stays so."""
    suited = (cause for cause in file.causes if cause.kind in KINDS[verdict.verdict] and cause.covers(verdict.id))
    cause = next(suited, None)
    if cause and verdict.kind == "rounding" and cause.kind != "rounding":
        return None
    return cause
