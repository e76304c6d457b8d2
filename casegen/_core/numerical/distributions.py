"""Quantiles and densities of a time, and the checks that a variable's own law must pass."""

from dataclasses import replace

import numpy as np

from casegen._base.errors import CasegenError
from casegen._core.numerical.draws import same_law
from casegen._core.numerical.effort import Budget, Estimate, OutOfReach
from casegen._core.numerical.fitting import extent, pilot
from casegen._core.numerical.hazards import described, is_ever_negative, require_real
from casegen._core.numerical.law import LEVEL_ERROR
from casegen._core.numerical.quadrature.nested import Quadrature
from casegen._core.numerical.quadrature.panels import ORDER
from casegen._core.numerical.reduce import Window, law_of
from casegen._core.numerical.replicates import replicated
from casegen._core.numerical.sampling import sobol_density
from casegen._core.numerical.workspace import Workspace, constant
from casegen._core.sampler.evaluator import TINY
from casegen._core.sampler.source import Source
from casegen._core.syntax.tree import Node, apply, number, subtract

# Quantiles. Errors are relative.
_LEVEL_TIE = 1e-11  # a discrete law's levels are fractions, so one this near to the probability has reached it
_TIME_ERROR = 1e-13  # the rounding in a time
_WINDOW_DEVIATIONS = 8  # standard errors of the pilot's CDF; a window that misses the quantile costs a second fit
_WINDOW_MARGIN_PARTS = 10  # it is widened by one part in so many of itself
_ATOM_MARGIN_PARTS = 100  # or of the range of the draws, where an atom leaves it no width

# The least and the greatest time.
_UNBOUNDED = 20  # times the spread; an extreme this far beyond all the draws is taken to be infinite
_INSET = 1e-12  # of each range, past the leeway that a tie has
_JUMP = 1e-3  # of the spread: more than even a fourth root changes over the inset
_SEARCH_ERROR = 1e-6  # relative; an allowance, as a search gives no bound

# Densities.
_MOST_REPEATS = 3  # a time that the pilot draws more often is an atom
_BULK = [0.1, 0.9]  # the spread is measured between these quantiles, so that a long tail does not widen it
_PARTS_BEFORE, _PARTS_AFTER = 9, 7  # of the spread, for the fit; unequal, so that halving does not cut at the place
_EDGE_SLACK = 1e-11  # of the range; a place this little before an edge counts as on it
_SLOPE_ERROR = 1e-12  # relative; the rounding in the slope of an exact law
_SPIKE = 100  # times the mean density; a higher one that has no sure digit is taken to be infinite

# That a density integrates to 1.
_TRIED_EARLIER = 16  # draws of the earlier variables, each of which costs a quadrature
_TOTAL_TOLERANCE = 1e-11  # of that quadrature, well below the slack
_TOTAL_SLACK = 1e-9  # so a constant in the density may be rounded to about ten digits
_MOST_EXCUSED = 1e-3  # a quadrature's own error excuses no more than this


def _pointwise(space: Workspace, time: Node) -> Node:
    plain = same_law(space, time)
    if plain != time:
        require_real(space, plain)
    return plain


def quantile_of(space: Workspace, time: Node, probability: Node) -> Estimate:
    """It lies between the times at which the upper and the lower bound of the CDF reach the probability."""
    level = float(probability.value)
    if time.op in ("largest", "smallest") and len(time.args) == 2 and 0 < level < 1:  # F^n, or 1 - (1 - F)^n
        count = float(space.counts[time.args[0].value])
        level = level ** (1 / count) if time.op == "largest" else -np.expm1(np.log1p(-level) / count)
        return quantile_of(space, time.args[1], constant(level))
    try:
        plain = _pointwise(space, time)
        if level in (0, 1) and space.dimension(plain.free):
            return _extreme(space, plain, is_greatest=level == 1)
        law = law_of(space, plain, _window_around(space, plain, level))
        if law.errors is not None and not law.steps[1][0] < level < law.cdf(law.edges[-1:])[0]:
            law = law_of(space, plain)
    except OutOfReach:
        if level in (0, 1):
            raise CasegenError("the least or greatest of these times cannot be found by sampling") from None
        return replicated(space, apply("quantile", time, probability), space.effort)
    if law.is_discrete:
        found = float(law.quantile(np.array([level * (1 - _LEVEL_TIE)]))[0])
        return Estimate(found, _TIME_ERROR * abs(found))
    early = float(law.quantile(np.array([level * (1 - LEVEL_ERROR)]), shift=1)[0])
    late = float(law.quantile(np.array([level * (1 + LEVEL_ERROR)]), shift=-1)[0])
    return Estimate((early + late) / 2, abs(late - early) / 2 + _TIME_ERROR * np.abs(law.edges).max())


