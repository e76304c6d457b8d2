"""Formulas that claim to be near the truth: within a stated relative error, or with an ≈ and no bound."""

from dataclasses import replace
from fractions import Fraction

from casegen._check.claims.digits import percent_text, value_text
from casegen._check.claims.verdict import CONFIRMED, UNDECIDED, Verdict
from casegen._check.deciding.comparison import Comparison, Witness
from casegen._check.deciding.inequalities import proof_or_counterexample
from casegen._check.deciding.numbers import tolerance_of
from casegen._check.deciding.pieces import are_whole
from casegen._check.deciding.steps import Outcome
from casegen._check.refuting.refutation import refuted_at
from casegen._check.refuting.worst import size_of, witness_at, worst_point
from casegen._core.algebra.ratio import Ratio
from casegen._core.table.values import decimal_text

_VALUE_DIGITS = 8  # of the two values at the worst point: enough to show an error of one in a million
_POINT_DIGITS = 10  # all that the search for the worst point keeps of a parameter


def judge_approximation(outcome: Outcome, cases: list[str | None]) -> Verdict:
    """The case and the readings are those that suit the formula best."""
    best = min((_worst_of_branches(outcome, case) for case in cases), key=lambda found: _size(found[0]))
    comparison, worst = best[0]
    if worst is None:
        return Verdict(UNDECIDED, "the two sides have no values to compare at the points tried")
    case = comparison.label(worst.piece) if comparison.is_open else None
    tolerance = tolerance_of(comparison.scope.claim)
    if tolerance is None:
        if not _exceeds(worst, Fraction(0)):
            return Verdict(UNDECIDED, "no difference was found at the points tried, but it is not proved exact")
        told = f"an approximation, off by up to {percent_text(size_of(worst))}; it states no bound"
        return replace(_refuted_at(comparison, worst, told), kind="approximation")
    is_proved = True
    for each, found in best:
        if found is None:
            is_proved = False
            continue
        proof = found if _exceeds(found, tolerance) else _proof_or_witness(each, tolerance)
        if isinstance(proof, Witness):
            told = f"off by up to {percent_text(size_of(proof))}, where it claims {percent_text(tolerance)}"
            return _refuted_at(each, proof, told)
        is_proved &= proof
    if _relative_uncertainty(worst) > tolerance / 2:
        return Verdict(UNDECIDED, "the numerical values are too rough to tell")
    how = "proved" if is_proved else "by a search, not a proof"
    where = f"case {case}" if case else "its region"
    reason = f"within {percent_text(tolerance)} throughout {where} ({how})"
    reason += f"; the worst error found is {percent_text(size_of(worst))}"
    return Verdict(CONFIRMED, reason, case=case, size=size_of(worst), remark=None if is_proved else reason)


def _refuted_at(comparison: Comparison, worst: Witness, diagnosis: str) -> Verdict:
    """The worst point is no simple one, so its values are given as decimals."""
    assert worst.printed is not None
    printed = value_text(replace(worst.printed, exact=False), _VALUE_DIGITS)
    derived = value_text(replace(worst.derived, exact=False), _VALUE_DIGITS)
    verdict = refuted_at(comparison, worst)
    witness = {name: decimal_text(Fraction(text), _POINT_DIGITS) for name, text in (verdict.witness or {}).items()}
    return replace(verdict, witness=witness, printed=printed, derived=derived, diagnosis=diagnosis, size=size_of(worst))


def _worst_of_branches(outcome: Outcome, case: str | None) -> list[tuple[Comparison, Witness | None]]:
    """For each printed case that is not exactly right, its best reading and that one's worst point; the worst first."""
    branches = [branch for branch in outcome.within(case) if all(reading.unproved for reading in branch)]
    return sorted(map(_best_reading, branches), key=_size, reverse=True)


def _best_reading(branch: list[Comparison]) -> tuple[Comparison, Witness | None]:
    worst_points = [(reading, worst_point(reading, is_thorough=True)) for reading in branch]
    return min(worst_points, key=_size)


def _size(found: tuple[Comparison, Witness | None]) -> float:
    return size_of(found[1]) if found[1] else float("inf")


def _relative_uncertainty(witness: Witness) -> Fraction:
    errors = witness.derived.error + (witness.printed.error if witness.printed else 0)
    return errors / abs(witness.derived.number) if witness.derived.number else errors


def _exceeds(witness: Witness, tolerance: Fraction) -> bool:
    assert witness.printed is not None
    errors = witness.derived.error + witness.printed.error
    return abs(witness.printed.number - witness.derived.number) > tolerance * abs(witness.derived.number) + 2 * errors


def _proof_or_witness(comparison: Comparison, tolerance: Fraction) -> Witness | bool:
    """Whether -tolerance <= printed/derived - 1 <= tolerance is proved, or a point where it fails."""
    is_proved = True
    for piece in comparison.unproved:
        rational = [value for value in piece.values if isinstance(value, Ratio) and not value.atom_names]
        if len(rational) < 2 or not rational[0]:
            is_proved = False
            continue
        excess = rational[1] / rational[0] - 1
        for margin in (excess + Ratio.of(tolerance), Ratio.of(tolerance) - excess):
            answer = proof_or_counterexample(margin, piece, comparison.names)
            if not isinstance(answer, bool) and are_whole(comparison.wholes, answer):
                witness = witness_at(comparison, piece, answer)
                if witness and _exceeds(witness, tolerance):
                    return witness
            is_proved &= answer is True
    return is_proved
