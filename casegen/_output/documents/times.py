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
    first, *rest = average.args
    if average.op not in ("E", "Var", "P"):
        return Use(average, first, tuple(rest[1:] if average.op == "classes" else rest if average.op == "pdf" else ()))
    tests = average.args if average.op == "P" else rest
    if not tests:
        return Use(average, first, ())
    if len(tests) > 1 or tests[0].op not in COMPARISONS:
        return None
    time, threshold = sorted(tests[0].args, key=lambda side: not side.random)
    return Use(average, time, (threshold,)) if not threshold.random and (average.op == "P" or time == first) else None


def time_name(spec: Spec, time: Node) -> str:
    taken = {*spec.parameters, *spec.variables, *spec.quantities}
    spare = next(f"T{number or ''}" for number in range(len(taken) + 1) if f"T{number or ''}" not in taken)
    return next((key for key, node in spec.quantities.items() if node == time), spare)


def as_displayed(spec: Spec, node: Node, keep_top: bool = False) -> sympy.Basic:
    """With the model's random quantities by name, as the user would write it."""
    names = {value: key for key, value in reversed(spec.quantities.items()) if value.random and value.args}

    def named(part: Node) -> Node | None:
        return name(names[part]) if part in names and not (keep_top and part is node) else None

    return written(node.replaced(named))
