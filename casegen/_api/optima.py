"""Optimal designs, as users get them."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from casegen._api.display import Displayed
from casegen._base.errors import require_choice
from casegen._core.algebra.values.evaluator import Value
from casegen._core.syntax.printer import to_text
from casegen._core.table.system import System
from casegen._core.verify.confirmation import NOT_CONFIRMED, is_confirmed
from casegen._optimize.by_cases.exact import VALUE
from casegen._optimize.evaluation import is_sharp
from casegen._optimize.problem import Best, Problem, Solution
from casegen._optimize.racks.cycles import Cycle, Rack
from casegen._output.content.notation import PLAIN, Notation
from casegen._output.content.rounding import error_phrase, value_text

if TYPE_CHECKING:
    import sympy

    from casegen._output.documents.document import Document

_MOST_TIES_SHOWN = 20  # in a document; `ties` and JSON have them all
_FLOAT_ROUNDING = Fraction(1, 10**15)  # relative: a few units in the last place of a float
_HEADLINE_DIGITS = 10  # as many as the table of cases shows of a value


@dataclass(frozen=True)
class CaseOptimum:
    """The best `value` inside one `case` of the table, and the parameters that it is `at`.

    >>> import casegen
    >>> [best.case for best in casegen.load("unit-load").optimize("ESC", "l,h", "l*h = 4").cases]
    ['A', 'B']
    """

    case: str
    value: float
    at: dict[str, float]


@dataclass(frozen=True, repr=False)
class Optimum(Displayed):
    """What `Model.optimize` returns.

    Attributes:
        quantity: What was optimised.
        minimum: Its least value; or its greatest, if that was asked for.
        at: The chosen parameters there.
        case: The label of its case. It is empty where the search used no case table.
        cases: The best of each case.
        exact: If it is proved and algebraic, the value and each parameter as SymPy numbers.
        rack: For a number of pallets, the best rack of whole slots.
        cycle: For a machine, the cycle time and the throughput; of the `rack`, if there is one.
        ties: In whole numbers, every design that is as good as the best, which is among them.
        proved: Whether no design at all is better. Otherwise it is the best that a search found.
        error: A bound on the error of the value at this design.
        confirmed: Whether an independent route gave the same value at this design. Otherwise none could reach it.

    >>> import casegen
    >>> best = casegen.load("unit-load").optimize("ESC", "l,h", "l*h = 4")
    >>> best.proved, best.exact
    (True, {'ESC': 8/3, 'l': 2, 'h': 2})
    """

    quantity: str
    minimum: float
    at: dict[str, float]
    case: str
    cases: list[CaseOptimum]
    exact: dict[str, sympy.Expr] = field(default_factory=dict)
    rack: Rack | None = None
    cycle: Cycle | None = None
    ties: list[dict[str, float]] = field(default_factory=list)
    proved: bool = False
    error: float = 0.0
    _word: str = "minimum"
    _headline: str = ""
    _notation: Notation = field(default=PLAIN, compare=False)
    _reading: str = ""  # how acceleration was put into the model
    confirmed: bool = False

    def format(self, style: str = "text") -> str:
        """As "text", "json", "markdown" or a "latex" document."""
        from casegen._output.content.blocks import Grid
        from casegen._output.documents.document import Document

        require_choice(style, ("text", "json", "markdown", "latex"), "format")
        if style == "json":
            return json.dumps(self._record(), indent=2) + "\n"
        document = Document("", notation=self._notation)
        document.say(self._headline)
        self._say_how_sure(document)
        if not self.confirmed:
            document.say(f"The value is {NOT_CONFIRMED}.")
        if len(self.cases) > 1:
            rows = [[c.case, f"{c.value:.10g}", *(f"{value:.7g}" for value in c.at.values())] for c in self.cases]
            document.blocks.append(Grid(["Case", self.quantity, *self.at], rows, "The best of each case:"))
        if len(self.ties) > 1:
            rows = [[f"{value:.10g}" for value in tie.values()] for tie in self.ties[:_MOST_TIES_SHOWN]]
            shown = f" (the first {len(rows)} are shown)" if len(rows) < len(self.ties) else ""
            document.blocks.append(Grid([*self.at], rows, f"{len(self.ties)} designs tie{shown}:"))
        if self._reading:
            document.say(
                f"With acceleration, and distances in seconds at top speed, {self.quantity} is {self._reading}."
            )
        if self.rack and not self.ties:
            document.say("The best rack of whole slots near this optimum:")
        for line in str(self.cycle or "").splitlines():
            document.say(line)
        return document.format(style)

    def _say_how_sure(self, document: Document) -> None:
        from casegen._output.content.blocks import equation

        if self.ties and self.proved:
            document.say("This is proved: no design in whole numbers is better.")
        elif self.proved:
            document.say("This is exact, and proved to be global.")
            for name, value in self.exact.items():
                document.say(equation(name, value))
        elif self.ties:
            document.say("This is the best design in whole numbers that a search found. It is not proved.")
        else:
            search = "a search of every case" if self.cases else "a search by values alone"
            document.say(f"This is numerical: the best that {search} found. It is not proved.")

    def _record(self) -> dict[str, Any]:
        record = {self._word: self.minimum, "at": self.at, "case": self.case, "proved": self.proved}
        record |= {"method": "exact" if self.proved else "numerical", "error": self.error, "confirmed": self.confirmed}
        if self.exact:
            record["exact"] = {name: str(value) for name, value in self.exact.items()}
        if self.ties:
            record["ties"] = self.ties
        if self.rack:
            record["rack"] = self.rack._record()
        elif self.cycle:
            record |= self.cycle._record()
        return record | {"cases": [*map(vars, self.cases)]}


def optimum_of(
    system: System, asked: Problem, solved: Problem, solution: Solution, cycle: Cycle | None, maximize: bool
) -> Optimum:
    """`solved` is the problem that was `asked`, after a machine was fitted to it."""
    sign, word = (-1, "maximum") if maximize else (1, "minimum")
    best = solution.best

    def design(found: Best) -> dict[str, float]:
        return {name: int(size) if name in asked.integer else float(size) for name, size in found.point.items()}

    cases = [CaseOptimum(found.label, float(sign * found.value), design(found)) for found in solution.cases]
    return Optimum(
        quantity=asked.quantity,
        minimum=float(sign * best.value),
        at=design(best),
        case=best.label,
        cases=cases,
        exact=_in_sympy(asked, solution, sign),
        rack=cycle if isinstance(cycle, Rack) else None,
        cycle=cycle,
        ties=[*map(design, solution.ties)],
        proved=solution.is_proved,
        error=float(best.error),
        _word=word,
        _headline=_headline(f"The {word} of {asked.quantity}", best, sign),
        _notation=Notation.of(system.spec),
        _reading="" if solved.objective == asked.objective else to_text(solved.objective),
        confirmed=_is_confirmed(system, solved, best, sign),
    )


def _is_confirmed(system: System, problem: Problem, best: Best, sign: int) -> bool:
    """A design in real numbers is rounded, so its value is compared to the digits of a float."""
    is_whole = set(problem.over) <= set(problem.integer)
    rounding = Fraction(0) if is_whole else _FLOAT_ROUNDING * (abs(best.value) or Fraction(1))
    value = Value(sign * best.value, best.result.exact and not rounding, best.error + rounding)
    return is_confirmed(system, problem.quantity, problem.objective, {**problem.fixed, **best.point}, value)


def _headline(subject: str, best: Best, sign: int) -> str:
    result = Value(sign * best.value, False, best.error)
    value = value_text(result, _HEADLINE_DIGITS)
    if not is_sharp(best.result):
        value += f" (numerical, with {error_phrase(result, value)})"
    case = f", in case {best.label}" if best.label else ""
    sizes = ", ".join(f"{name} = {value_text(size, _HEADLINE_DIGITS)}" for name, size in best.located.items())
    return f"{subject} is {value}{case}, at {sizes}."


def _in_sympy(problem: Problem, solution: Solution, sign: int) -> dict[str, sympy.Expr]:
    from casegen._core.table.symbolic.assembly import rational
    from casegen._optimize.by_cases.radicals import as_sympy

    if solution.exact:
        numbers = {name: as_sympy(solution.exact[name]) for name in problem.over}
        return {problem.quantity: sign * as_sympy(solution.exact[VALUE]), **numbers}
    if solution.is_proved and solution.best.result.exact:
        fractions = {problem.quantity: sign * solution.best.value, **solution.best.point}
        return {name: rational(fraction) for name, fraction in fractions.items()}
    return {}
