"""Check a paper."""

import json
from dataclasses import dataclass
from pathlib import Path

from casegen._api.display import Displayed
from casegen._base.errors import require_choice
from casegen._check.claims import ClaimsFile, read_claims
from casegen._check.report import report_of
from casegen._check.run import Checker
from casegen._check.verdict import CONFIRMED, Verdict


@dataclass(frozen=True, repr=False)
class Report(Displayed):
    """A verdict for each of the `claims`."""

    claims: list[Verdict]
    _file: ClaimsFile

    @property
    def passed(self) -> bool:
        """Whether every claim is confirmed."""
        return all(claim.verdict == CONFIRMED for claim in self.claims)

    def format(self, style: str = "text") -> str:
        """As "text", "json", "markdown" or a "latex" document. The last two have the regenerated tables too."""
        require_choice(style, ("text", "json", "markdown", "latex"), "format")
        if style == "json":
            return json.dumps({"claims": [claim._record() for claim in self.claims]}, indent=2) + "\n"
        return report_of(self._file, self.claims, with_tables=style != "text").format(style)

    def _repr_markdown_(self) -> str:
        return report_of(self._file, self.claims).format("markdown")


def check(claims: str | Path) -> Report:
    """Check a claims file, or a built-in paper by its name."""
    file = read_claims(claims)
    return Report(Checker(file).verdicts(file.claims), file)
