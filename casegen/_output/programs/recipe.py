"""The steps of a short function, which Python and MATLAB both print."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from casegen._core.model.spec import Spec
from casegen._core.table.table import Case
from casegen._output.programs.names import Names
from casegen._output.programs.results import Result, ShortForm, model_lines, one_line, parameters_of

_NOTE_WIDTH = 98  # 100 columns, with a comment sign and a space
_SHORT_FORM_NOTE = (
    "A short form subtracts large terms, so it loses digits when the rack's sides differ a thousandfold or more. For "
    "such racks, and for a side of 0, export again with --form cases."
)


@dataclass(frozen=True)
class Recipe:
    """Check the requirements; take the first of the `cases` that holds; failing that, use the `short` form."""

    result: Result
    cases: list[Case]
    short: ShortForm | None

    @property
    def requirements(self) -> list[sympy.Basic]:
        signs = [sympy.Le(0, sympy.Symbol(name), evaluate=False) for name in self.result.parameters]
        return [*signs, *(guard.condition for guard in self.result.guards)]

    @property
    def complaint(self) -> str:
        needs = [f"{', '.join(self.result.parameters)} >= 0", *(guard.text for guard in self.result.guards)]
        return one_line(f"outside the assumptions, which need: {'; '.join(needs)}")

    @property
    def last_complaint(self) -> str:
        return f"outside the assumptions, which need: {self.result.last_need}"


def overview(spec: Spec, recipes: Sequence[Recipe], names: Names, note: str) -> list[str]:
    """The text at the top of a file."""
    results = [recipe.result for recipe in recipes]
    lines = [one_line(spec.title or spec.name)]
    if spec.source:
        lines.append(f"Source: {one_line(spec.source)}")
    lines += ["", "Parameters:"]
    for name in parameters_of(spec, results):
        spelling = "" if names[name] == name else f" (the model's {name})"
        lines.append(f"    {names[name]}{spelling}: {one_line(spec.parameters[name])}".rstrip(": "))
    lines += ["Model:", *(f"    {line}" for line in model_lines(spec, results))]
    if any(recipe.short for recipe in recipes):
        note = f"{note} {_SHORT_FORM_NOTE}"
    return [*lines, "", *textwrap.wrap(note, _NOTE_WIDTH)]
