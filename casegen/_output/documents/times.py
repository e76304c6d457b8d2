"""The travel times behind a result."""

from dataclasses import dataclass

import sympy

from casegen._core.model.spec import Spec
from casegen._core.syntax.operations import AVERAGES, COMPARISONS
from casegen._core.syntax.tree import Node, name
from casegen._core.table.symbolic.as_written import written
from casegen._core.table.tabulate import assumed_conditions


@dataclass(frozen=True)
class Use:
    """An `average` that reads the distribution of `time`, perhaps up to some `thresholds`."""

    average: Node
    time: Node
    thresholds: tuple[Node, ...]


def always_assumed(spec: Spec) -> list[sympy.Rel]:
    """The inequalities that hold throughout the assumptions, as case tables write them."""
    first, *rest = assumed_conditions(spec) or [[]]
    return [condition for condition in first if all(condition in part for part in rest)]


def averages_in(node: Node) -> list[Node]:
    """The innermost first."""
    return sorted((part for part in node.walk() if part.op in AVERAGES), key=lambda part: part.depth)


def use_of(average: Node) -> Use | None:
    """None if the average has a condition other than one comparison of the time with a threshold."""
    first, *rest = average.args
    if average.op == "classes":
        return Use(average, first, tuple(rest[1:]))  # the boundaries come after the skew
    if average.op == "pdf":
        return Use(average, first, tuple(rest))
    if average.op not in ("E", "Var", "P"):
        return Use(average, first, ())
    tests = average.args if average.op == "P" else rest
    if not tests:
        return Use(average, first, ())
    if len(tests) > 1 or tests[0].op not in COMPARISONS:
        return None
    time, threshold = sorted(tests[0].args, key=lambda side: not side.random)
    if threshold.random or (average.op != "P" and time != first):
        return None
    return Use(average, time, (threshold,))


def time_name(spec: Spec, time: Node) -> str:
    """Its name in the model, or else the first of T, T1, T2, ... that is free."""
    taken = {*spec.parameters, *spec.variables, *spec.quantities}
    candidates = (f"T{number or ''}" for number in range(len(taken) + 1))
    spare = next(candidate for candidate in candidates if candidate not in taken)
    return next((key for key, node in spec.quantities.items() if node == time), spare)


def as_displayed(spec: Spec, node: Node, keep_top: bool = False) -> sympy.Basic:
    """With the model's random quantities by name, as the user would write it."""
    names = {value: key for key, value in reversed(spec.quantities.items()) if value.random and value.args}

    def named(part: Node) -> Node | None:
        return name(names[part]) if part in names and not (keep_top and part is node) else None

    return written(node.replaced(named))
