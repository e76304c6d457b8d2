"""Means weighted by the demand for a place, under classes and under full turnover."""

from itertools import pairwise

from casegen._algebra.formula import Formula, add, build, divide, free_names, multiply, power, subtract
from casegen._algebra.ratio import ONE, ZERO
from casegen._base.errors import NoTable
from casegen._engine.context import Context
from casegen._engine.ranking import Ranking, ranked_mean
from casegen._geometry.piecewise import Cells, mapped
from casegen._syntax.definitions import defined, demand_exponent
from casegen._syntax.operations import Sort, of_sort
from casegen._syntax.printer import quoted
from casegen._syntax.tree import Node, apply, number

_ZERO, _ONE = number(0), number(1)


def class_mean(context: Context, node: Node, demand: Node) -> Cells:
    """The mean of a + b*demand is that of a, plus each zone's mean of b weighted by its share of the demand."""
    split = _linear_in(node, demand)
    if split is None:
        return context.value(apply("E", node.replaced({demand: defined(demand)}.get)))
    rest, weighted = split
    time, skew, *boundaries = demand.args
    inside = [Node("le", (time, boundary), place=demand.place) for boundary in boundaries]
    nodes = [demand_exponent(skew), apply("E", rest), apply("E", weighted)]
    nodes += [part for zone in inside for part in (apply("P", zone), apply("E", apply("mul", weighted, zone)))]
    is_discrete = any(variable.discrete for variable in context.spec.with_earlier(time.free))

    def total(exponent: Formula, unweighted: Formula, whole: Formula, *parts: Formula) -> Formula:
        levels = [(ZERO, ZERO), *zip(parts[::2], parts[1::2], strict=True), (ONE, whole)]
        weights = [ZERO if share == ZERO else power(share, exponent) for share, _ in levels]
        terms = [unweighted]
        for ((low, below), (high, within)), (less, more) in zip(pairwise(levels), pairwise(weights), strict=True):
            share = subtract(high, low)
            if share != ZERO:
                term = multiply(subtract(more, less), divide(subtract(within, below), share))
                # A discrete zone can be empty although its formula is not zero.
                may_be_empty = is_discrete and free_names(share)
                terms.append(build("if", build("lt", low, high), term, ZERO) if may_be_empty else term)
        return context.finished(add(*terms))

    return mapped(context.base, [context.value(part) for part in nodes], total)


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
        cause = f"{quoted(demand)} has a closed form only as a factor, and not joined with another demand or a draw"
        raise NoTable(cause, demand.place)
    time, skew = demand.args
    return ranked_mean(context, Ranking(time, demand_exponent(skew), False, "turnover"), weight)
