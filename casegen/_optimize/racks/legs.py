"""Give acceleration to a model that was written for constant speed.

A *leg* is one journey along one side. If it takes the time t at top speed, and the machine needs r seconds to
reach that speed, it takes move(t, 1, 1/r) from rest to rest.

No algebra can find the legs: th*i + th is two of them, and th*(i + 1) is one. So the model's spelling states them, in
the notation of docs/optimising.md, and any other use of a position is refused.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from casegen._base.errors import CasegenError, shortened
from casegen._core.model.spec import Spec
from casegen._core.syntax.operations import ARITHMETIC
from casegen._core.syntax.printer import to_text
from casegen._core.syntax.tree import Node, apply, name, number, subtract
from casegen._optimize.problem import EXPRESSION_LENGTH


@dataclass(frozen=True)
class RackSide:
    """The parameter `side` is a travel time, or else a count of slots that take the parameter `step` each."""

    side: str
    ramp: Fraction  # the seconds to reach top speed
    step: str = ""


def variables_along(spec: Spec, side: str) -> frozenset[str]:
    return frozenset(v for v in spec.variables if side in spec.parameters_in(Node("var", value=v)))


def accelerated(spec: Spec, node: Node, axes: Sequence[RackSide]) -> Node:
    """`node` with each leg along the `axes` as a move.

    >>> from casegen._core.model.loading import load_spec
    >>> spec = load_spec("unit-load")
    >>> to_text(accelerated(spec, spec.quantities["EV_raised"], [RackSide("h", ramp=Fraction(1, 2))]))
    'E(max(x, move(abs(y - d), 1, 2)))'
    """
    for axis in axes:
        node = _Legs(spec, axis).rewritten(node, is_in_time=False)
    return node


class _Legs:
    def __init__(self, spec: Spec, axis: RackSide) -> None:
        self._axis = axis
        self._variables = variables_along(spec, axis.side)

    def rewritten(self, node: Node, is_in_time: bool) -> Node:
        """`is_in_time` is whether the node is a part of something random."""
        if self._is_leg(node):
            return self._move(node)
        if self._axis.step and node.op == "mul" and name(self._axis.step) in node.args:
            leg = [arg for arg in node.args if arg == name(self._axis.step) or self._is_position(arg)]
            trips = [self.rewritten(arg, node.random) for arg in node.args if arg not in leg]
            return apply("mul", *trips, self._move(apply("mul", *leg)))
        if node.op == "add" and not self._axis.step:
            for variable in sorted(node.free & self._variables):  # l - x, from the far end
                ends = subtract(name(self._axis.side), Node("var", value=variable)).args
                if all(node.args.count(end) == 1 for end in ends):
                    others = (self.rewritten(arg, True) for arg in node.args if arg not in ends)
                    return apply("add", self._move(apply("add", *ends)), *others)
        if self._is_unclear(node, is_in_time):
            shown = shortened(to_text(node), EXPRESSION_LENGTH)
            raise CasegenError(
                f"it is not clear which journeys along {self._axis.side} there are in {shown}; "
                "write each in the model as move(distance, speed, acceleration)"
            )
        return node.with_args(tuple(self.rewritten(arg, node.random or arg.random) for arg in node.args))

    def _move(self, leg: Node) -> Node:
        return apply("move", leg, number(1), number(1 / self._axis.ramp))

    def _is_position(self, node: Node) -> bool:
        """Arithmetic on the variables of this side alone."""
        is_plain = all(part.op in (*ARITHMETIC, "abs", "var") for part in node.walk(random_only=True))
        return node.random and node.free <= self._variables and is_plain

    def _is_leg(self, node: Node) -> bool:
        if self._axis.step:
            return node == name(self._axis.step)
        return node.op in ("var", "abs") and self._is_position(node)

    def _is_unclear(self, node: Node, is_in_time: bool) -> bool:
        """A variable that is no leg, a position that is tested or scaled, or a journey the whole length of the side."""
        if node.op == "name":
            return is_in_time and node.value == self._axis.side
        if node.free.isdisjoint(self._variables):
            return False
        if node.op == "mul":  # a whole factor counts trips
            factors = [arg for arg in node.args if not self._is_position(arg)]
            return len(factors) < len(node.args) and any(f.op != "num" or f.value.denominator > 1 for f in factors)
        is_bare = any(self._is_position(arg) for arg in node.args)
        return node.op in ("var", "if", "move") or (is_bare and node.op in ("neg", "div", "pow"))
