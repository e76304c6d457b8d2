"""Reduction: a part whose variables occur nowhere else is one variable, with a law of its own."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from fractions import Fraction
from math import floor

import numpy as np

from casegen._base import limits
from casegen._numeric.effort import Budget, OutOfReach
from casegen._numeric.exact import exact_cdf, is_piecewise_linear, is_small
from casegen._numeric.hazards import require_finite
from casegen._numeric.integrand import Integrand, Table
from casegen._numeric.law import Density, Law, Quantile
from casegen._numeric.nested import Quadrature, Sweep
from casegen._numeric.panels import EPSILON, Panels
from casegen._numeric.roots import least
from casegen._numeric.workspace import MOST_LISTED, Workspace, constant, indicator, rebuilt, variable
from casegen._syntax.operations import CONDITIONS
from casegen._syntax.tree import Node, apply, number

_JOINED = ("add", "mul", "max", "min")  # any of their arguments together make a part
_FEW_OUTCOMES = 10_000


def reduced(space: Workspace, node: Node, fitted: bool = True) -> Node:
    """`node` with its discrete parts merged, and its continuous ones too if at most two dimensions then remain.

    Exact laws are preferred. If `fitted`, a part in two variables may also get its law by quadrature.
    """
    if space.size(node.free) > _FEW_OUTCOMES:
        node = _with_parts(space, node, lambda part: _is_listable(space, part), lambda part: _stand_in(space, part))
    tests: list[Callable[[Node], bool]] = [lambda part: _may_be_exact(space, part)]
    if fitted and not space.effort.is_rough:
        tests.append(lambda part: space.dimension(_planned(space, part, tests[0]).free) <= 2)
    for test in tests:
        if space.dimension(node.free) > 2 >= space.dimension(_planned(space, node, test).free):
            try:
                return _with_parts(space, node, test, lambda part: _stand_in(space, part))
            except OutOfReach:
                break
    return node


def may_reduce(space: Workspace, node: Node) -> bool:
    """Whether exact laws promise to leave two dimensions at most."""
    return space.dimension(_planned(space, node, lambda part: _may_be_exact(space, part)).free) <= 2


def _is_listable(space: Workspace, part: Node) -> bool:
    return not space.dimension(part.free) and space.size(part.free) <= MOST_LISTED


def _may_be_exact(space: Workspace, part: Node) -> bool:
    laws = space.spec.with_earlier(part.free)
    is_bounded = all(law.upper is not None and not law.discrete for law in laws)
    return is_bounded and is_piecewise_linear(part) and is_small(space, part)


def _planned(space: Workspace, node: Node, test: Callable[[Node], bool]) -> Node:
    """What would be left, with placeholders for the parts."""
    return _with_parts(space, node, test, lambda part: space.fresh())


def _with_parts(space: Workspace, node: Node, test: Callable[[Node], bool], stand_in: Callable[[Node], Node]) -> Node:
    """Replace each largest part that passes the test."""
    done: set[Node] = set()
    while True:
        for part, rest in _candidates(space, node, test):
            if len(space.closure(part.free)) > 1 and part not in done and space.closure(part.free).isdisjoint(
                space.closure(rest(number(0)).free)
            ) and test(part):  # fmt: skip
                node = rest(stand_in(part))
                done.add(part)
                break
        else:
            return node


def _candidates(
    space: Workspace, node: Node, test: Callable[[Node], bool]
) -> Iterator[tuple[Node, Callable[[Node], Node]]]:
    """Parts, the outermost first, each with a function that gives `node` with something else in its place."""
    for part in node.walk(random_only=True):
        limits.check_time()
        if part.op in CONDITIONS or not part.args:
            continue
        yield part, lambda new, old=part: rebuilt(node, {old: new}.get)  # type: ignore[misc]
        if part.op in _JOINED and len(part.args) > 2:
            outside = space.closure(rebuilt(node, {part: number(0)}.get).free)
            own = [arg for arg in part.args if arg.random and test(arg)]
            for _ in part.args:
                taken = outside.union(*(space.closure(arg.free) for arg in part.args if arg not in own))
                own = [arg for arg in own if taken.isdisjoint(space.closure(arg.free))]
            others = tuple(arg for arg in part.args if arg not in own)
            if len(own) > 1 and others:
                yield (
                    part.with_args(tuple(own)),
                    lambda new, old=part, kept=others: rebuilt(node, {old: old.with_args((new, *kept))}.get),  # type: ignore[misc]
                )


def _stand_in(space: Workspace, part: Node) -> Node:
    law = law_of(space, part)
    if law.is_discrete:
        return space.listed(law.steps[1] - law.steps[0], law.edges[:-1])[0]
    if law.errors is None and not law.is_atom.any():
        return space.fresh(law.edges[0], law.edges[-1], Density(law).of)
    return Quantile(law).of(space.fresh())


def law_of(space: Workspace, time: Node) -> Law:
    """By listing, from the engine, or else by quadrature. Raises OutOfReach with more than two dimensions left."""
    if time not in space.laws:
        space.laws[time] = None
        space.laws[time] = _new_law(space, time)
    if not isinstance(law := space.laws[time], Law):
        raise OutOfReach
    return law


def _new_law(space: Workspace, time: Node) -> Law:
    if not space.dimension(time.free):
        return _listed_law(space, time)
    low, high, spread = extent(space, time)
    if _may_be_exact(space, time) and (pieces := exact_cdf(space, time, Fraction(min(floor(low * 1.01), 0)))):
        return Law.of_pieces(pieces)
    for test in (_is_listable, _may_be_exact):
        if space.dimension(time.free) > 2 or (test is _is_listable and space.size(time.free) > 1):
            time = _with_parts(space, time, lambda p: p != time and test(space, p), lambda p: _stand_in(space, p))  # noqa: B023
    if space.dimension(time.free) > 2 or not high - low <= 1e4 * spread:
        raise OutOfReach
    margin = (high - low) / 61
    law = _fitted_law(space, time, low - margin, high + margin)
    is_cut_off = law.edges[-1] < high - margin or law.edges[0] > low + margin
    return replace(law, is_unbounded=is_cut_off)


def _listed_law(space: Workspace, time: Node) -> Law:
    if space.size(time.free) > MOST_LISTED:
        time = _with_parts(space, time, lambda p: p != time and _is_listable(space, p), lambda p: _stand_in(space, p))
    integrand = space.cube(time.free, lists=True).plain(time)
    if integrand.axes or integrand.count > MOST_LISTED:
        raise OutOfReach
    draws, chances = integrand.rows(0, integrand.count)
    times = np.broadcast_to(integrand.evaluation(draws).value(integrand.node), chances.shape)
    require_finite(times, time)
    return Law.of_atoms(times, chances)


def extent(space: Workspace, time: Node) -> tuple[float, float, float]:
    """The least and the greatest time that a search finds, and the width of the middle 98% of some draws."""
    integrand = space.cube(time.free).plain(time)
    rounds = 10 if space.effort.is_rough else 40
    low, high = (
        least(integrand.at, integrand.dimension, rounds)[1],
        -least(lambda x: -integrand.at(x), integrand.dimension, rounds)[1],
    )
    times = integrand.at(np.random.default_rng(0).random((integrand.dimension, 4096)))
    require_finite(times, time)
    return low, high, float(np.ptp(np.quantile(times, [0.01, 0.99])))


class InnerMean(Table):
    """The mean of `node` over its other variables, by quadrature, as a function of the `held` ones."""

    cost = 2000
    is_uncertain = True

    def __init__(self, space: Workspace, node: Node, held: Collection[str]) -> None:
        self._held = list(held)
        self._integrand = space.cube(node.free, held, lists=True).weighted(node)
        self._tolerance, self._budget = space.effort.tolerance, Budget(space.effort.work)
        self.dimension = len(self._integrand.axes)

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        shape = np.broadcast_shapes(*map(np.shape, args))
        held = {name: np.broadcast_to(values, shape).ravel() for name, values in zip(self._held, args, strict=True)}
        integrand = replace(self._integrand, shift=shift)
        found = Quadrature(integrand, integrand.axes, self._tolerance, self._budget).means(held, int(np.prod(shape)))
        return (found.values + shift * found.errors).reshape(shape)


class _Fit(Sweep):
    """Keeps the polynomial on each panel that the sweep accepts."""

    for_interpolation = True

    def __init__(self, quadrature: Quadrature) -> None:
        super().__init__(quadrature, {}, 1)
        self.kept: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def _accept(self, panels: Panels, owners: np.ndarray, is_done: np.ndarray, parts: tuple[np.ndarray, ...]) -> None:
        super()._accept(panels, owners, is_done, parts)
        noise = np.maximum(panels.samples.errors[:, 2:-2].max(axis=1), 4 * EPSILON * panels.values.max(axis=1))
        errors = 2 * panels.tail + noise + np.where(panels.width < 1e-6, panels.surprises.max(axis=1), 0)
        self.kept.append((panels.low[is_done], panels.coefficients[is_done], errors[is_done]))


def _fitted_law(space: Workspace, time: Node, low: float, high: float) -> Law:
    """P(time <= t), with t as one more axis outside the others, so that its kinks are found like any others."""
    threshold = space.fresh(low, high)
    within = indicator(apply("le", time, threshold))
    integrand = space.cube(within.free, lists=True).weighted(within)
    axis = integrand.axes[-1]
    if len(integrand.axes) > 3 or any(table.is_uncertain for table in integrand.tables):
        raise OutOfReach
    if integrand.outcomes:
        place = apply("add", constant(low), apply("mul", constant(high - low), variable(axis)))
        integrand = Integrand(InnerMean(space, within, [threshold.value]).of(place), (axis,))
    axes = (axis, *integrand.axes[:-1])
    fit = _Fit(Quadrature(integrand, axes, 10 * space.effort.tolerance, Budget(space.effort.work)))
    with np.errstate(all="ignore"):
        require_finite(fit.run().values, time)
    starts, coefficients, errors = map(np.concatenate, zip(*fit.kept, strict=True))
    order = np.argsort(starts)
    edges, coefficients, errors = low + (high - low) * np.append(starts[order], 1), coefficients[order], errors[order]
    at_start = coefficients @ (-1.0) ** np.arange(coefficients.shape[1])
    if coefficients[0, 0] > 1e-12 or abs(coefficients[-1, 0] - 1) > 1e-12 + 100 * errors[-1]:
        raise OutOfReach  # the search has missed a part of the range
    first = int(np.argmax(coefficients[:, 0] > 0))
    last = max(int(np.flatnonzero(at_start < 1 - 2 * errors - 1e-14).max(initial=first)) + 2, first + 1)
    last = min(last, len(errors))
    kept = (
        np.append(edges[first : last - 1], [edges[last - 1]] * 2)
        if at_start[last - 1] >= 1 - 2 * errors[last - 1] - 1e-14
        else edges[first : last + 1]
    )
    return Law(kept, coefficients[first:last].T.copy(), errors[first:last])
