"""What can be read off an expression as it is written: its sign, and which way it moves with one of its parts."""

import math
from functools import cache

from casegen._core.model.spec import Spec
from casegen._core.syntax.operations import Sort, of_sort
from casegen._core.syntax.tree import Node
from casegen._core.syntax.trends import ANYTHING, RULES, Bound, Trend, range_without_rule

_PART = frozenset(["part"])
_LONG_NUMBER = 10**100  # a bound with more digits is dropped but for its sign, so that powers of it stay quick
_DRAWING_AGAIN = of_sort(Sort.DRAW)


def is_non_negative(node: Node, spec: Spec) -> bool:
    """False may only mean that it is not evident."""
    return _trend(node, None, spec).low >= 0


def direction(node: Node, part: Node, spec: Spec) -> int | None:
    """1 if `node` never falls as the random `part` grows, -1 if it never rises, and 0 if it is not random.

    None if that is not evident, or if it depends on anything random but the part.

    >>> from casegen._core.model.loading import load_spec
    >>> from casegen._core.syntax.tree import apply, name, subtract
    >>> spec, x = load_spec("unit-load"), Node("var", value="x")
    >>> direction(subtract(name("l"), x), x, spec), direction(apply("abs", subtract(name("l"), x)), x, spec)
    (-1, None)
    """
    if not node.random:
        return 0
    if not is_function_of(node, part):
        return None
    trend = _trend(node, part, spec)
    if not trend.moving or not trend.is_monotone:
        return None
    return 1 if trend.rising else -1


def _trend(root: Node, part: Node | None, spec: Spec) -> Trend:
    """The range of `root` for all the parameters, and how it moves with the `part`."""

    @cache
    def trend(node: Node) -> Trend:
        try:
            found = from_arguments(node)
        except OverflowError:  # a fraction past the range of floats met an infinite end
            found = ANYTHING.erratic(_PART)
        low, high = _short_floor(found.low), -_short_floor(-found.high)
        if node == part:
            return Trend(low, high, rising=_PART)
        if not node.random:
            return Trend(low, high)
        found = found._replace(low=low, high=high)
        return found.erratic() if node.op in _DRAWING_AGAIN else found

    def from_arguments(node: Node) -> Trend:
        if node.op == "num":
            return Trend(node.value, node.value)
        if node.op == "name":
            return Trend(0, math.inf)
        if node.op == "var":
            variable = spec.variables.get(node.value)
            return Trend(trend(variable.lower).low, math.inf) if variable else ANYTHING
        args = [trend(arg) for arg in node.args]
        if node.op in RULES:
            return RULES[node.op](*args)
        moving = _PART if any(arg.moving for arg in args) else frozenset()
        return range_without_rule(node.op, lambda: args[0]).erratic(moving)

    return trend(root)


def _short_floor(end: Bound) -> Bound:
    """Of a long fraction only the sign is kept, or a tower of powers would take for ever."""
    if isinstance(end, float) or max(abs(end.numerator), end.denominator) < _LONG_NUMBER:
        return end
    return 0 if end > 0 else -math.inf


def is_function_of(node: Node, part: Node) -> bool:
    """Whether everything random in `node` comes through `part`."""
    return node == part or not node.random or (bool(node.args) and all(is_function_of(arg, part) for arg in node.args))
