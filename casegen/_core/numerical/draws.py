"""The operations that draw again, rewritten as functions of new variables. What is left is a plain mean."""

from collections.abc import Sequence

import numpy as np

from casegen._base import limits
from casegen._base.grouping import connected
from casegen._core.model.monotony import direction
from casegen._core.numerical.discrete_draws import discrete_statistics, from_common_start
from casegen._core.numerical.effort import OutOfReach
from casegen._core.numerical.exact import exact_given
from casegen._core.numerical.fitting import InnerMean, extent
from casegen._core.numerical.integrand import Tabulated
from casegen._core.numerical.law import LEVEL_ERROR, Demand, Quantile
from casegen._core.numerical.quadrature.roots import crossing
from casegen._core.numerical.reduce import law_of
from casegen._core.numerical.terms import factors_of
from casegen._core.numerical.workspace import (
    Workspace,
    constant,
    indicator,
    product,
    rebuilt,
    substituted,
    variable,
)
from casegen._core.sampler.source import likelihood, redrawn
from casegen._core.syntax.operations import DRAWS
from casegen._core.syntax.tree import Node, apply, number, subtract

_MOST_COPIES = 100  # variables, where the draws are written out one by one
_MOST_NESTED_AXES = 3  # of an inner mean and the mean around it, together; more take a quadrature too long
_BELOW_ONE = 1 - 1e-16  # the last float below 1, at which log(1 - U) is still finite

# A conditional quantile is a root of the CDF.
_WIDEST_RANGE = 100  # times the spread; a time with a wider range is taken to have no bound, and so no bracket
_MARGIN_PARTS = 1000  # a range is widened by one part in so many, as the search for its ends may fall short
_LEAST_LEVEL = 1e-15  # at a level of 0, the end of the bracket would itself be a root
_ROOT_TOLERANCE = 1e-14  # relative; the CDF is too noisy for more digits
_ROOT_STEPS, _STEP_COST = 14, 30  # rough counts: values of the CDF for one root, and other operations for each


def pointwise(space: Workspace, node: Node) -> Node:
    """A node with the same mean, and no operation that draws again. Raises OutOfReach if that cannot be done."""
    node = _with_given_factors_opened(space, _without_draws(space, node))
    for demand in [factor for factor in factors_of(node) if factor.op == "demand"]:
        node = _requested(space, node, demand)
    return same_law(space, node)


def same_law(space: Workspace, node: Node) -> Node:
    """Like `pointwise`, but the whole law is kept, and not only the mean."""

    def rule(part: Node) -> Node | None:
        if part.op == "given":
            return _given(space, same_law(space, part.args[0]), [leaf.value for leaf in part.args[1:]])
        if part.op == "demand":
            time = same_law(space, part.args[0])
            return Demand(law_of(space, time), _exponent(part)).of(time)
        return None

    return rebuilt(_without_draws(space, node), rule)


def _exponent(demand: Node) -> float:
    """The z = 2s/(1 + s) of the skew s: the nearest share F of the places has the share F^z of the demand."""
    return float(2 * demand.args[1].value / (1 + demand.args[1].value))


def _requested(space: Workspace, node: Node, demand: Node) -> Node:
    """Where only the time of a place matters, a request's time is Q(U^(1/z)), and the weight drops out."""
    factors, time = factors_of(node), demand.args[0]
    factors.remove(demand)
    rest = product(factors)
    if space.closure(rebuilt(rest, {time: number(0)}.get).free) & space.closure(time.free):
        return node
    if any(part.op in ("demand", "given") and time in part.walk() for part in rest.walk()):
        return node
    law, exponent = law_of(space, same_law(space, time)), _exponent(demand)
    if law.is_discrete:
        requests = np.diff(law.steps[1] ** exponent, prepend=0)
        return rebuilt(rest, {time: space.listed(requests, law.edges[:-1])[0]}.get)
    level = apply("pow", space.fresh(), constant(1 / exponent)) if exponent else number(0)
    return rebuilt(rest, {time: Quantile(law).of(level)}.get)


def _with_given_factors_opened(space: Workspace, node: Node) -> Node:
    """E(h*E(f | x)) = E(h*f), with new copies of f's other variables. Only where there is no other way."""
    factors = []
    for factor in factors_of(node):
        held = [leaf.value for leaf in factor.args[1:]] if factor.op == "given" else []
        if held and space.dimension(factor.args[0].free, held) + space.dimension(node.free) > _MOST_NESTED_AXES:
            body = same_law(space, factor.args[0])
            names = _redrawn(space, body, held)
            if likelihood(space.spec, held, names) is None:
                factor = _formula_given(space, body, held) or substituted(body, space.copies(names))
        factors.append(factor)
    return product(factors)


