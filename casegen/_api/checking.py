"""Check a paper."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from casegen._api.display import Displayed
from casegen._base.errors import CasegenError, require_choice
from casegen._base.threads import in_turn
from casegen._check.claims.files import ClaimsFile, read_claims
from casegen._check.claims.manuscripts import SUFFIXES, read_manuscript
from casegen._check.claims.verdict import CONFIRMED, Verdict
from casegen._check.reporting.findings import Finding, findings_of
from casegen._check.reporting.report import report_of
from casegen._check.run import Checker
from casegen._core.model.loading import load_spec
from casegen._core.table.system import System

if TYPE_CHECKING:
    from casegen._api.model import Model

__all__ = ["Finding", "Report", "Verdict", "check"]


@dataclass(frozen=True, repr=False)
class Report(Displayed):
    """What `check` found.

    Attributes:
        claims: A verdict for each claim, in the paper's order.
        findings: One for each root cause of kind "error", the weightiest first.

    >>> import casegen, pathlib
    >>> text = 'model = "unit-load"\\n[[claim]]\\nquantity = "ESC"\\nat = { l = 1, h = 1 }\\nvalue = "1.43"'
    >>> _ = pathlib.Path("claims.toml").write_text(text, encoding="utf-8")
    >>> report = casegen.check("claims.toml")
    >>> report.passed, report.claims[0].kind, report.findings[0].title
    (False, 'error', 'claim 1: prints 1.43 for 1.33')
    """

    claims: list[Verdict]
    _file: ClaimsFile
    findings: list[Finding] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        """Whether there are claims, and every one is confirmed."""
        return bool(self.claims) and all(claim.verdict == CONFIRMED for claim in self.claims)

    @property
    def skipped(self) -> list[dict[str, str]]:
        """The "id", "place" and "reason" of each equation of a manuscript that was left alone."""
        return self._file.skipped or []

    def format(self, style: str = "text") -> str:
        """As "text", "json", "markdown" or a "latex" document. The last two have the regenerated tables too.

        Raises:
            CasegenError: The style is unknown.
        """
        require_choice(style, ("text", "json", "markdown", "latex"), "format")
        if style != "json":
            return report_of(self._file, self.claims, self.findings, with_tables=style != "text").format(style)
        record = {
            "claims": [claim._record() for claim in self.claims],
            "findings": [finding._record() for finding in self.findings],
        }
        return json.dumps(record if self._file.skipped is None else record | {"skipped": self.skipped}, indent=2) + "\n"

    def _repr_markdown_(self) -> str:
        return report_of(self._file, self.claims, self.findings).format("markdown")


@in_turn()
def check(claims: str | Path, model: "str | Path | Model | None" = None) -> Report:
    r"""Give a verdict on each formula and number of a paper, and group the errors by their cause.

    Args:
        claims: A claims file, a manuscript (.tex or .md), or the name of a built-in paper.
        model: The model that a manuscript is about: a file, a built-in name or a Model. For a claims file it takes
            the place of the one named at its top.

    Raises:
        CasegenError: A file cannot be read, or a manuscript has no model. A claim that cannot be read is no error:
            it is undecided.
        LimitError: A manuscript is too large, or has a macro loop.

    >>> import casegen, pathlib
    >>> paper = pathlib.Path("paper.tex")
    >>> _ = paper.write_text(r"\[ EV = \frac{l}{2} + \frac{h^2}{3l} \quad \text{if } h \le l \]", encoding="utf-8")
    >>> casegen.check(paper, model="unit-load").findings[0].title
    'line 1: one term or coefficient off: 3 should be 6'
    """
    system = None if model is None else _system_of(model)
    if Path(claims).suffix.lower() not in SUFFIXES:
        file = read_claims(claims, system.spec.origin if system else "")
    elif system is None:
        raise CasegenError("a manuscript is checked against a model; name one, as in --model rack.toml", str(claims))
    else:
        file = read_manuscript(Path(claims), system)
    checker = Checker(file, system)
    verdicts = checker.verdicts(file.claims)
    return Report(verdicts, file, findings_of(file, checker, verdicts))


def _system_of(model: "str | Path | Model") -> System:
    """One of its own, since printed sums add variables to it."""
    spec = load_spec(model) if isinstance(model, str | Path) else model._system.spec
    return System(replace(spec, variables=dict(spec.variables)))
