"""The distribution of a time: P(T <= t) between its critical values, in each of their orderings."""

from casegen._base.errors import NoTable
from casegen._core.algebra.ratio import Ratio
from casegen._core.engine.context import Context
from casegen._core.engine.laws.slicing import TIME, intervals_along
from casegen._core.engine.linearity import require_linear
from casegen._core.engine.mean import mean
from casegen._core.model.monotony import is_non_negative
from casegen._core.polyhedra.piecewise import Cells
from casegen._core.syntax.printer import quoted
from casegen._core.syntax.tree import Node, apply, name


def within(time: Node, sign: int = 1) -> Node:
    """The event time <= sign*TIME, with TIME as one more non-negative parameter."""
    return Node("le", (time, name(TIME) if sign > 0 else apply("neg", name(TIME))), place=time.place)


def orderings(context: Context, time: Node, user: str, weight: Node | None = None, as_uniform: bool = False) -> Cells:
    """For each region, the intervals of `time` in order, with the partial means of `weight` if it is given.

    `user` names what needs them, for messages. With `as_uniform`, every variable counts as uniform on its range.
    """
    require_linear(time, user, context)
    if not as_uniform and all_discrete(context, time):
        raise NoTable(f"{user} needs a continuous variable, which {quoted(time)} does not have", time.place)

    def up_to(level: Ratio) -> list[Cells]:
        event = within(time, 1 if level == Ratio.symbol(TIME) else -1)
        parts = [event] if weight is None else [event, apply("mul", weight, event)]
        return [mean(context, part, as_uniform) for part in parts]

    signs = (1,) if is_non_negative(time, context.spec) else (1, -1)
    arguments = TIME, up_to, context, context.base, time.place, signs
    return context.remembered(("orderings", time, weight, as_uniform), intervals_along, *arguments)


def all_discrete(context: Context, time: Node) -> bool:
    return bool(time.free) and all(variable.discrete for variable in context.spec.with_earlier(time.free))
