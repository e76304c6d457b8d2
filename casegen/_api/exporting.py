"""Exports to other programs, and the page to explore."""

import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from casegen._base.errors import CasegenError, require_choice, warn
from casegen._base.progress import report
from casegen._base.writing import write_files
from casegen._core.table.system import System

# Each format imports its own libraries, which are slow to load.
if TYPE_CHECKING:
    from casegen._output.programs.recipe import Recipe
    from casegen._output.programs.results import Result


@dataclass(frozen=True, repr=False)
class Page:
    """A page with sliders, results, formulas and pictures. It shows itself in Jupyter, and `html` is its text.

    >>> import casegen
    >>> page = casegen.load("unit-load").explore("ESC")
    >>> '<output name="ESC"' in page.html
    True
    """

    html: str

    def save(self, path: str | Path) -> list[Path]:
        """Write it as one file that works offline. Raises CasegenError if the file cannot be written."""
        return write_files({Path(path): self.html}, named_by_user=True)

    def __repr__(self) -> str:
        return "<casegen.Page: show it in Jupyter, or save('page.html') and open that>"

    def _repr_html_(self) -> str:
        """In a frame, which keeps its script and style apart from the notebook's."""
        # No taller than the notebook's window, or the sliders would scroll away from the pictures and formulas.
        style = "width: 100%; height: 900px; max-height: 80vh; border: 0"
        return f'<iframe title="casegen" style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'


@dataclass(frozen=True)
class _Request:
    system: System
    quantities: Sequence[str]
    values: Mapping[Any, Any] = field(default_factory=dict)
    form: str | None = None
    path: Path = Path()


def export(
    system: System, out: str | Path, quantities: Sequence[str], values: Mapping[Any, Any], form: str | None
) -> list[Path]:
    path = Path(out)
    ending = path.suffix.lower()
    if ending not in _WRITERS:
        raise CasegenError(f"the file's ending gives the format, and must be one of {', '.join(_WRITERS)}", str(path))
    if form is not None:
        require_choice(form, ("single", "cases"), "form")
    if ending in _LANGUAGES and values:
        raise CasegenError("values are the design that an .xlsx or .html file opens with; a function takes its own")
    if ending not in _LANGUAGES and form is not None:
        *others, last = _LANGUAGES
        raise CasegenError(f"a form is chosen only for {', '.join(others)} and {last}; an .xlsx or .html file has both")
    content = _WRITERS[ending](_Request(system, quantities, values, form, path))
    return write_files({path: content}, named_by_user=True)


def explore(system: System, quantities: Sequence[str], values: Mapping[Any, Any]) -> Page:
    return Page(_page(_Request(system, quantities, values)))


def write_word_appendix(system: System, out: str | Path) -> list[Path]:
    from casegen._output.publications.appendix import appendix_document
    from casegen._output.verification import verify_system
    from casegen._output.word.document import word_file

    verification = verify_system(system)
    verification.require_passed()
    document = appendix_document(system, verification.proved)
    report("writing")
    return write_files({Path(out, "appendix.docx"): word_file(document)})


def _verified(request: _Request, quantities: list[str], times: Sequence[str] = ()) -> "list[Result]":
    from casegen._core.table.values import read_values
    from casegen._output.programs.results import result_of
    from casegen._output.verification import verify

    system = request.system
    read_values(request.values, system.spec.parameters, system.spec.origin)  # a typing error need not wait
    verification = verify(system, [system.table(quantity) for quantity in quantities], times)
    verification.require_passed()
    for check in (check for check in verification.checks if check.status == "undecided"):
        warn(f"{check.quantity}, {check.name}: this check is undecided; 'casegen verify' says why", system.spec.origin)
    results = []
    for quantity in quantities:
        report(f"verifying the short form of {quantity}")
        result = result_of(system, quantity, with_short_form=request.form != "cases")
        results.append(replace(result, is_proved=quantity in verification.proved))
    report("writing")
    return results


def _recipes(request: _Request, medium: str) -> "list[Recipe]":
    from casegen._output.programs.choosing import recipe_for
    from casegen._output.programs.results import CANCELLING, NEVER_HELD, ROOTS, held_quantities

    quantities = held_quantities(request.system, request.quantities, NEVER_HELD | ROOTS | CANCELLING, medium)
    return [recipe_for(request.system, result, request.form) for result in _verified(request, quantities)]


def _python(request: _Request) -> str:
    from casegen._output.numpy_modules.namesakes import warn_of_a_standard_name
    from casegen._output.programs.python import python_file

    recipes = _recipes(request, "a plain Python function")
    warn_of_a_standard_name(request.path)
    return python_file(request.system.spec, recipes, request.path.stem)


def _matlab(request: _Request) -> str:
    from casegen._output.programs.matlab import function_name, matlab_file

    recipes, stem = _recipes(request, "a plain MATLAB function"), request.path.stem
    if function_name(stem) != stem:
        warn(
            f"MATLAB calls a function by its file's name, so rename this to {function_name(stem)}.m", str(request.path)
        )
    return matlab_file(request.system.spec, recipes, stem)


def _workbook(request: _Request) -> bytes:
    from casegen._output.excel.workbook import workbook_file
    from casegen._output.programs.design import opening_design
    from casegen._output.programs.results import NEVER_HELD, ROOTS, SUMS, held_quantities

    system = request.system
    results = _verified(request, held_quantities(system, request.quantities, NEVER_HELD | ROOTS | SUMS, "a workbook"))
    return workbook_file(system.spec, results, opening_design(system, results, request.values))


def _page(request: _Request) -> str:
    from casegen._output.programs.design import opening_design
    from casegen._output.programs.results import NEVER_HELD, held_quantities
    from casegen._output.programs.times import times_behind
    from casegen._output.web_page.data import LACKING_FUNCTIONS
    from casegen._output.web_page.page import page_file

    system = request.system
    quantities = held_quantities(system, request.quantities, NEVER_HELD | LACKING_FUNCTIONS, "a page")
    times = times_behind(system, quantities)
    results = _verified(request, quantities, [time.name for time in times if time.orderings])
    return page_file(system.spec, results, times, opening_design(system, results, request.values))


# By the ending of the file. A language gets functions, and the others open with a design.
_LANGUAGES: dict[str, Callable[[_Request], str]] = {".py": _python, ".m": _matlab}
_WRITERS: dict[str, Callable[[_Request], str | bytes]] = {**_LANGUAGES, ".xlsx": _workbook, ".html": _page}
