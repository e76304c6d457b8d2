"""A problem's values at single designs, for the searches that need no case table."""

from dataclasses import replace
from fractions import Fraction

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.syntax.tree import Node
from casegen._core.table.system import System
from casegen._optimize.problem import Problem

_SHARP = 10**12  # an error so many times smaller than its value is only rounding


def agree(first: Value, second: Value) -> bool:
    """Whether the two may be equal."""
    return abs(first.number - second.number) <= first.error + second.error


def is_sharp(value: Value) -> bool:
    return value.error * _SHARP <= max(abs(value.number), Fraction(1, _SHARP))


class RememberedValues:
    """Remembers each value. A numerical one is `rough` at first, as a search needs many."""

    def __init__(self, system: System, problem: Problem) -> None:
        self.last_error: CasegenError | None = None  # why some design had no value
        self.are_sharp = True
        self._system = system
        self._problem = problem
        # A search steps just outside the assumptions, and a bound may come from a corner that is outside them.
        self._unassuming = System(replace(system.spec, assumptions=[]))
        self._parameters = {node: system.spec.parameters_in(node) for node in problem.nodes}
        self._known: dict[object, Value | None] = {}

    def objective(self, chosen: Point, rough: bool = True) -> Value | None:
        return self.value(self._problem.objective, chosen, rough)

    def value(self, node: Node, chosen: Point, rough: bool = True) -> Value | None:
        """None where there is none, whatever the reason; but a limit on work is an error."""
        point = {**self._problem.fixed, **chosen}
        names = self._parameters.get(node) or self._system.spec.parameters_in(node)
        key = (node, rough, *(point[name] for name in names))
        if key not in self._known:
            try:
                value = self._unassuming.value_of(node, point, self._problem.quantity, rough)
            except LimitError:
                raise
            except CasegenError as error:
                value, self.last_error = None, error
            self._known[key] = value
            self.are_sharp &= value is None or is_sharp(value)
        return self._known[key]

    def bounding_value(self, node: Node, corner: Point) -> Value | None:
        """A bound can do without a corner that is too large to work out."""
        error = self.last_error
        try:
            return self.value(node, corner)
        except LimitError:
            limits.check_time()
            return None
        finally:
            self.last_error = error

    def is_allowed(self, chosen: Point) -> bool:
        """By the model's own assumptions and ranges."""
        return all(self._system.allows(node, {**self._problem.fixed, **chosen}) for node in self._problem.nodes)

    def is_feasible(self, chosen: Point) -> bool:
        margins = ((self.value(c.margin, chosen), c) for c in self._problem.constraints)
        return self.is_allowed(chosen) and all(margin and c.is_met_by(margin) for margin, c in margins)
