"""A result in floating point, as the exported code computes it."""

import math
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from typing import Any

import sympy

from casegen._core.table.table import Case
from casegen._output.programs.names import Names
from casegen._output.programs.printer import SLACK
from casegen._output.programs.python import PythonPrinter
from casegen._output.programs.results import Result

Design = Mapping[str, float]


class Floats:
    """Each method gives None where the code would fail, as by a division by zero."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self._cases = result.cases
        self._compiled: dict[sympy.Basic, Callable[[Design], Any]] = {}

    @cached_property
    def _printer(self) -> PythonPrinter:
        return PythonPrinter(self.result, _Lookups(self.result), f"({SLACK})")

    def value(self, expression: sympy.Basic | None, design: Design) -> Any:
        if expression is None:
            return None
        try:
            found = self._function(expression)(design)
            return found if math.isfinite(found) else None
        except (ArithmeticError, ValueError):
            return None

    def is_undefined(self, formula: sympy.Basic, design: Design) -> bool:
        """Whether it has no value for another reason than a pole, such as the root of a negative number."""
        if any(self.value(test, design) is False for test in self._printer.has_values(formula)):
            return True
        try:
            return math.isnan(self._function(formula)(design))
        except (ArithmeticError, ValueError):
            return False

    def _function(self, expression: sympy.Basic) -> Callable[[Design], Any]:
        if expression not in self._compiled:
            # The code has nothing of the user's but names, and those as quoted keys.
            self._compiled[expression] = eval(f"lambda given: {self._printer.code(expression)}", {"math": math})
        return self._compiled[expression]

    def holds(self, case: Case, design: Design) -> bool:
        return all(self.value(condition, design) for condition in case.conditions)

    def case_at(self, design: Design) -> Case | None:
        is_met = cache(lambda condition: self.value(condition, design))
        if not all(is_met(guard.condition) for guard in self.result.guards):
            return None
        return next((case for case in self._cases if all(map(is_met, case.conditions))), None)

    def with_definitions(self, design: Design) -> dict[str, float]:
        """The design and the short form's definitions, with NaN for those that have no value."""
        known = dict(design)
        for name, definition in self.result.definitions.items():
            found = self.value(definition, known)
            known[name] = math.nan if found is None else found
        return known

    def by_short_form(self, design: Design) -> float | None:
        return self.value(self.result.short.formula, self.with_definitions(design)) if self.result.short else None


class _Lookups(Names):
    """A parameter or a definition is looked up in `given`. Any other name is the index of a sum."""

    def __init__(self, result: Result) -> None:
        super().__init__((), lambda name: not name.endswith(("_", *"0123456789")))
        self._keys = {*result.parameters, *result.definitions}

    def __getitem__(self, name: str) -> str:
        return f"given[{name!r}]" if name in self._keys else super().__getitem__(name)
