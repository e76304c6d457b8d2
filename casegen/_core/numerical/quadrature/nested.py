"""Nested adaptive Gauss-Legendre quadrature, for many integrals at once, cut at every kink and jump.

Along the innermost axis, a panel is cut where a switch changes sign. Each level hands its switches outward, as their
values at both ends and their extremes: where one of these changes sign, a kink enters, leaves or touches the range.

SciPy's `quad` and `nquad` call the function for one point at a time, and must be told where its kinks are.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from casegen._core.numerical.effort import Budget
from casegen._core.numerical.integrand import Integrand
from casegen._core.numerical.quadrature.ends import Finished, SingularEnds
from casegen._core.numerical.quadrature.panels import (
    AT_NODES,
    EPSILON,
    KINK_RESOLUTION,
    NARROW,
    Cuts,
    Panels,
    Samples,
    sample_places,
)
from casegen._core.numerical.quadrature.roots import crossing

_AT_ONCE = 1024  # panels; more take more memory, and fewer take more calls of NumPy
_PLAIN_BATCHES = 32  # with no axis a row is one value, and not a panel of samples, so a batch has this many times more

# The work that is charged to the budget, beside that of the integrand.
_BOOKKEEPING = 40  # operations for each sample
_ROUND_OVERHEAD = 4000  # a round costs as much as this many more samples
_SWITCH_COST = 20  # operations for each switch and sample

_INNER_TIGHTENING = 3  # an inner integral is this much more accurate, as its error is noise to the outer one
_LEAST_TOLERANCE = 2e-14  # about a hundred roundings; a tighter one might never be met
_SUM_ROUNDING = 16 * EPSILON  # of the integral of the absolute value
_LEAST_SCALE = 1e-280  # keeps the allowed error above zero where the function vanishes
_LEAST_ALLOWANCE = 1 / 32  # panels split the tolerance by width, but none gets less, or a singular one would never do
_INHERITED_MARGIN = 4  # cutting cannot get below the errors of the samples, so this multiple of them is allowed
_EVENT_MARGIN = 3  # a kink located to within h leaves an error of about h^2, so h is this times sqrt(tolerance)
_QUICK_ROOT_STEPS = 10  # mostly enough for the root of a smooth switch, and too few for a jump

# Widths of a panel, relative to its upper end.
_NARROWEST_CUT = 1e-12  # in a narrower one, rounding moves the nodes too far
_NARROWEST_SINGULAR = 1e-10  # an end is extrapolated from samples far nearer to it than the width
_NARROWEST_VOID = 1e-9  # a narrower one with no finite value may be only a point, seen through rounding
_NARROWEST = 1e-120  # absolute, since next to zero the relative limits would never end the cutting

_SPIKE_PARTS = 100  # a panel that cannot be resolved matters if it may hold one part in so many of the integral
_SPIKE_HEIGHT = 30  # times the median on the panel; a higher value is taken for a pole


@dataclass(frozen=True)
class Quadrature:
    """Integrates along `axes`, the outermost first. A result that is not finite means that there is no integral."""

    integrand: Integrand
    axes: tuple[str, ...]
    tolerance: float
    budget: Budget

    def means(self, held: Mapping[str, np.ndarray], count: int) -> Samples:
        """The mean over the axes and the outcomes, for each of `count` values of the `held` variables."""
        batch = _AT_ONCE if self.axes else _AT_ONCE * _PLAIN_BATCHES
        step = max(batch // count, 1)
        parts = []
        for first in range(0, self.integrand.count, step):
            draws, chances = self.integrand.rows(first, first + step)
            grid = {name: np.repeat(values, count) for name, values in draws.items()}
            grid |= {name: np.tile(values, len(chances)) for name, values in held.items()}
            found = self._integrals(grid, count * len(chances), watch=False)
            parts.append([chances @ each.reshape(-1, count) for each in (found.values, found.errors, found.sizes)])
        values, errors, sizes = np.sum(parts, axis=0)
        return Samples(values, errors + _SUM_ROUNDING * sizes, sizes, np.empty((0, count)), [], np.empty(0, bool))

    def _integrals(self, held: Mapping[str, np.ndarray], count: int, watch: bool = True) -> Samples:
        with np.errstate(all="ignore"):
            if not self.axes:
                return self._evaluated(held, (count,), watch)
            parts = []
            for first in range(0, count, _AT_ONCE):
                some = {name: values[first : first + _AT_ONCE] for name, values in held.items()}
                parts.append(OuterAxis(self, some, min(count - first, _AT_ONCE)).run())
        return parts[0].with_arrays(lambda key: np.concatenate([getattr(part, key) for part in parts], axis=-1))

    def _evaluated(self, draws: Mapping[str, np.ndarray], shape: tuple[int, ...], watch: bool = True) -> Samples:
        evaluation = self.integrand.evaluation(draws, watch)
        values = np.broadcast_to(evaluation.value(self.integrand.node), shape).astype(float)
        switches = np.empty((len(evaluation.switches), *shape))
        for row, switch in zip(switches, evaluation.switches, strict=True):
            row[...] = switch.values
        self.budget.spend(self.integrand.cost + _SWITCH_COST * len(switches), values.size)
        is_staircase = np.array([switch.is_staircase for switch in evaluation.switches], bool)
        free = [switch.free for switch in evaluation.switches]
        return Samples(values, np.zeros(shape), np.abs(values), switches, free, is_staircase)

    def sampled(self, held: Mapping[str, np.ndarray], places: np.ndarray) -> Samples:
        """The integrals over the inner axes, at a row of `places` on the outermost for each of the `held` values."""
        draws = {**{name: values[:, None] for name, values in held.items()}, self.axes[0]: places}
        if len(self.axes) == 1:
            return self._evaluated(draws, places.shape)
        tolerance = max(self.tolerance / _INNER_TIGHTENING, _LEAST_TOLERANCE)
        inner = replace(self, axes=self.axes[1:], tolerance=tolerance)
        flat = {name: np.broadcast_to(values, places.shape).ravel() for name, values in draws.items()}
        found = inner._integrals(flat, places.size)

        def by_panel(key: str) -> np.ndarray:
            array = getattr(found, key)
            return array.reshape(*array.shape[:-1], *places.shape)

        return found.with_arrays(by_panel)


class OuterAxis:
    """The integrals along the outermost axis of a quadrature, for `count` values of the `held` variables."""

    for_interpolation = False

    def __init__(self, quadrature: Quadrature, held: Mapping[str, np.ndarray], count: int) -> None:
        self._quadrature = quadrature
        self._held = held
        self._count = count
        self._values, self._errors, self._sizes = np.zeros((3, count))
        self._pieces: list[tuple[np.ndarray, np.ndarray]] = []

    def run(self) -> Samples:
        """Start with one panel for each integral, its owner, and cut the panels until all are accepted."""
        pending = deque([(np.arange(self._count), np.zeros(self._count), np.ones(self._count))])
        first = None
        while pending:
            owners, low, high = pending.popleft()
            is_open = np.isfinite(self._values[owners]) & (high > low)
            if not is_open.any():
                continue
            owners, low, high = owners[is_open], low[is_open], high[is_open]
            places = sample_places(low, high)
            self._quadrature.budget.spend(_BOOKKEEPING, places.size + _ROUND_OVERHEAD)
            heights = None if first is None else first.heights[:, owners]
            panels = Panels(low, high, places, self._sampled(owners, places), self._quadrature.axes[0], heights)
            if first is None:
                first, least, most = panels, panels.switches[:, :, 0].copy(), panels.switches[:, :, 0].copy()
            np.fmin.at(least.T, owners, np.fmin.reduce(panels.switches, axis=2).T)
            np.fmax.at(most.T, owners, np.fmax.reduce(panels.switches, axis=2).T)
            parents, low, high = panels.cut(self._settle(panels, owners))
            for start in range(0, len(parents), _AT_ONCE):
                some = slice(start, start + _AT_ONCE)
                pending.append((owners[parents[some]], low[some], high[some]))
        assert first is not None
        return self._result(first, least, most)

    def _sampled(self, owners: np.ndarray, places: np.ndarray, switches_only: bool = False) -> Samples:
        quadrature = replace(self._quadrature, tolerance=np.inf) if switches_only else self._quadrature
        return quadrature.sampled({name: values[owners] for name, values in self._held.items()}, places)

    def _settle(self, panels: Panels, owners: np.ndarray) -> Cuts:
        """Add up the panels that are good enough, and say where to cut the others."""
        is_wide = panels.width > np.maximum(_NARROWEST_CUT * panels.high, _NARROWEST)
        # A panel with no finite value passes its NaN or infinity on to the integral.
        is_void = ~panels.is_finite.any(axis=1) & (panels.width > _NARROWEST_VOID * panels.high)
        np.add.at(self._values, owners[is_void], np.abs(panels.samples.values[is_void, AT_NODES]).max(axis=1))
        is_wide &= ~is_void
        cuts, is_cut = self._cuts_at_features(panels, owners, is_wide)

        areas, sizes = panels.integral(panels.samples.values), panels.integral(panels.samples.sizes)
        errors, inherited = panels.errors(self.for_interpolation), panels.integral(panels.samples.errors)
        scale = (self._sizes + np.bincount(owners, sizes, self._count))[owners]
        allowed = self._quadrature.tolerance * (scale + _LEAST_SCALE) * np.maximum(panels.width, _LEAST_ALLOWANCE)
        inherited += panels.rounding()
        allowed += _INHERITED_MARGIN * inherited
        is_rough = (errors > allowed) & ~panels.is_noise() & ~is_cut & ~is_void
        for done, found, found_errors in self._finished_ends(panels, owners, is_rough, allowed):
            areas[done], errors[done], is_rough[done] = found, found_errors, False
            sizes[done] = np.maximum(sizes[done], np.abs(found))
        cuts.append(panels.refinements(is_rough & is_wide))
        is_done = ~is_cut & ~(is_rough & is_wide)
        # What is still rough at the narrowest width is unknown, and infinite if it is a spike and much of the whole.
        is_stuck = is_done & is_rough
        errors[is_stuck] = (panels.width * np.abs(panels.values).max(axis=1))[is_stuck]
        for k in np.flatnonzero(is_stuck & (errors > scale / _SPIKE_PARTS)):
            heights = np.abs(panels.values[k])
            if heights.max() > _SPIKE_HEIGHT * np.median(heights) > 0:
                areas[k] = np.inf
        self._accept(panels, owners, is_done, (areas, errors + inherited, sizes))
        return np.concatenate([panel for panel, _ in cuts]), np.concatenate([place for _, place in cuts])

    def _cuts_at_features(self, panels: Panels, owners: np.ndarray, among: np.ndarray) -> tuple[list[Cuts], np.ndarray]:
        """The cuts at kinks, dips, holes and events, and which panels get one. A panel is cut for one kind only."""
        cuts = [self._kinks(panels, owners, among)]
        is_cut = np.zeros(len(owners), bool)
        is_cut[cuts[0][0]] = True
        events = partial(panels.events, _EVENT_MARGIN * self._quadrature.tolerance**0.5)
        # A CDF cannot hide a bump between two nodes, as it never comes down again.
        finders = (panels.holes,) if self.for_interpolation else (panels.dips, panels.holes, events)
        for finder in finders:
            panel, place = finder()
            is_wanted = among[panel] & ~is_cut[panel]
            cuts.append((panel[is_wanted], place[is_wanted]))
            is_cut[panel[is_wanted]] = True
        return cuts, is_cut

    def _accept(self, panels: Panels, owners: np.ndarray, is_done: np.ndarray, parts: tuple[np.ndarray, ...]) -> None:
        for total, part in zip((self._values, self._errors, self._sizes), parts, strict=True):
            total += np.bincount(owners[is_done], part[is_done], self._count)
        is_piece = is_done & (panels.width > KINK_RESOLUTION)
        self._pieces.append((owners[is_piece], panels.signatures()[is_piece]))

    def _kinks(self, panels: Panels, owners: np.ndarray, among: np.ndarray) -> Cuts:
        """A switch whose root is slow to find has a jump there, which another switch usually locates at once."""
        changes = panels.changes(among)
        roots = self._roots(panels, owners, changes, give_up_after=_QUICK_ROOT_STEPS)
        is_found = ~np.isnan(roots)
        is_left = ~np.isin(changes[1], changes[1][is_found])
        roots[is_left] = self._roots(panels, owners, tuple(each[is_left] for each in changes))
        return changes[1][is_found | is_left], roots[is_found | is_left]

    def _roots(
        self, panels: Panels, owners: np.ndarray, changes: tuple[np.ndarray, ...], give_up_after: int | None = None
    ) -> np.ndarray:
        switch, panel, place, level = changes

        def excess(which: np.ndarray, at: np.ndarray) -> np.ndarray:
            found = self._sampled(owners[panel[which]], at[:, None], switches_only=True).switches
            return found[panels.moving[switch[which]], np.arange(len(which)), 0] - level[which]

        ends = panels.places[panel, place], panels.places[panel, place + 1]
        values = panels.switches[switch, panel, place] - level, panels.switches[switch, panel, place + 1] - level
        return np.clip(crossing(excess, ends, values, give_up_after=give_up_after), *ends)

    def _finished_ends(
        self, panels: Panels, owners: np.ndarray, is_rough: np.ndarray, allowed: np.ndarray
    ) -> Iterator[Finished]:
        if self.for_interpolation or not is_rough.any():
            return

        def ends(which: np.ndarray) -> SingularEnds:
            return SingularEnds(panels, which, lambda some, places: self._sampled(owners[some], places))

        is_singular = is_rough & (panels.singular_ends != 0) & (panels.width > _NARROWEST_SINGULAR * panels.high)
        is_bounded = panels.probe_misfits.max(axis=1) < np.ptp(panels.values, axis=1)
        roots = np.flatnonzero(is_singular & is_bounded & (panels.width > NARROW))
        if roots.size:
            yield ends(roots).as_root(allowed[roots])
        powers = np.flatnonzero(is_singular & (panels.width <= NARROW))
        if powers.size:
            yield ends(powers).as_power(allowed[powers], is_outer=len(self._quadrature.axes) > 1)

    def _result(self, first: Panels, least: np.ndarray, most: np.ndarray) -> Samples:
        """The integrals, with each switch at both ends and at its extremes, and a hash of the pieces that were met."""
        samples, moving = first.samples, first.moving
        switches = np.concatenate([samples.switches[:, :, 0], first.switches[:, :, -1], least, most])
        rows = np.concatenate([np.arange(len(samples.free)), np.tile(moving, 3)]).astype(int)
        owners, hashes = map(np.concatenate, zip(*self._pieces, strict=True))
        _, distinct = np.unique(hashes + owners.astype(np.uint64), return_index=True)
        signatures = np.zeros(self._count, np.uint64)
        np.add.at(signatures, owners[distinct], hashes[distinct])
        free = [samples.free[row] for row in rows]
        return Samples(self._values, self._errors, self._sizes, switches, free, samples.is_staircase[rows], signatures)
