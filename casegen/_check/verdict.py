"""What is said of one claim."""

from dataclasses import dataclass, field
from typing import Any

CONFIRMED, REFUTED, UNDECIDED = "confirmed", "refuted", "undecided"


@dataclass(frozen=True)
class Verdict:
    """The `verdict` is "confirmed", "refuted" or "undecided", for this `reason`.

    A refuted formula has the values `printed` and `derived` at the `witness`, a `diagnosis`, and the
    `correction` for the derived `case` that the witness is in. A `remark` qualifies the verdict.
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
    _correction: Any = field(default=None, compare=False, repr=False)  # as a SymPy expression

    def _record(self) -> dict[str, Any]:
        entries = {"id": self.id, **vars(self)}
        return {key: value for key, value in entries.items() if value is not None and not key.startswith("_")}
