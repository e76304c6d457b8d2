"""Optimal designs, as users ask for them and get them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from casegen._base.errors import CasegenError, located, require_choice
from casegen._model.resolve import resolve_result
from casegen._optimize.exact import VALUE
from casegen._optimize.problem import Problem, read_constraints
from casegen._optimize.racks import Numbers, Rack, buildable, skew_of, slot_times
from casegen._optimize.solve import Solution, solve
from casegen._syntax.tree import apply
from casegen._table.system import System
from casegen._table.values import parameter_name, read_number, read_values

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True)
class CaseOptimum:
    """The best `value` inside one `case`, and where it is."""

    case: str
    value: float
    at: dict[str, float]


@dataclass(frozen=True, repr=False)
class Optimum:
    """The `minimum` (or the maximum, if that was asked for) is `at` these values, in this `case`.

    If it is `proved` to be global, `exact` has it and each parameter as SymPy numbers. Otherwise it is numerical.
    """

    quantity: str
    minimum: float
    at: dict[str, float]
    case: str
    cases: list[CaseOptimum]
    exact: dict[str, sympy.Expr] = field(default_factory=dict)
    rack: Rack | None = None
    _word: str = "minimum"

    @property
    def proved(self) -> bool:
        return bool(self.exact)

    def format(self, style: str = "text") -> str:
        """As "text", "json", "markdown" or a "latex" document."""
        from casegen._emit.document import Document, Grid, equation

        require_choice(style, ("text", "json", "markdown", "latex"), "format")
        if style == "json":
            record = {self._word: self.minimum, "at": self.at, "case": self.case, "proved": self.proved}
            record["method"] = "exact" if self.proved else "numerical"
            record |= {"exact": {name: str(value) for name, value in self.exact.items()}} if self.exact else {}
            record |= {"rack": self.rack._record()} if self.rack else {}
            return json.dumps(record | {"cases": [*map(vars, self.cases)]}, indent=2) + "\n"
        document = Document("")
        document.say(
            f"The {self._word} of {self.quantity} is {self.minimum:.10g}, in case {self.case}, at ",
            ", ".join(f"{name} = {value:.10g}" for name, value in self.at.items()) + ".",
        )
        if self.proved:
            document.say("This is exact, and proved to be global.")
            for name, value in self.exact.items():
                document.say(equation(name, value))
        else:
            document.say("This is numerical: the best that a search of every case found. It is not proved.")
        if len(self.cases) > 1:
            rows = [[c.case, f"{c.value:.10g}", *(f"{value:.7g}" for value in c.at.values())] for c in self.cases]
            document.blocks.append(Grid(["Case", self.quantity, *self.at], rows, "The best of each case:"))
        if self.rack:
            document.say("The best rack of whole slots near this optimum:")
            for line in str(self.rack).splitlines():
                document.say(line)
        return document.format(style)

    def __repr__(self) -> str:
        return self.format().rstrip()

    def _repr_markdown_(self) -> str:
        return self.format("markdown")


def problem_of(
    system: System, quantity: str, over: str | Iterable[Any], subject_to: str | Iterable[str], values: Mapping[Any, Any]
) -> Problem:
    spec = system.spec
    chosen = over.replace(",", " ").split() if isinstance(over, str) else over
    return Problem(
        quantity,
        resolve_result(spec, quantity),
        tuple(dict.fromkeys(parameter_name(name, spec.parameters, spec.origin) for name in chosen)),
        {name: value.number for name, value in read_values(values, spec.parameters, spec.origin).items()},
        read_constraints(spec, [subject_to] if isinstance(subject_to, str) else subject_to),
    )


def with_curve(system: System, values: Mapping[Any, Any], abc: str | None) -> Mapping[Any, Any]:
    """The values, with the skew of the ABC curve for the parameter that the model uses as one."""
    if abc is None:
        return values
    operators = (part for node in system.spec.quantities.values() for part in node.walk())
    skews = {
        part.args[1].value for part in operators if part.op in ("turnover", "classes") and part.args[1].op == "name"
    }
    skews = skews or {"s"} & system.spec.parameters.keys()
    if len(skews) != 1:
        raise CasegenError("the model has no one skew parameter for an ABC curve to set", system.spec.origin)
    if skews & values.keys():
        raise CasegenError(f"give either an ABC curve or {min(skews)}, not both")
    return {**values, min(skews): skew_of(abc)}


def handling_time(handling: object) -> Fraction:
    with located("handling"):
        if (seconds := read_number(handling).number) < 0:
            raise CasegenError("a time cannot be negative")
    return seconds


def optimum_of(
    system: System,
    problem: Problem,
    maximize: bool,
    pallets: object = None,
    slot: Numbers | None = None,
    speed: Numbers | None = None,
    handling: object = 0,
) -> Optimum:
    from casegen._optimize.design import whole_count

    if maximize:
        problem = replace(problem, objective=apply("neg", problem.objective))
    if pallets is None and slot is None and speed is None:
        return _presented(problem, solve(system, problem, each_case=True), None, maximize)
    if pallets is None or maximize:
        raise CasegenError("slot sizes and speeds go with a number of pallets, and a time to minimise")
    sizes, times = slot_times(slot, speed)
    solution, rack = buildable(system, problem, whole_count(pallets, "pallets"), sizes, times, handling_time(handling))
    return _presented(problem, solution, rack, maximize)


def _presented(problem: Problem, solution: Solution, rack: Rack | None, maximize: bool) -> Optimum:
    from casegen._optimize.radicals import as_sympy

    sign = -1 if maximize else 1
    best, *cases = (
        CaseOptimum(found.label, float(sign * found.value), {name: float(v) for name, v in found.point.items()})
        for found in (solution.best, *solution.cases)
    )
    exact = {}
    if solution.exact:
        exact = {problem.quantity: sign * as_sympy(solution.exact[VALUE])}
        exact |= {name: as_sympy(solution.exact[name]) for name in problem.over}
    word = "maximum" if maximize else "minimum"
    return Optimum(problem.quantity, best.value, best.at, best.case, cases, exact, rack, word)
