"""Run every check on a model's tables, and report the evidence."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from casegen._base.errors import VerificationError, located
from casegen._base.progress import report
from casegen._core.table.system import System
from casegen._core.table.table import Table
from casegen._core.verify import comparison, structure
from casegen._core.verify.formulas import against_sampling, critical_times
from casegen._core.verify.second_algorithm.reference import Laws
from casegen._core.verify.subject import Check, Subject, counted
from casegen._output.numpy_modules.check import against_module
from casegen._output.numpy_modules.module import load_module, module_source
from casegen._output.text.markdown import markdown_table, markdown_text
from casegen._output.text.tables import REPORT_WIDTH, case_count, wrapped

# Each gives its Check again whenever that has grown, so a caller may stop at the first failure; or never, if it has
# nothing to look at.
CHECKS: tuple[Callable[[Subject], Iterator[Check]], ...] = (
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
        skipped: The results that have no case table, each with the reason. They were not checked.

    >>> import casegen
    >>> verification = casegen.load("live-cube").verify("ET")
    >>> verification.passed, {check.status for check in verification.checks}
    (True, {'ok'})
    """

    title: str
    checks: list[Check]
    _sizes: dict[str, str]
    _source: str
    skipped: dict[str, str] = field(default_factory=dict)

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
            lines.append(f"{quantity}: {size}")
            for check in (check for check in self.checks if check.quantity == quantity):
                for text in check.failures[:_MOST_LINES] or [_account(check)]:
                    columns = f"  {check.status:11}{check.name:19}"
                    lines += wrapped(columns + text, REPORT_WIDTH, " " * 32)  # later lines start under the text
        for quantity, cause in self.skipped.items():
            lines += wrapped(f"{quantity}: not checked, as it has no table: {cause}", REPORT_WIDTH, "  ")
        return "\n".join([*lines, "", self._conclusion()])

    __repr__ = __str__

    def _repr_markdown_(self) -> str:
        rows = [["Result", "Check", "Evidence"]]
        for number, check in enumerate(self.checks):
            is_first = number == 0 or self.checks[number - 1].quantity != check.quantity
            result = f"{markdown_text(check.quantity)}, {self._sizes[check.quantity]}" if is_first else ""
            text = check.failures[0] if check.failures else _account(check)
            rows.append(
                [result, check.name, markdown_text(text if check.status == "ok" else f"{check.status}: {text}")]
            )
        for quantity, cause in self.skipped.items():
            rows.append([markdown_text(quantity), "none", markdown_text(f"it has no table: {cause}")])
        return markdown_table(rows)


def _account(check: Check) -> str:
    """What is undecided, and then what was seen."""
    left_out = len(check.undecided) - _MOST_LINES
    more = [f"and {left_out} more"] if left_out > 0 else []
    return "; ".join(filter(None, [*check.undecided[:_MOST_LINES], *more, check.evidence]))


def verify(system: System, tables: list[Table], times: Sequence[str] = ()) -> Verification:
    """Each table has one quantity. The module of the case tables is checked as the very text that will be written."""
    case_tables = [table for table in tables if table.form == "cases" and not table.definitions]
    source = module_source(system, case_tables) if case_tables else ""
    module = load_module(source)
    checks: list[Check] = []
    laws: Laws = {}
    for table in tables:
        report(f"verifying {table.quantities[0]} ({case_count(table)})")
        with located(system.place(table.quantities[0])):
            subject = Subject(system, table, laws)
            for check in CHECKS:
                checks += deque(check(subject), maxlen=1)  # its last state, if it gave any
            if subject.guide is table:
                checks.append(against_module(subject, module))
    sizes = {table.quantities[0]: case_count(table) for table in tables}
    for time in times:
        report(f"verifying the critical times of {time}")
        checks.append(critical_times(system, time, system.orderings(time)))
        sizes[time] = counted(len(system.orderings(time)), "ordering")
    return Verification(system.spec.title, checks, sizes, source)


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
