"""Errors grouped by their root cause, and ranked by their effect."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations
from typing import Any

from casegen._base.errors import CasegenError, shortened
from casegen._check.claims.files import Claim, ClaimsFile
from casegen._check.claims.verdict import CONFIRMED, Evidence, Verdict
from casegen._check.deciding.pieces import label_at
from casegen._check.run import Checker, cause_of
from casegen._core.verify.subject import counted

_CLEARLY = 20  # an error must be this many times the slack of its digits for a coincidence to be unlikely
_MOST_COMPARED = 300  # errors that are compared in pairs, which is work by the square of their number
_ROUNDING = Fraction(1, 10**12)  # relative; added to the slack, as a value may be numerical
_RANKED_DIGITS = 3  # sizes that agree so far keep the paper's order, as a search settles little more
_LONGEST_TITLE = 160  # characters; it is a heading, and a cell of the summary
_ORDER = ("optimum", "headline", "nothing")


@dataclass(frozen=True)
class Finding:
    """One root cause, and the `claims` (by id) that it makes wrong.

    Attributes:
        size: The largest relative error found in them. It is 0 where there is nothing to measure.
        moves: "optimum", "headline" or "nothing".
        follows: What follows from it, in words.

    >>> Finding("eq. 7: opposite sign", ["eq. 7", "eq. 9"], size=2.0).moves
    'nothing'
    """

    title: str
    claims: list[str]
    size: float
    moves: str = "nothing"
    follows: str = ""
    _verdicts: list[Verdict] = field(default_factory=list, compare=False, repr=False)

    def _record(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}


def findings_of(file: ClaimsFile, checker: Checker, verdicts: Sequence[Verdict]) -> list[Finding]:
    """Those that move an optimum come first, then those that move a headline number, and then the largest."""
    errors = [(claim, verdict) for claim, verdict in zip(file.claims, verdicts, strict=True) if verdict.kind == "error"]
    groups = {position: [position] for position in range(len(errors))}
    for first, second in _links(file, checker, errors):
        merged = sorted({*groups[first], *groups[second]})
        groups |= dict.fromkeys(merged, merged)
    found = [
        _finding(file, checker, verdicts, [errors[member] for member in members])
        for position, members in groups.items()
        if members[0] == position
    ]
    return sorted(
        found, key=lambda finding: (_ORDER.index(finding.moves), -float(f"{finding.size:.{_RANKED_DIGITS}g}"))
    )


def _links(file: ClaimsFile, checker: Checker, errors: list[tuple[Claim, Verdict]]) -> Iterator[tuple[int, int]]:
    """Pairs of errors that have one cause. Two that the file puts under different causes are never joined."""
    causes = [cause_of(file, verdict) for _, verdict in errors]
    marked: dict[Hashable, list[int]] = defaultdict(list)
    for position, (claim, verdict) in enumerate(errors):
        if causes[position]:
            marked[causes[position], ""].append(position)
        elif verdict._evidence:
            for mark in verdict._evidence.marks:
                marked[mark, claim.text("model")].append(position)
    for first, *others in marked.values():
        yield from ((first, other) for other in others)
    shown = [(k, claim, v._evidence) for k, (claim, v) in enumerate(errors) if v._evidence and not causes[k]]
    for (first, claim, one), (second, other_claim, other) in combinations(shown[:_MOST_COMPARED], 2):
        if claim.text("model") == other_claim.text("model") and (
            _are_off_alike(one, other)
            or _explains(checker, claim, one, other)
            or _explains(checker, other_claim, other, one)
        ):
            yield first, second


def _are_off_alike(one: Evidence, other: Evidence) -> bool:
    """Two numbers for one quantity that are the same, or are off by the same factor or the same amount."""
    if one.formula or other.formula or one.quantity != other.quantity or one.printed is None or other.printed is None:
        return False
    gaps = one.printed - one.derived, other.printed - other.derived
    if (one.printed, one.derived) == (other.printed, other.derived):
        return True
    if any(abs(gap) < _CLEARLY * each.slack for gap, each in zip(gaps, (one, other), strict=True)):
        return False
    crossed = abs(one.printed * other.derived - other.printed * one.derived)
    is_same_factor = crossed <= one.slack * abs(other.derived) + other.slack * abs(one.derived)
    return is_same_factor or abs(gaps[0] - gaps[1]) <= one.slack + other.slack


def _explains(checker: Checker, claim: Claim, cause: Evidence, effect: Evidence) -> bool:
    """Whether the wrong formula, put in the place of its quantity, gives what the other claim prints."""
    if cause.formula is None or effect.printed is None:
        return False
    system = checker.scope(claim).system
    slack = effect.slack + abs(effect.printed) * _ROUNDING

    def value(node: Any) -> Fraction:
        if (found := system.value_of(node, effect.point, "the claim")) is None:
            raise CasegenError("undefined")
        return found.number

    with suppress(CasegenError, KeyError):  # the other design may lack one of its parameters
        if cause.quantity in effect.quantity.walk():
            with_wrong_formula = effect.quantity.replaced({cause.quantity: cause.formula}.get)
            return abs(value(with_wrong_formula) - effect.printed) <= slack
        if effect.formula is None and abs(effect.printed - effect.derived) > _CLEARLY * slack:
            # A cycle is often twice a trip, or a sum of trips, without the model's saying so in its names.
            gap = value(cause.formula) - value(cause.quantity)
            return any(abs(effect.derived + times * gap - effect.printed) <= slack for times in (1, 2))
    return False


def _finding(
    file: ClaimsFile, checker: Checker, every: Sequence[Verdict], members: list[tuple[Claim, Verdict]]
) -> Finding:
    """A formula goes before the numbers that follow from it."""
    members = sorted(members, key=lambda member: not (member[1]._evidence and member[1]._evidence.formula))
    verdicts = [verdict for _, verdict in members]
    first, cause = verdicts[0], cause_of(file, verdicts[0])
    moves_optimum = any(verdict._evidence and verdict._evidence.moves_optimum for verdict in verdicts)
    moves = "optimum" if moves_optimum else "nothing"
    if cause and cause.moves:
        moves = cause.moves
    largest = max(verdicts, key=lambda verdict: verdict.size or 0)
    follows = [cause.note if cause else "", largest._follows or first._follows]
    if len(verdicts) > 1 and not cause:
        follows.append(f"One slip explains these {len(verdicts)} claims.")
    follows.append(_what_rests_on(file, checker, every, *members[0]))
    title = cause.title if cause else _title(first)
    size = max(verdict.size or 0.0 for verdict in verdicts)
    consequence = " ".join(filter(None, follows)) or "No other claim that was checked follows from it."
    return Finding(title, [verdict.id for verdict in verdicts], size, moves, consequence, verdicts)


def _title(verdict: Verdict) -> str:
    told = verdict.diagnosis
    if verdict._correction is None and verdict.correction:
        told = f"prints {verdict.printed} for {verdict.correction}"
    step = f", step {verdict.step}" if verdict.step else ""
    return shortened(f"{verdict.id}{step}: {told or verdict.reason}", _LONGEST_TITLE)


def _what_rests_on(file: ClaimsFile, checker: Checker, every: Sequence[Verdict], claim: Claim, wrong: Verdict) -> str:
    """The paper's numbers in the same case of the same quantity show whether a wrong formula was really used."""
    if not (wrong._evidence and wrong._evidence.formula) or "at" in claim:
        return ""
    resting = []
    for other, verdict in zip(file.claims, every, strict=True):
        if verdict.verdict == CONFIRMED and "value" in other and other.text("model") == claim.text("model"):
            with suppress(CasegenError, KeyError):
                point = checker.design_resting_on(other, wrong._evidence.quantity)
                if point is not None and label_at(checker.scope(claim), point) == wrong.case:
                    resting.append(verdict.id)
    if not resting:
        return ""
    return f"It does not reach {counted(len(resting), 'right number')} from the same case, such as {resting[0]}."
