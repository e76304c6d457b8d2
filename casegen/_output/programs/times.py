"""The travel times that a page draws."""

from collections.abc import Sequence
from dataclasses import dataclass

from casegen._core.model.resolve import resolve_result
from casegen._core.model.spec import Spec
from casegen._core.syntax.operations import AVERAGES, COMPARISONS, CONDITIONS, OPERATIONS, Sort
from casegen._core.syntax.printer import to_text
from casegen._core.syntax.tree import Node
from casegen._core.table.system import System
from casegen._core.table.tabulate import Ordering

_MOST_TIMES = 3  # each needs a derivation and a figure of its own
_MOST_VARIABLES = 3  # a region with more cannot be drawn, so such a time is shown only if a result uses its law


@dataclass(frozen=True)
class Time:
    """It has `orderings`, or a region to draw, or both. `threshold` is the parameter that a result compares it with."""

    name: str
    node: Node
    orderings: list[Ordering]
    has_region: bool
    threshold: str | None


def times_behind(system: System, quantities: Sequence[str]) -> list[Time]:
    """First the times whose distribution a result uses, then other named ones, then what a mean is taken of."""
    spec = system.spec
    parts = [part for quantity in quantities for part in resolve_result(spec, quantity).walk()]
    with_threshold = [name for name, node in spec.quantities.items() if node in parts and thresholds_of(node, parts)]
    found: list[Time] = []
    for node, name in _candidates(spec, parts, with_threshold):
        if len(found) == _MOST_TIMES:
            break
        if found and not name:  # a time with no name is drawn only if there is no other
            break
        if not is_plain_time(spec, node):
            continue
        if len(spec.variables_in(node)) > _MOST_VARIABLES and name not in with_threshold:
            continue
        name = name or to_text(node)
        orderings = system.orderings_if_any(name, node)
        has_region = _has_region(spec, node)
        if orderings or has_region:
            threshold = next(iter(thresholds_of(node, parts)), None)
            found.append(Time(name, node, orderings, has_region, threshold))
    return found


def _candidates(spec: Spec, parts: Sequence[Node], with_threshold: Sequence[str]) -> list[tuple[Node, str]]:
    """The `parts` that may be times, each with its name or "". Those `with_threshold` come first."""
    averaged = [part.args[0] for part in parts if part.op in AVERAGES]

    def rank(name: str) -> tuple[bool, bool]:
        return name not in with_threshold, spec.quantities[name] not in averaged

    names = sorted(spec.quantities, key=rank)
    named = {spec.quantities[name]: name for name in names if spec.quantities[name] in parts}
    unnamed = [(node, "") for node in averaged if node not in named]
    return [*named.items(), *unnamed]


def is_plain_time(spec: Spec, node: Node) -> bool:
    """Whether it is a function of continuous variables, drawn once."""
    is_continuous = not any(variable.discrete for variable in spec.variables_in(node))
    roots = [node, *(part for variable in spec.variables_in(node) for part in variable.parts)]
    is_direct = not any(OPERATIONS[part.op].sort in (Sort.DRAW, Sort.AVERAGE) for r in roots for part in r.walk())
    return node.random and node.op not in CONDITIONS and is_continuous and is_direct


def _has_region(spec: Spec, node: Node) -> bool:
    variables = spec.variables_in(node)
    return len(variables) in (2, 3) and all(variable.upper is not None for variable in variables)


def thresholds_of(time: Node, parts: Sequence[Node]) -> list[str]:
    """The parameters that some of the `parts` compare the time with."""
    found: list[Node] = []
    for part in parts:
        if time not in part.args:
            continue
        if part.op in (*COMPARISONS, "pdf"):
            found += part.args
        elif part.op in ("classes", "demand"):
            found += part.args[2:]
    return list(dict.fromkeys(node.value for node in found if node.op == "name"))
