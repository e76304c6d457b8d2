"""Run every check on a model's tables, and report the evidence."""

import json
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from casegen._base.errors import VerificationError, located, require_choice
from casegen._base.progress import report
from casegen._core.table.system import System
from casegen._core.table.table import Table
from casegen._core.verify import comparison, structure
from casegen._core.verify.formulas import against_sampling, critical_times
from casegen._core.verify.proving import end_proofs, why_not_proved
from casegen._core.verify.second_algorithm.reference import Laws
from casegen._core.verify.subject import Check, Subject, counted
from casegen._core.verify.table_files.reading import read_tables
from casegen._core.verify.table_files.translation import subject_of
from casegen._output.numpy_modules.check import against_module
from casegen._output.numpy_modules.module import load_module, module_source
from casegen._output.text.markdown import markdown_table, markdown_text
from casegen._output.text.tables import REPORT_WIDTH, case_count, wrapped

# Each gives its Check again whenever that has grown, so a caller may stop at the first failure; or never, if it has
# nothing to look at.
CHECKS: tuple[Callable[[Subject], Iterator[Check]], ...] = (
    comparison.by_proof,
    comparison.in_cases,
    against_sampling,
    structure.tiling,
    comparison.at_walls,
    comparison.at_corners,
    structure.cdf,
)
# One fault often fails at many points, so only the first of each check are shown.
_MOST_LINES = 5  # in a report
_MOST_IN_ERROR = 2  # in an error's message


@dataclass(frozen=True, repr=False)
class Verification:
    """What `Model.verify` found. Print it for the evidence.

    Attributes:
        title: The model's title.
        checks: Each has a `quantity`, a `name`, a `status` ("ok", "undecided" or "FAILED") and its `evidence`.
        proved: The results that equal the model for all parameters inside every case. The others were only checked.
        skipped: The results that have no case table, each with the reason. They were not checked.

    >>> import casegen
    >>> verification = casegen.load("live-cube").verify("ET")
    >>> verification.passed, verification.proved, {check.status for check in verification.checks}
    (True, ['ET'], {'ok'})
    """

    title: str
    checks: list[Check]
    _sizes: dict[str, str]
    _source: str
    skipped: dict[str, str] = field(default_factory=dict)
    _unproved: dict[str, str] = field(default_factory=dict)  # why not, for each result; empty if it is proved

    @property
    def proved(self) -> list[str]:
        return [quantity for quantity in self._unproved if self._standing(quantity) == "proved"]

    def _checks_of(self, quantity: str) -> list[Check]:
        return [check for check in self.checks if check.quantity == quantity]

    def _standing(self, quantity: str) -> str:
        if any(check.failures for check in self._checks_of(quantity)):
            return "FAILED"
        return "proved" if self._unproved.get(quantity) == "" else "checked"

    def _why_checked(self, quantity: str) -> str:
        return self._unproved.get(quantity, "") if self._standing(quantity) == "checked" else ""

    @property
    def passed(self) -> bool:
        """Whether no check failed. Some may still be undecided."""
        return not any(check.failures for check in self.checks)

    def require_passed(self) -> None:
        """Raise VerificationError, with the first failures of each check, unless it `passed`."""
        faults = []
        for check in self.checks:
            faults += [f"{check.quantity}, {check.name}: {failure}" for failure in check.failures[:_MOST_IN_ERROR]]
        if faults:
            raise VerificationError(
                "\n  ".join([f"{self.title} failed verification, so nothing was written:", *faults])
            )

    def _conclusion(self) -> str:
        if not self.passed:
            return "NOT verified."
        undecided = sum(check.status == "undecided" for check in self.checks)
        exceptions = [f"{counted(undecided, 'undecided check')}"] if undecided else []
        exceptions += [f"{counted(len(self.skipped), 'result')} with no table"] if self.skipped else []
        return f"Verified, except for {' and '.join(exceptions)}." if exceptions else "Verified."

    def __str__(self) -> str:
        lines = []
        for quantity, size in self._sizes.items():
            lines.append(f"{quantity}: {size}, {self._standing(quantity)}")
            if reason := self._why_checked(quantity):
                lines += wrapped(f"  {'none':11}{'proof':19}{reason}", REPORT_WIDTH, " " * 32)
            for check in self._checks_of(quantity):
                for text in check.failures[:_MOST_LINES] or [_account(check)]:
                    columns = f"  {check.status:11}{check.name:19}"
                    lines += wrapped(columns + text, REPORT_WIDTH, " " * 32)  # later lines start under the text
        for quantity, cause in self.skipped.items():
            lines += wrapped(f"{quantity}: not checked, as it has no table: {cause}", REPORT_WIDTH, "  ")
        return "\n".join([*lines, "", self._conclusion()])

    __repr__ = __str__

    def _repr_markdown_(self) -> str:
        rows = [["Result", "Check", "Evidence"]]
        for quantity, size in self._sizes.items():
            own = [["proof", f"none: {reason}"] for reason in filter(None, [self._why_checked(quantity)])]
            for check in self._checks_of(quantity):
                text = check.failures[0] if check.failures else _account(check)
                own.append([check.name, text if check.status == "ok" else f"{check.status}: {text}"])
            result = f"{markdown_text(quantity)}, {size}, {self._standing(quantity)}"
            rows += [["" if k else result, name, markdown_text(text)] for k, (name, text) in enumerate(own)]
        for quantity, cause in self.skipped.items():
            rows.append([markdown_text(quantity), "none", markdown_text(f"it has no table: {cause}")])
        return markdown_table(rows)

    def format(self, style: str = "text") -> str:
        """The evidence as "text" or "json". Any other `style` raises CasegenError."""
        require_choice(style, ("text", "json"), "format")
        if style == "text":
            return str(self)
        report = {
            "passed": self.passed,
            "results": [self._record(quantity) for quantity in self._unproved],
            "critical_times": [self._record(time) for time in self._sizes if time not in self._unproved],
            "skipped": self.skipped,
        }
        return json.dumps(report, indent=2) + "\n"

    def _record(self, quantity: str) -> dict[str, object]:
        record: dict[str, object] = {"quantity": quantity, "proved": self._standing(quantity) == "proved"}
        if reason := self._why_checked(quantity):
            record["reason"] = reason
        checks = self._checks_of(quantity)
        for point in (check._point for check in checks if check._point is not None):
            record["counterexample"] = {name: str(value) for name, value in point.items()}
        keys = ("name", "status", "evidence", "failures", "undecided")
        return record | {"checks": [{key: getattr(check, key) for key in keys} for check in checks]}