def _window_around(space: Workspace, time: Node, level: float) -> Window | None:
    """Some draws tell roughly where a quantile lies, unless it is far out in a tail."""
    times, levels = pilot(space, time)
    noise = _WINDOW_DEVIATIONS * np.sqrt(level * (1 - level) / len(times))
    if not noise < level < 1 - noise:
        return None
    early, late = times[np.searchsorted(levels, [level - noise, level + noise])]
    margin = (late - early) / _WINDOW_MARGIN_PARTS or np.ptp(times) / _ATOM_MARGIN_PARTS
    return (early - margin, late + margin) if margin else None


def _extreme(space: Workspace, time: Node, is_greatest: bool) -> Estimate:
    """The least or the greatest time, by a search. One far beyond all the draws is taken for an infinite one."""
    low, high, spread = extent(space, time)
    times, _ = pilot(space, time)
    found, drawn = (high, times[-1]) if is_greatest else (low, times[0])
    if not abs(found - drawn) <= _UNBOUNDED * spread:
        raise CasegenError(f"{described(time)} has no {'greatest' if is_greatest else 'least'} value")
    # A value that is taken only at the very end of a range, as that of a floor may be, has no chance.
    inside = extent(space, time, _INSET)[1 if is_greatest else 0]
    if abs(found - inside) > _JUMP * spread:
        found = inside
    return Estimate(found, _SEARCH_ERROR * (spread + abs(found)))


def density_at(space: Workspace, time: Node, place: Node) -> Estimate:
    """The slope of the CDF, from the right.

    The CDF's error gives the slope's. If a polynomial of degree n is within 1 of zero on [-1, 1], its slope is at most
    n^2 (Markov's inequality), and at most n/sqrt(1 - x^2) (Bernstein's).
    """
    no_density = CasegenError(f"{described(time)} takes one value with positive probability, so it has no density")
    at = np.array([float(place.value)])
    try:
        plain = _pointwise(space, time)
        times, _ = pilot(space, plain)
        if not space.dimension(plain.free) or np.unique(times, return_counts=True)[1].max() > _MOST_REPEATS:
            raise no_density
    except OutOfReach:
        if not space.dimension(time.leaves("var")):
            raise no_density from None
        return replicated(space, apply("pdf", time, place), space.effort)
    spread = float(np.ptp(np.quantile(times, _BULK)))
    try:
        law = law_of(space, plain, (at[0] - spread / _PARTS_BEFORE, at[0] + spread / _PARTS_AFTER))
    except OutOfReach:
        return sobol_density(space.cube(plain.free), plain, at[0], spread, space.effort)
    if law.is_atom[1:].any():
        raise no_density
    slack = _EDGE_SLACK * np.ptp(law.edges)
    found = float(law.density(at, slack)[0])
    if law.errors is None:
        return Estimate(found, _SLOPE_ERROR * (abs(found) + 1 / np.ptp(law.edges)))
    (piece,), (position,) = law.located(at, slack)
    steepness = min(2 * ORDER**2, ORDER / np.sqrt(position * (1 - position) + TINY))
    error = float(2 * steepness * law.errors[piece] / np.diff(law.edges)[piece])
    if error > abs(found) > _SPIKE / np.ptp(law.edges):
        raise CasegenError(f"the density of {described(time)} is infinite here, or too near to that")
    return Estimate(found, error)


def require_sound_laws(space: Workspace) -> None:
    """No range runs backwards, and each density is non-negative and integrates to 1, whatever the earlier variables."""
    for each in list(space.spec.variables.values()):
        for part in each.parts:
            if any(leaf.op == "undefined" for leaf in part.walk()) and each.mode is None:
                raise CasegenError(f"{each.name} = {each.text} is undefined here", each.place)
            require_real(space, part)
        width = each.mean or subtract(*each.bounds[::-1])
        if each.earlier and is_ever_negative(space, width):
            raise CasegenError(
                f"the range of {each.name} = {each.text} must not run backwards, but it does", each.place
            )
        if each.density is None or each.lower == each.upper:
            continue
        as_uniform = space.fresh()
        space.spec.variables[as_uniform.value] = replace(each, name=as_uniform.value, kind="uniform", density=None)
        if is_ever_negative(space, each.density.replaced({Node("var", value=each.name): as_uniform}.get)):
            raise CasegenError(f"the density of {each.name} is negative on part of its range", each.place)
        _require_total_of_one(space, each.name)


def _require_total_of_one(space: Workspace, name: str) -> None:
    earlier = [each.name for each in space.spec.with_earlier(space.spec.variables[name].earlier)]
    source = Source(space.spec, {})
    count = _TRIED_EARLIER if earlier else 1
    held = source.drawn({each: source.random.random(count) for each in earlier})
    integrand = space.cube([name], earlier).weighted(number(1))
    totals = Quadrature(integrand, integrand.axes, _TOTAL_TOLERANCE, Budget(np.inf)).means(held, count)
    is_off = ~(np.abs(totals.values - 1) <= _TOTAL_SLACK + np.minimum(totals.errors, _MOST_EXCUSED))
    if is_off.any():
        cause = f"the density of {name} integrates to {totals.values[is_off][0]:.10g}, not 1"
        raise CasegenError(cause, space.spec.variables[name].place)
