"""The module and the LaTeX file of one model."""

from pathlib import Path
from typing import TYPE_CHECKING

from casegen._base.errors import NoTable, warn
from casegen._base.writing import write_files
from casegen._core.table.system import System

if TYPE_CHECKING:
    from casegen._output.verification import Verification

Files = dict[str, str]  # texts by their names


def file_stem(name: str) -> str:
    return name.replace("-", "_")


def derivable_results(system: System) -> list[str]:
    """The results that have a case table. The others are named in a warning; but if none has one, that is an error."""
    tables, refusals = system.result_tables()
    if not tables:
        raise next(iter(refusals.values()))
    for result, refusal in refusals.items():
        warn(f"it is left out, as it has no case table: {NoTable(refusal.cause)}", system.place(result))
    return [table.quantities[0] for table in tables]


def generate(system: System, out: str | Path) -> list[Path]:
    from casegen._output.numpy_modules.namesakes import warn_of_a_standard_name
    from casegen._output.verification import verify_system

    derivable_results(system)
    files = model_files(system, verify_system(system))
    warn_of_a_standard_name(Path(out, f"{file_stem(system.spec.name)}.py"))
    return write_files({Path(out, name): text for name, text in files.items()})


def model_files(system: System, verification: "Verification") -> Files:
    """The module, as the very text that was verified, and the formulas in LaTeX."""
    from casegen._output.publications.formula_sheet import formula_sheet

    verification.require_passed()
    stem = file_stem(system.spec.name)
    return {f"{stem}.py": verification._source, f"{stem}.tex": formula_sheet(system)}
