"""What can be read off an expression as it is written: its sign, and which way it moves with one of its parts."""

from collections.abc import Iterable

from casegen._core.model.spec import Spec
from casegen._core.syntax.operations import CONDITIONS, INCREASING, POSITIVE
from casegen._core.syntax.tree import Node

_NEVER_NEGATIVE = CONDITIONS | POSITIVE | {"name", "abs", "move", "P", "Var", "pdf", "distinct", "demand"}
_INCREASING = INCREASING | {"add", "max", "min", "and", "or"}


def is_non_negative(node: Node, spec: Spec) -> bool:
    """False may only mean that it is not evident."""
    if node.op == "num":
        return bool(node.value >= 0)
    if node.op == "var":
        return node.value in spec.variables and is_non_negative(spec.variables[node.value].lower, spec)
    if node.op == "pow" and node.args[1].op == "num" and node.args[1].value % 2 != 1:
        return True  # an even power, or a root
    signs = (is_non_negative(arg, spec) for arg in (node.args[1:] if node.op == "if" else node.args))
    if node.op in ("add", "mul", "div", "min", "if"):
        return all(signs)
    if node.op == "max":
        return any(signs)
    if node.op in ("pow", "floor", "ceil", "E"):
        return next(signs)
    return node.op in _NEVER_NEGATIVE


def direction(node: Node, part: Node, spec: Spec) -> int | None:
    """1 if `node` never falls as `part` grows, -1 if it never rises, and 0 if it is constant.

    None if that is not evident, or if it depends on anything random but the part.
    """
    if node == part:
        return 1
    if not node.random:
        return 0
    ways = [direction(arg, part, spec) for arg in node.args]
    moving = [position for position, way in enumerate(ways) if way != 0]
    if not moving or None in ways:
        return None
    if node.op in _INCREASING:
        return _common(ways)
    if node.op in ("neg", "not"):
        return _reversed(ways[0])
    if node.op in ("le", "lt"):
        return _common([_reversed(ways[0]), ways[1]])
    if node.op == "move":
        return ways[0] if moving == [0] else None
    if node.op == "mul" or (node.op in ("div", "pow") and moving == [0]):
        return _common(ways) if _keeps_direction(node, moving, spec) else None
    return None


def _keeps_direction(node: Node, moving: list[int], spec: Spec) -> bool:
    """A single moving factor may have any sign; several, or the base of a power, must not be negative."""
    is_free_of_sign = len(moving) == 1 and node.op != "pow"
    bound = [arg for position, arg in enumerate(node.args) if position not in moving or not is_free_of_sign]
    return all(is_non_negative(arg, spec) for arg in bound)


def _reversed(way: int | None) -> int | None:
    return None if way is None else -way


def _common(ways: Iterable[int | None]) -> int | None:
    moving = set(ways) - {0}
    return moving.pop() if len(moving) == 1 else None


def is_function_of(node: Node, part: Node) -> bool:
    """Whether everything random in `node` comes through `part`."""
    return node == part or not node.random or (bool(node.args) and all(is_function_of(arg, part) for arg in node.args))
