"""Quantiles and densities of a time, and the checks that a variable's own law must pass."""

from dataclasses import replace

import numpy as np

from casegen._arrays.source import Source
from casegen._base.errors import CasegenError
from casegen._numeric.draws import same_law
from casegen._numeric.effort import Budget, Estimate, OutOfReach
from casegen._numeric.hazards import described, is_ever_negative, require_real
from casegen._numeric.law import Law
from casegen._numeric.nested import Quadrature
from casegen._numeric.panels import ORDER
from casegen._numeric.reduce import extent, law_of
from casegen._numeric.sampling import replicated
from casegen._numeric.workspace import Workspace, is_pointwise
from casegen._syntax.tree import Node, apply, number, subtract

_LEVEL_ERROR = 1e-14


def _law(space: Workspace, time: Node) -> Law:
    plain = same_law(space, time)
    if plain != time:
        require_real(space, plain)
    return law_of(space, plain)


def quantile_of(space: Workspace, time: Node, share: Node) -> Estimate:
    """Between the times at which the upper and the lower bound of the CDF reach the share."""
    level = float(share.value)
    if level in (0, 1) and is_pointwise(time) and space.dimension(time.free):
        return _extreme(space, time, is_greatest=level == 1)
    try:
        law = _law(space, time)
    except OutOfReach:
        if level in (0, 1):
            raise CasegenError("the least or greatest of these times cannot be found by sampling") from None
        return replicated(space, apply("quantile", time, share), space.effort)
    slack = _LEVEL_ERROR * level
    if law.is_discrete:  # its levels are fractions, so one within rounding of the share has reached it
        found = float(law.quantile(np.array([level * (1 - 1e-11)]))[0])
        return Estimate(found, 1e-13 * abs(found))
    early, late = (float(law.quantile(np.array([level - shift * slack]), shift)[0]) for shift in (1, -1))
    return Estimate((early + late) / 2, abs(late - early) / 2 + 1e-13 * np.abs(law.edges).max())


def _extreme(space: Workspace, time: Node, is_greatest: bool) -> Estimate:
    low, high, spread = extent(space, time)
    found = high if is_greatest else low
    typical = max(abs(low if is_greatest else high), spread)
    is_unbounded = any(each.upper is None for each in space.spec.variables_in(time)) and is_greatest
    if not np.isfinite(found) or (
        high - low > 20 * spread and abs(found) >= typical and (is_unbounded or high - low > 50 * spread)
    ):
        raise CasegenError(f"{described(time)} has no {'greatest' if is_greatest else 'least'} value")
    return Estimate(found, 1e-6 * (spread + abs(found)))


def density_at(space: Workspace, time: Node, place: Node) -> Estimate:
    """The slope of the CDF, from the right. Markov's inequality turns the CDF's error into the slope's."""
    no_density = CasegenError(f"{described(time)} takes one value with positive probability, so it has no density")
    try:
        law = _law(space, time)
    except OutOfReach:
        if not space.dimension(time.leaves("var")):
            raise no_density from None
        return replicated(space, apply("pdf", time, place), space.effort)
    if law.is_atom.any():
        raise no_density
    at, slack = np.array([float(place.value)]), 1e-11 * np.ptp(law.edges)
    found, (piece, share) = float(law.density(at, slack)[0]), law.located(at, slack)
    if law.errors is None or not (law.edges[0] <= at[0] + slack < law.edges[-1] or law.is_unbounded):
        return Estimate(found, 1e-12 * (abs(found) + 1 / np.ptp(law.edges)))
    steepness = min(2 * ORDER**2, ORDER / np.sqrt(share[0] * (1 - share[0]) + 1e-300))  # Bernstein's, further in
    width = np.diff(law.edges)[piece[0]] or np.ptp(law.edges)
    return Estimate(found, float(2 * steepness * law.errors[piece[0]] / width))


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
    source, count = Source(space.spec, {}), 16 if earlier else 1
    held = source.drawn({each: source.random.random(count) for each in earlier})
    integrand = space.cube([name], earlier).weighted(number(1))
    totals = Quadrature(integrand, integrand.axes, 1e-11, Budget(np.inf)).means(held, count)
    is_off = ~(np.abs(totals.values - 1) <= 1e-9 + np.minimum(totals.errors, 1e-3))
    if is_off.any():
        cause = f"the density of {name} integrates to {totals.values[is_off][0]:.10g}, not 1"
        raise CasegenError(cause, space.spec.variables[name].place)
