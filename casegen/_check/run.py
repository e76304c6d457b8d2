"""Send each claim of a file to the check for its kind."""

from collections.abc import Sequence
from dataclasses import replace

from casegen._base import limits
from casegen._base.errors import CasegenError, located
from casegen._base.progress import report
from casegen._check import numbers
from casegen._check.case_lists import check_cases
from casegen._check.claims import Claim, ClaimsFile
from casegen._check.designs import Designer
from casegen._check.formulas import check_formula
from casegen._check.inequalities import SHAPES, check_dominance, check_inequality
from casegen._check.scope import Scope
from casegen._check.verdict import UNDECIDED, Verdict
from casegen._model.loading import load_spec
from casegen._table.system import System

_CLAIM_SHARE = 0.2  # of the limit on seconds


class Checker:
    def __init__(self, file: ClaimsFile) -> None:
        self._file = file
        self._systems: dict[str, System] = {}
        self._designer = Designer()
        if file.model:
            with located(f"{file.path}, model"):
                self._system(file.model)

    def _system(self, model: str) -> System:
        if model not in self._systems:
            self._systems[model] = System(load_spec(model, self._file.path.parent))
        return self._systems[model]

    def _scope(self, claim: Claim) -> Scope:
        claim.require_known_keys()
        return Scope(self._system(claim.text("model")), claim)

    def verdicts(self, claims: Sequence[Claim]) -> list[Verdict]:
        found = []
        for number, claim in enumerate(claims, start=1):
            report(f"checking {claim.id} ({number} of {len(claims)})")
            try:
                with limits.timed(_CLAIM_SHARE):
                    verdict = self._judged(self._scope(claim))
                    remarks = filter(None, [verdict.remark, claim.text("note", "")])
                    verdict = replace(verdict, remark="; ".join(remarks) or None)
            except CasegenError as error:
                verdict = Verdict(
                    UNDECIDED, f"{error.place}: " * bool(error.place) + error.cause.removeprefix("undecided: ")
                )
            found.append(replace(verdict, id=claim.id))
        return found

    def value(self, claim: Claim) -> float:
        """For a cell of a table that has no printed value."""
        scope = self._scope(claim)
        return float(numbers.value_of(scope, self._designer.subject(scope))[1].number)

    def _judged(self, scope: Scope) -> Verdict:
        claim = scope.claim
        has_formula = "formula" in claim or "latex" in claim
        kinds = [has_formula, any(shape in claim for shape in SHAPES)]
        kinds += [key in claim for key in ("value", "cases", "holds", "dominates", "rack", "dedicated")]
        if sum(kinds) != 1:
            raise CasegenError(
                "a claim has exactly one of: formula or latex, value, cases, holds, increasing, decreasing, "
                "convex, concave, dominates, rack, dedicated"
            )
        if "value" in claim or (has_formula and "decimals" in claim):
            return numbers.check_number(scope, self._designer)
        if has_formula and "minimize" in claim:
            return numbers.check_constant(scope, self._designer)
        if "holds" in claim and "minimize" in claim:
            return numbers.check_at_optimum(scope, self._designer)
        if "rack" in claim and "design" in claim:
            return numbers.check_rack(scope, self._designer)
        if stray := [
            key for key in ("minimize", "design", "rack", "picks", "simulate", "switch", "average") if key in claim
        ]:
            raise CasegenError(f"'{stray[0]}' does not go with this kind of claim")
        if "dedicated" in claim:
            from casegen._check.pick_orders import check_pick_orders

            return check_pick_orders(scope)
        if has_formula:
            return check_formula(scope)
        if "cases" in claim:
            return check_cases(scope)
        return check_dominance(scope) if "dominates" in claim else check_inequality(scope)
