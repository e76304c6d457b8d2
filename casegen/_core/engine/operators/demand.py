"""Means weighted by the demand for a place, under classes and under full turnover."""

from itertools import pairwise

from casegen._base.errors import NoTable
from casegen._core.algebra.formula import Formula, add, build, divide, free_names, multiply, power, subtract
from casegen._core.algebra.ratio import ONE, ZERO
from casegen._core.engine.context import Context
from casegen._core.engine.operators.ranking import Ranking, ranked_mean
from casegen._core.polyhedra.piecewise import Cells, mapped
from casegen._core.syntax.definitions import by_zone, demand_exponent
from casegen._core.syntax.operations import Sort, of_sort
from casegen._core.syntax.printer import quoted
from casegen._core.syntax.tree import Node, apply, number

_ZERO, _ONE = number(0), number(1)


def class_mean(context: Context, node: Node, demand: Node) -> Cells:
    """The mean of a + b*demand is that of a, plus each zone's mean of b weighted by its share of the demand."""
    split = _linear_in(node, demand)
    if split is None:
        return context.value(apply("E", node.replaced({demand: by_zone(demand, _zone_demands(demand))}.get)))
    rest, weighted = split
    time, skew, *boundaries = demand.args
    inside = [Node("le", (time, boundary), place=demand.place) for boundary in boundaries]
    nodes = [demand_exponent(skew), apply("E", rest), apply("E", weighted)]
    nodes += [part for zone in inside for part in (apply("P", zone), apply("E", apply("mul", weighted, zone)))]
    is_discrete = any(variable.discrete for variable in context.spec.with_earlier(time.free))

    def total(exponent: Formula, unweighted: Formula, whole: Formula, *parts: Formula) -> Formula:
        levels = [(ZERO, ZERO), *zip(parts[::2], parts[1::2], strict=True), (ONE, whole)]
        terms = [unweighted]
        for (low, below), (high, within) in pairwise(levels):
            terms.append(_in_zone(low, high, exponent, subtract(within, below), is_discrete))
        return context.finished(add(*terms))

    return mapped(context.base, [context.value(part) for part in nodes], total)


def _in_zone(low: Formula, high: Formula, exponent: Formula, amount: Formula, is_discrete: bool) -> Formula:
    """The `amount` times the demand per place of the zone between two shares. Nothing is asked of no places."""
    share = subtract(high, low)
    if share == ZERO:
        return ZERO
    less, more = (ZERO if level == ZERO else power(level, exponent) for level in (low, high))
    term = multiply(subtract(more, less), divide(amount, share))
    # A discrete zone can be empty although its formula is not zero.
    return build("if", build("lt", low, high), term, ZERO) if is_discrete and free_names(share) else term


def _zone_demands(demand: Node) -> list[Node]:
    """For each class, a "zone": its demand per place, from the shares within its two boundaries."""
    time, skew, *boundaries = demand.args
    within = [apply("P", Node("le", (time, boundary), place=demand.place)) for boundary in boundaries]
    return [apply("zone", low, high, demand_exponent(skew)) for low, high in pairwise([_ZERO, *within, _ONE])]


def zone_demand(context: Context, zone: Node) -> Cells:
    is_discrete = any(variable.discrete for variable in context.spec.variables_in(zone))

    def per_place(low: Formula, high: Formula, exponent: Formula) -> Formula:
        return context.finished(_in_zone(low, high, exponent, ONE, is_discrete))

    return mapped(context.base, [context.value(part) for part in zone.args], per_place)


def _linear_in(node: Node, part: Node) -> tuple[Node, Node] | None:
    """a and b such that `node` is a + b*part, if there are any."""
    if node == part:
        return _ZERO, _ONE
    holders = [k for k, arg in enumerate(node.args) if node.random and part in arg.walk(random_only=True)]
    if not holders:
        return node, _ZERO
    is_linear = {
        "add": True,
        "neg": True,
        "mul": len(holders) == 1,
        "div": holders == [0],
        "if": 0 not in holders,
    }.get(node.op, False)
    is_term = [node.op in ("add", "neg") or (k > 0 if node.op == "if" else k in holders) for k in range(len(node.args))]
    splits = [_linear_in(arg, part) if term else (arg, arg) for arg, term in zip(node.args, is_term, strict=True)]
    if not is_linear or None in splits:
        return None
    rest, weighted = (_plain(node.with_args(args)) for args in zip(*splits, strict=True))
    return rest, weighted


def _plain(node: Node) -> Node:
    """Without the zeros and ones that taking a factor out has left."""
    if node.op in ("mul", "div", "neg") and _ZERO in node.args[: None if node.op == "mul" else 1]:
        return _ZERO
    if node.op == "if" and node.args[1:] == (_ZERO, _ZERO):
        return _ZERO
    if node.op in ("add", "mul"):
        neutral = _ZERO if node.op == "add" else _ONE
        kept = tuple(arg for arg in node.args if arg != neutral) or (neutral,)
        return kept[0] if len(kept) == 1 else node.with_args(kept)
    return node


def as_turnover(node: Node) -> tuple[Node, tuple[Node, ...]] | None:
    """The demand and the factors of T*demand(T, s), which is best not multiplied out."""
    demand = node.args[-1] if node.op == "mul" and len(node.args) == 2 else None
    return (demand, node.args) if demand and demand.op == "demand" and demand.args[0] == node.args[0] else None


def turnover_mean(context: Context, demand: Node, factors: tuple[Node, ...]) -> Cells:
    """Under full turnover, the nearest share F of the places has the share F^z of the demand."""
    others = list(factors)
    if demand in others:
        others.remove(demand)
    weight = others[0] if len(others) == 1 else apply("mul", _ONE, *others)
    if any(part.op in of_sort(Sort.DRAW) for part in weight.walk(random_only=True)):
        cause = f"casegen finds a closed form for {quoted(demand)} only as a factor, with no other demand or draw"
        raise NoTable(cause, demand.place)
    time, skew = demand.args
    return ranked_mean(context, Ranking(time, demand_exponent(skew), False, "turnover"), weight)