def _account(check: Check) -> str:
    """What is undecided, and then what was seen."""
    left_out = len(check.undecided) - _MOST_LINES
    more = [f"and {left_out} more"] if left_out > 0 else []
    return "; ".join(filter(None, [*check.undecided[:_MOST_LINES], *more, check.evidence]))


def verify(system: System, tables: list[Table], times: Sequence[str] = ()) -> Verification:
    """Each table has one quantity. The module of the case tables is checked as the very text that will be written."""
    laws: Laws = {}
    subjects = []
    for table in tables:
        with located(system.place(table.quantities[0])):
            subjects.append(Subject(system, table, laws))
    unproved = _reasons(subjects)
    case_tables = [subject.table for subject in subjects if subject.guide is subject.table]
    proved = [quantity for quantity, reason in unproved.items() if not reason]
    source = module_source(system, case_tables, proved) if case_tables else ""
    module = load_module(source)
    checks: list[Check] = []
    while subjects:
        subject = subjects.pop(0)  # each holds many points and values
        with located(system.place(subject.quantity)):
            checks += _checks_of(subject)
            if subject.guide is subject.table:
                checks.append(against_module(subject, module))
    sizes = {table.quantities[0]: case_count(table) for table in tables}
    for time in times:
        report(f"verifying the critical times of {time}")
        checks.append(critical_times(system, time, system.orderings(time)))
        sizes[time] = counted(len(system.orderings(time)), "ordering")
    return Verification(system.spec.title, checks, sizes, source, _unproved=unproved)


def _reasons(subjects: list[Subject]) -> dict[str, str]:
    """Why each is not proved; empty if it is."""
    reasons = {}
    for subject in subjects:
        report(f"proving {subject.quantity} ({case_count(subject.table)})")
        reasons[subject.quantity] = why_not_proved(subject.outcome)
    for subject in subjects:
        end_proofs(subject.system)
    return reasons


def _checks_of(subject: Subject) -> list[Check]:
    report(f"verifying {subject.quantity} ({case_count(subject.table)})")
    return [last for check in CHECKS for last in deque(check(subject), maxlen=1)]  # its last state, if it gave any


def verify_system(system: System, quantities: Sequence[str] = ()) -> Verification:
    """The given quantities; or else every result that has a table, and the critical times behind them.

    Raises NoTable if a given quantity has none, or if no result has.
    """
    if quantities:
        return verify(system, list(map(system.table, dict.fromkeys(quantities))))
    tables, refusals = system.result_tables()
    if not tables:
        raise next(iter(refusals.values()))
    skipped = {result: refusal.cause for result, refusal in refusals.items()}
    return replace(verify(system, tables, system.ranked_times()), skipped=skipped)


def verify_file(system: System, path: Path, quantities: Sequence[str] = ()) -> Verification:
    """The tables in a JSON file, or only those of the given quantities. No module is made of them."""
    subjects = []
    for read in read_tables(path, system.spec, quantities):
        with located(read.place):
            subjects.append(subject_of(system, read))
    unproved = _reasons(subjects)
    checks = []
    for subject in subjects:
        with located(str(path)):
            checks += _checks_of(subject)
    sizes = {subject.quantity: counted(len(subject.printed), "case") for subject in subjects}
    return Verification(system.spec.title, checks, sizes, "", _unproved=unproved)
