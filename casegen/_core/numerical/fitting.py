"""Conditional means and laws by quadrature, where the engine has no formula."""

from collections.abc import Collection
from dataclasses import replace
from functools import reduce

import numpy as np

from casegen._core.numerical.effort import MOST_AXES, OutOfReach
from casegen._core.numerical.hazards import require_finite
from casegen._core.numerical.integrand import Integrand, Tabulated
from casegen._core.numerical.law import FittedLaw
from casegen._core.numerical.quadrature.nested import OuterAxis, Quadrature
from casegen._core.numerical.quadrature.panels import AT_NODES, EPSILON, KINK_RESOLUTION, Cuts, Panels
from casegen._core.numerical.quadrature.roots import least
from casegen._core.numerical.workspace import Workspace, constant, indicator, variable
from casegen._core.syntax.tree import Node, apply

_PILOT_DRAWS = 1 << 13  # they locate a level of the CDF to about 0.005
_BULK = [0.01, 0.99]  # the spread is measured between these quantiles, so that a long tail does not widen it
_SEARCH_ROUNDS, _ROUGH_SEARCH_ROUNDS = 40, 10  # for the ends of a range; more rounds give more of their digits

_FIT_LOOSENING = 30  # times the tolerance, as a polynomial's values are less accurate than its integral
_NARROW_PANEL = 1e-6  # one this narrow may have been accepted with a jump at its end, which only a probe sees
_LEAST_CHANCE = 1e-13  # a smaller difference of two levels is the error of their quadratures
_WIDEST_RANGE = 1e4  # times the spread; a time with a wider range is taken to have no bound
_MARGIN_PARTS = 61  # the range is widened by one part in so many, so that the fit shows the CDF at 0 and at 1
_NEARLY_ZERO, _NEARLY_ONE = 1e-12, 3e-14  # how far the CDF may be from those, by rounding


def pilot(space: Workspace, time: Node) -> tuple[np.ndarray, np.ndarray]:
    """A few thousand draws of the time in order, and the share of the draws up to each."""
    cube = space.cube(time.free)
    points = np.random.default_rng(0).random((cube.plain(time).dimension, _PILOT_DRAWS))
    times, weights = (cube.plain(node).at(points) for node in (time, cube.weight))
    require_finite(times, time)
    order = np.argsort(times, kind="stable")
    return times[order], np.cumsum(weights[order]) / weights.sum()


def extent(space: Workspace, time: Node, inset: float = 0) -> tuple[float, float, float]:
    """The least and the greatest time that a search finds, and the width of the middle 98% of some draws.

    The search stays away from the ends of each range, by `inset` times its width.
    """
    integrand = space.cube(time.free).plain(time)
    rounds = _ROUGH_SEARCH_ROUNDS if space.effort.is_rough else _SEARCH_ROUNDS

    def times(points: np.ndarray) -> np.ndarray:
        return integrand.at(np.clip(points, inset, 1 - inset))

    low = least(times, integrand.dimension, rounds)[1]
    high = -least(lambda points: -times(points), integrand.dimension, rounds)[1]
    drawn, _ = pilot(space, time)
    return low, high, float(np.ptp(np.quantile(drawn, _BULK)))


class InnerMean(Tabulated):
    """The mean of `node` over its other variables, by quadrature, as a function of the `held` ones."""

    cost = 2000  # operations for each element, roughly: each is a whole quadrature
    is_uncertain = True
    hides_kinks = True

    def __init__(self, space: Workspace, node: Node, held: Collection[str]) -> None:
        self._held = list(held)
        self._integrand = space.cube(node.free, held, lists=True).weighted(node)
        self._tolerance, self._budget = space.effort.tolerance, space.budget
        self.dimension = len(self._integrand.axes)

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        shape = np.broadcast_shapes(*map(np.shape, args))
        held = {name: np.broadcast_to(values, shape).ravel() for name, values in zip(self._held, args, strict=True)}
        integrand = replace(self._integrand, shift=shift)
        found = Quadrature(integrand, integrand.axes, self._tolerance, self._budget).means(held, int(np.prod(shape)))
        return (found.values + shift * found.errors).reshape(shape)