def _redrawn(space: Workspace, node: Node, held: Sequence[str]) -> set[str]:
    return space.closure({*redrawn(space.spec, node, held), *node.free}, held)


def _formula_given(space: Workspace, body: Node, held: Sequence[str]) -> Node | None:
    used = space.closure(body.free)
    return exact_given(space, body, [name for name in held if name in used])


def _given(space: Workspace, body: Node, held: Sequence[str]) -> Node:
    """The engine's formula in the held variables, or else an inner quadrature."""
    names = _redrawn(space, body, held)
    if not names:
        return body
    weight = likelihood(space.spec, held, names)
    if weight is not None:  # Bayes' rule
        weighted = _inner_mean(space, apply("mul", body, weight), held)
        return apply("div", weighted, _inner_mean(space, weight, held))
    return _formula_given(space, body, held) or _inner_mean(space, body, held)


def _inner_mean(space: Workspace, body: Node, held: Sequence[str]) -> Node:
    held = [name for name in held if name in space.closure(body.free)]
    mean = InnerMean(space, body, held)
    if mean.dimension + space.dimension(held) > _MOST_NESTED_AXES:
        raise OutOfReach
    return mean.of(*map(variable, held))


def _without_draws(space: Workspace, node: Node) -> Node:
    calls = [part for part in node.walk(random_only=True) if part.op in DRAWS]
    new: dict[Node, Node] = {}
    for group in connected(calls, lambda call: {(call.args[0], name) for name in _drawn_in(space, call)}):
        count = int(space.counts[group[0].args[0].value])
        try:
            if len({call.args[1:] for call in group}) > 1:
                raise OutOfReach
            found = _order_statistics(space, group, count)
            new |= {call: found[call.op] for call in group}
        except OutOfReach:
            new |= _one_by_one(space, group, count)
    return rebuilt(node, new.get)


def _drawn_in(space: Workspace, call: Node) -> set[str]:
    held = [leaf.value for leaf in call.args[2:]]
    names = _redrawn(space, call.args[1], held)
    if likelihood(space.spec, held, names) is not None:
        raise OutOfReach
    return names


def _one_by_one(space: Workspace, calls: list[Node], count: int) -> dict[Node, Node]:
    """Each call as the maximum or minimum of `count` copies of its time."""
    names = set().union(*(_drawn_in(space, call) for call in calls))
    is_mixed = any(_drawn_in(space, call) != names & space.closure(call.args[1].free) for call in calls)
    if count * len(names) > _MOST_COPIES or is_mixed or any(call.op == "distinct" for call in calls):
        raise OutOfReach
    copies = [space.copies(names) for _ in range(count)]
    times = {call: same_law(space, call.args[1]) for call in calls}
    extremes = {}
    for call, time in times.items():
        drawn = [substituted(time, each) for each in copies]
        extremes[call] = apply("max" if call.op == "largest" else "min", *drawn)
    return extremes


def _order_statistics(space: Workspace, calls: list[Node], count: int) -> dict[str, Node]:
    """The largest of n draws is Q(U^(1/n)). Given that, the others are n - 1 draws from below it."""
    wanted = {call.op for call in calls}
    time = same_law(space, calls[0].args[1])
    held = [leaf.value for leaf in calls[0].args[2:] if leaf.value in space.closure(time.free)]
    if not _redrawn(space, time, held):
        return {"largest": time, "smallest": time, "distinct": number(1)}
    law, found = None, None
    if held:
        found = from_common_start(space, time, held, wanted, count)
    elif "distinct" not in wanted:
        found = _of_monotone_time(space, time, wanted, count)
    if not held and not found:
        law = law_of(space, time)
        if law.is_discrete:
            found = discrete_statistics(space, law, wanted, count)
    if found:
        return found
    if "distinct" in wanted:
        raise OutOfReach
    quantile = Quantile(law) if law is not None else _ConditionalQuantile(space, time, held)
    return {op: quantile.of(level, *map(variable, held)) for op, level in _levels(space, wanted, count).items()}


def _levels(space: Workspace, wanted: set[str], count: int) -> dict[str, Node]:
    """The largest and the smallest of `count` uniform draws, as functions of new uniform variables."""
    if "largest" not in wanted:
        return {"smallest": _UniformExtreme(count, is_lowest=True).of(space.fresh())}
    highest = _UniformExtreme(count, is_lowest=False).of(space.fresh())
    below = _UniformExtreme(count - 1, is_lowest=True).of(space.fresh()) if count > 1 else number(1)
    return {"largest": highest, "smallest": apply("mul", highest, below)}


