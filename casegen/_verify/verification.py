"""Run every check on a model's tables, and report the evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

from casegen._base.errors import VerificationError, located
from casegen._base.progress import report
from casegen._emit.formats import case_count, markdown_table, markdown_text, wrapped
from casegen._emit.numpy_module import load_module, module_source
from casegen._table.system import System
from casegen._table.table import Table
from casegen._verify import structure
from casegen._verify.emitted import against_module
from casegen._verify.formulas import against_reference, against_sampling, critical_times
from casegen._verify.subject import Check, Subject, counted


@dataclass(frozen=True)
class Verification:
    """The `checks` that were run on a model. `passed` says whether all of them held."""

    title: str
    checks: list[Check]
    _sizes: dict[str, str]
    _source: str

    @property
    def passed(self) -> bool:
        return not any(check.failures for check in self.checks)

    def require_passed(self) -> None:
        faults = [
            f"{check.quantity}, {check.name}: {failure}" for check in self.checks for failure in check.failures[:2]
        ]
        if faults:
            raise VerificationError(
                "\n  ".join([f"{self.title} failed verification, so nothing was written:", *faults])
            )

    def __str__(self) -> str:
        lines = []
        for quantity, size in self._sizes.items():
            lines.append(f"{quantity}: {size}")
            for check in (check for check in self.checks if check.quantity == quantity):
                status = "FAILED" if check.failures else "ok"
                for text in check.failures[:5] or [check.evidence]:
                    lines += wrapped(f"  {status:8}{check.name:19}{text}", 110, " " * 29)
        return "\n".join([*lines, "", "Verified." if self.passed else "NOT verified."])

    def _repr_markdown_(self) -> str:
        rows = [["Result", "Check", "Evidence"]]
        for number, check in enumerate(self.checks):
            is_first = number == 0 or self.checks[number - 1].quantity != check.quantity
            result = f"{markdown_text(check.quantity)}, {self._sizes[check.quantity]}" * is_first
            rows.append(
                [
                    result,
                    check.name,
                    markdown_text(f"FAILED: {check.failures[0]}" if check.failures else check.evidence),
                ]
            )
        return markdown_table(rows)


def verify(system: System, tables: list[Table], times: Sequence[str] = ()) -> Verification:
    """Each table has one quantity. The module that is checked is the very text that will be written."""
    source = module_source(system, tables)
    module = load_module(source)
    checks = []
    for table in tables:
        subject = Subject(system, table)
        report(f"verifying {subject.quantity} ({case_count(table)})")
        with located(system.place(subject.quantity)):
            on_walls = list(structure.wall_points(subject))
            found = [
                against_reference(subject),
                against_sampling(subject),
                structure.tiling(subject),
                structure.walls(subject, on_walls),
                structure.cdf(subject),
                against_module(subject, module, [point for _, _, point, _ in on_walls]),
            ]
        checks += [check for check in found if check is not None]
    sizes = {table.quantities[0]: case_count(table) for table in tables}
    for time in times:
        report(f"verifying the critical times of {time}")
        checks.append(critical_times(system, time, system.orderings(time)))
        sizes[time] = counted(len(system.orderings(time)), "ordering")
    return Verification(system.spec.title, checks, sizes, source)


def verify_system(system: System, quantities: Sequence[str] = ()) -> Verification:
    """The given quantities, or else every result and the critical times behind them."""
    tables = [system.table(quantity) for quantity in dict.fromkeys(quantities or system.results())]
    return verify(system, tables, () if quantities else system.ranked_times())