class _Fit(OuterAxis):
    """Keeps the polynomial on each panel that the sweep accepts."""

    for_interpolation = True

    def __init__(self, quadrature: Quadrature) -> None:
        super().__init__(quadrature, {}, 1)
        self.kept: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self.kinks: list[float] = []

    def _kinks(self, panels: Panels, owners: np.ndarray, among: np.ndarray) -> Cuts:
        cuts = super()._kinks(panels, owners, among)
        self.kinks += cuts[1].tolist()
        return cuts

    def _accept(self, panels: Panels, owners: np.ndarray, is_done: np.ndarray, parts: tuple[np.ndarray, ...]) -> None:
        super()._accept(panels, owners, is_done, parts)
        noise = np.maximum(panels.samples.errors[:, AT_NODES].max(axis=1), 4 * EPSILON * panels.values.max(axis=1))
        at_ends = np.where(panels.width < _NARROW_PANEL, panels.probe_misfits.max(axis=1), 0)
        errors = 2 * panels.tail + noise + at_ends
        self.kept.append((panels.low[is_done], panels.coefficients[is_done], errors[is_done]))


def fitted_part(space: Workspace, time: Node, low: float, high: float) -> FittedLaw:
    """P(time <= t) from `low` to `high`. With t as one more axis, outermost, its kinks are found like any others."""
    threshold = space.fresh(low, high)
    within = indicator(apply("le", time, threshold))
    integrand = space.cube(within.free, lists=True).weighted(within)
    *inner, axis = integrand.axes
    most_inner = 1 if space.effort.is_rough else MOST_AXES
    if len(inner) > most_inner or any(table.is_uncertain for table in integrand.tables):
        raise OutOfReach
    if integrand.outcomes:
        place = apply("add", constant(low), apply("mul", constant(high - low), variable(axis)))
        integrand, inner = Integrand(InnerMean(space, within, [threshold.value]).of(place), (axis,)), []
    fit = _Fit(Quadrature(integrand, (axis, *inner), _FIT_LOOSENING * space.effort.tolerance, space.budget))
    require_finite(fit.run().values, time)
    starts, coefficients, errors = map(np.concatenate, zip(*fit.kept, strict=True))
    order = np.argsort(starts, kind="stable")
    edges = low + (high - low) * np.append(starts[order], 1)
    kinks = low + (high - low) * np.array(fit.kinks)
    times, counts = np.unique(pilot(space, time)[0], return_counts=True)
    law = FittedLaw(edges, coefficients[order].T.copy(), errors[order], kinks=kinks)
    return reduce(_with_atom, times[counts > 1], law)


def _with_atom(law: FittedLaw, atom: float) -> FittedLaw:
    """With an edge exactly at a value that was drawn twice, so that a comparison with it can tie.

    Where an atom is also a kink, the fit closes in on it and leaves the jump inside one tiny panel. That goes.
    """
    assert law.errors is not None
    is_near = np.abs(law.edges - atom) <= KINK_RESOLUTION * np.ptp(law.edges)
    after = int(np.searchsorted(law.edges, atom))
    ends = [edge for edge in (after - 1, after) if 0 < edge < len(law.edges) - 1 and is_near[edge]]
    if not ends:
        return law
    edges, gone = law.edges.copy(), ends[:-1]
    edges[ends] = atom
    return FittedLaw(
        np.delete(edges, gone), np.delete(law.coefficients, gone, 1), np.delete(law.errors, gone), law.kinks
    )


def stepped_law(space: Workspace, time: Node, low: float, high: float) -> FittedLaw:
    """Of a time that takes the whole numbers from `low` to `high`."""
    threshold, times = space.fresh(low, high), np.arange(low, high + 1)
    levels = InnerMean(space, indicator(apply("le", time, threshold)), [threshold.value])(0, times)
    chances = np.diff(levels, prepend=0)
    is_taken = chances > _LEAST_CHANCE
    return FittedLaw.of_atoms(times[is_taken], chances[is_taken])


def fitted_law(space: Workspace, time: Node, low: float, high: float, spread: float) -> FittedLaw:
    """The whole law of a time with this `extent`, without the panels on which the CDF is 0 or 1."""
    if not 0 < high - low <= _WIDEST_RANGE * spread:
        raise OutOfReach
    margin = (high - low) / _MARGIN_PARTS
    law = fitted_part(space, time, low - margin, high + margin)
    assert law.errors is not None
    means = law.coefficients[0]
    is_complete = law.steps[1] >= 1 - 2 * law.errors - _NEARLY_ONE
    if means[0] > _NEARLY_ZERO or not is_complete[-1]:
        raise OutOfReach  # the search has missed a part of the range
    first = int(np.argmax(means > 0))
    last = int(np.flatnonzero(~is_complete).max(initial=-1)) + 1
    edges = np.append(law.edges[first : last + 1], law.edges[last])  # the last piece is a point, where the CDF is 1
    return FittedLaw(edges, law.coefficients[:, first : last + 1], law.errors[first : last + 1], law.kinks)