def _of_monotone_time(space: Workspace, time: Node, wanted: set[str], count: int) -> dict[str, Node] | None:
    """A time that rises with its one variable is largest where that is, so its law is not needed."""
    if len(space.closure(time.free)) != 1 or space.dimension(time.free) != 1:
        return None
    (name,), cube = time.free, space.cube(time.free)
    if cube.weight.random or direction(time, variable(name), space.spec) != 1:
        return None
    ops = {"largest": "largest", "smallest": "smallest"}
    if space.spec.variables[name].mean is not None:  # an exponential variable falls along its axis
        ops = {"largest": "smallest", "smallest": "largest"}
    levels = _levels(space, {ops[op] for op in wanted}, count)
    along_axis = substituted(time, cube.values)
    return {op: substituted(along_axis, {cube.axes[0]: levels[ops[op]]}) for op in wanted}


class _UniformExtreme(Tabulated):
    """The highest of n uniform draws, U^(1/n), or the lowest, 1 - U^(1/n), with all its digits."""

    cost = 12  # operations for each element, roughly

    def __init__(self, count: int, is_lowest: bool) -> None:
        self._count, self._is_lowest = count, is_lowest

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        if self._is_lowest:  # from 1 - U, so that the end at which the time is least lies where floats are dense
            return -np.expm1(np.log1p(-np.minimum(args[0], _BELOW_ONE)) / self._count)
        return args[0] ** (1 / self._count)


class _ConditionalQuantile(Tabulated):
    """The least t with P(time <= t | held) >= level."""

    hides_kinks = True

    def __init__(self, space: Workspace, time: Node, held: list[str]) -> None:
        low, high, spread = extent(space, time)
        if not high - low <= _WIDEST_RANGE * spread:
            raise OutOfReach
        margin = (high - low) / _MARGIN_PARTS
        self._ends = low - margin, high + margin
        threshold = space.fresh(*self._ends)
        self._names = [*held, threshold.value]
        cdf = _conditional_cdf(space, time, threshold, self._names)
        self._cdf = space.cube((), self._names).plain(cdf)
        self.is_uncertain = any(table.is_uncertain for table in self._cdf.tables)
        self.cost = _ROOT_STEPS * (self._cdf.cost + _STEP_COST)

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        shape = np.broadcast_shapes(*map(np.shape, args))
        level, *held = (np.broadcast_to(values, shape).ravel() for values in args)
        level = np.clip(level, _LEAST_LEVEL, 1 - LEVEL_ERROR)

        def excess(which: np.ndarray, times: np.ndarray) -> np.ndarray:
            limits.check_time()
            draws = dict(zip(self._names, [*(values[which] for values in held), times], strict=True))
            off = self._cdf.evaluation(draws, shift=shift).value(self._cdf.node) - level[which]
            return np.where(np.abs(off) < LEVEL_ERROR * level[which], 0, off)

        low, high = (np.full(len(level), end) for end in self._ends)
        return crossing(excess, (low, high), (-level, 1 - level), _ROOT_TOLERANCE).reshape(shape)


def _conditional_cdf(space: Workspace, time: Node, threshold: Node, held: list[str]) -> Node:
    """A maximum of independent parts has the product of their CDFs, and a move is within t if it is within reach."""
    groups = connected(time.args, lambda arg: space.closure(arg.free, held)) if time.op == "max" else []
    if len(groups) > 1:
        parts = (group[0] if len(group) == 1 else apply("max", *group) for group in groups)
        return product(_conditional_cdf(space, part, threshold, held) for part in parts)
    if time.op == "move" and not any(arg.random for arg in time.args[1:]):
        distance, speed, rate = time.args
        low, high, _ = extent(space, distance)
        margin = (high - low) / _MARGIN_PARTS
        reach = space.fresh(low - margin, high + margin)
        cdf = _conditional_cdf(space, distance, reach, [*held[:-1], reach.value])
        # In the time t, a move reaches a*t^2/4 if t <= 2v/a, and otherwise v*(t - v/a).
        ramps = apply("div", speed, rate)
        slow = apply("mul", constant(0.25), rate, threshold, apply("abs", threshold))
        fast = apply("mul", speed, subtract(threshold, ramps))
        reached = apply("if", apply("le", threshold, apply("add", ramps, ramps)), slow, fast)
        kept = apply("min", apply("max", reached, constant(low - margin)), constant(high + margin))
        return substituted(cdf, {reach.value: kept})
    return _given(space, indicator(apply("le", time, threshold)), held)
