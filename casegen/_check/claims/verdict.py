"""What is said of one claim."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from casegen._core.algebra.values.evaluator import Point
from casegen._core.syntax.tree import Node

CONFIRMED, REFUTED, UNDECIDED = "confirmed", "refuted", "undecided"
# The first kind of each verdict is the one that it has unless another is shown.
KINDS = {
    CONFIRMED: ("derived", "restated", "fitted"),
    REFUTED: ("error", "rounding", "approximation", "extraction", "convention"),
    UNDECIDED: ("unproved", "unreadable"),
}


@dataclass(frozen=True)
class Evidence:
    """What links a refutation to others. Two that have one of their `marks` in common have one cause."""

    quantity: Node
    point: Point
    printed: Fraction | None  # the value at the point, which the digits leave uncertain by `slack`
    derived: Fraction
    slack: Fraction = Fraction(0)
    formula: Node | None = None  # as printed
    marks: frozenset[Hashable] = frozenset()
    moves_optimum: bool = False


@dataclass(frozen=True)
class Verdict:
    """The verdict on one claim.

    Attributes:
        verdict: "confirmed", "refuted" or "undecided", for this `reason`.
        kind: Of a confirmation "derived", "restated" or "fitted". Of a refutation "error", "rounding",
            "approximation", "extraction" or "convention". Otherwise "unproved" or "unreadable".
        witness: The parameters at which the value is `printed` but should be `derived`.
        diagnosis: What kind of slip it is.
        correction: The right number, or the derived formula of the `case` that the witness is in.
        corrected: The printed text after the smallest edit that was found to make it right.
        size: The largest relative error found.
        step: The first wrong part of name = a = b = c, where a is 1.
        unread: The parts of the chain that were not checked, each with its `step` and the `reason`.
        place: The file and line, in a manuscript.
        remark: What qualifies the verdict.
        proved: Of a formula that is confirmed by a derivation: whether the kernel has proved it too.

    >>> Verdict("refuted", "wrong to the digits printed").kind
    'error'
    """

    verdict: str
    reason: str
    id: str = ""
    witness: dict[str, str] | None = None
    printed: str | None = None
    derived: str | None = None
    diagnosis: str | None = None
    correction: str | None = None
    case: str | None = None
    remark: str | None = None
    kind: str = ""
    corrected: str | None = None
    size: float | None = None
    step: int | None = None
    unread: list[dict[str, Any]] | None = None
    place: str | None = None
    _correction: Any = field(default=None, compare=False, repr=False)  # as a SymPy expression
    _sides: Any = field(default=None, compare=False, repr=False)  # the printed and the corrected text, typeset
    _follows: str = field(default="", compare=False, repr=False)  # what the later steps make of a wrong one
    _evidence: Evidence | None = field(default=None, compare=False, repr=False)
    proved: bool | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not self.kind:
            object.__setattr__(self, "kind", KINDS[self.verdict][0])

    def _record(self) -> dict[str, Any]:
        entries = {"id": self.id, "verdict": self.verdict, "kind": self.kind, **vars(self)}
        return {key: value for key, value in entries.items() if value is not None and not key.startswith("_")}


def with_remarks(*remarks: str | None) -> str | None:
    return "; ".join(filter(None, remarks)) or None
