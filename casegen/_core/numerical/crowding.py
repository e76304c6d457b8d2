"""Importance sampling as a change of variables, which crowds the points where a weight is infinite."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from casegen._core.numerical.effort import OutOfReach
from casegen._core.numerical.hazards import infinite_mean
from casegen._core.numerical.integrand import Integrand, Tabulated
from casegen._core.numerical.law import Demand
from casegen._core.numerical.quadrature.roots import least
from casegen._core.numerical.workspace import constant, substituted, variable
from casegen._core.sampler.evaluator import TINY
from casegen._core.syntax.tree import Node, apply, subtract

_CORE_FACTOR = 10.0  # the core is made this much smaller and larger, to see how much it matters
_ZERO_TIME = 1e-100  # a shortest time below this is zero, as a coordinate of 0 is evaluated at TINY

# A demand weight has the mean 1. Crowding has worked if a trial sample of it is bounded, and its mean is not far off.
_TRIAL_POINTS = 1 << 14
_HEAVIEST = 300
_MOST_LOG_MEAN = 5

# The distances from the nearest place at which its demand is tried. Floats get much nearer to the origin.
_DISTANCES = 10.0 ** -np.arange(3, 8)
_DISTANCES_FROM_ORIGIN = 10.0 ** -np.arange(3, 21)
_TOWARDS_LOW, _TOWARDS_HIGH = 0.03, 0.97  # they are measured towards a point just inside the far corner
_LEAST_TIME_GAP = 1e-8  # relative; a smaller difference from the shortest time has lost half its digits
_KNOWN_PARTS = 1000  # a share is known if its error is below one part in so many

# The exponent a of a growth like d^-a is read from three distances to a face.
_FACE_POINTS = 128  # the other coordinates are averaged over so many points
_FIRST_DISTANCE = 1e-4
_DISTANCE_RATIO = 1e3  # each further distance is this many times nearer
_CLOSE_TO_ONE, _CLOSE_TO_ZERO = 1e-8, 1e-94  # first distances for a second look; floats are far denser next to 0
_LEAST_GROWTH = 1e-9  # relative to the values; less may be rounding
_DIVERGENT = 0.999  # an exponent above this is taken to be 1, which has no integral
_MILD = 0.15  # an exponent up to this adds too little variance to be worth crowding
_FADING = 0.9  # stands in for an exponent that is divergent at first, and falls further in
_CORE, _FADING_CORE = 1e-12, 1e-90  # no point comes nearer to a face; a fading pole has its mass much further in


class _Core(Tabulated):
    """The radius inside which the integrand is taken to be constant along each ray. Varying it shows the error."""

    cost = 0
    is_uncertain = True

    def __init__(self, distance: float, power: float) -> None:
        self._distance, self._power = distance, power

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        return np.array((self._distance * _CORE_FACTOR**shift) ** (1 / self._power))


def crowded(node: Node, axes: Sequence[str], centre: Iterable[float], power: float, nearest: float) -> Node:
    """A node with the same mean, in which a point at the radius r from `centre` has moved in to r^power.

    The radius is 1 on the faces of the cube. In d axes the Jacobian is power*r^(d*(power - 1)), which cancels
    a weight r^(d*(1/power - 1)). No point moves in further than `nearest`, where floats would fail.
    """
    centre = list(centre)
    offsets, gauges = [], []
    for axis, coordinate in zip(axes, centre, strict=True):
        offset = subtract(variable(axis), constant(coordinate)) if coordinate else variable(axis)
        offsets.append(offset)
        for face in (0, 1):
            if face != coordinate:
                gauges.append(apply("mul", offset, constant(1 / (face - coordinate))))
    radius = apply("max", *gauges)
    kept = apply("max", radius, _Core(nearest, power).of())
    scale = apply("div", apply("pow", kept, constant(power)), apply("max", radius, constant(TINY)))
    moved = [apply("add", constant(c), apply("mul", offset, scale)) for offset, c in zip(offsets, centre, strict=True)]
    jacobian = apply("pow", kept, constant(len(axes) * (power - 1)))
    return apply("mul", substituted(node, dict(zip(axes, moved, strict=True))), constant(power), jacobian)


def by_demand(integrand: Integrand, spare_origin: bool = False) -> Integrand:
    """Crowd the places of each turnover demand around the nearest one. Raises OutOfReach if a weight stays heavy.

    With `spare_origin`, not where that place and its time are zero: a quadrature can get as near to those as it needs.
    """
    node, taken = integrand.node, set[str]()
    for part in integrand.node.walk():
        demand = part.value
        if part.op != "table" or not isinstance(demand, Demand):
            continue
        if demand.law.is_atom[0] or demand.exponent >= 1:
            continue  # the weight is bounded
        axes = [axis for axis in integrand.axes if axis in part.free]
        if not demand.exponent or taken & set(axes) or part.free - set(axes):
            raise OutOfReach
        taken |= set(axes)
        time = Integrand(part.args[0], tuple(axes))
        centre, shortest = least(time.at, len(axes))
        if spare_origin and not centre.any() and abs(shortest) < _ZERO_TIME:
            continue
        power, nearest = 1 / demand.exponent, _nearest(time, centre, shortest, demand)
        weight = replace(time, node=crowded(part, axes, centre, power, nearest))
        weights = weight.at(np.random.default_rng(0).random((len(axes), _TRIAL_POINTS)))
        if not (weights.max() < _HEAVIEST and abs(np.log(weights.mean())) < _MOST_LOG_MEAN):
            raise OutOfReach
        node = crowded(node, axes, centre, power, nearest)
    return replace(integrand, node=node)


def _nearest(time: Integrand, centre: np.ndarray, shortest: float, demand: Demand) -> float:
    """The least distance from the centre at which the share of nearer places is still known to several digits."""
    distances = _DISTANCES if centre.any() else _DISTANCES_FROM_ORIGIN
    direction = np.where(centre > 0.5, _TOWARDS_LOW, _TOWARDS_HIGH) - centre
    times = time.at(centre[:, None] + direction[:, None] * distances)
    shares, highest = demand.law.cdf(times), demand.law.cdf(times, shift=1)
    is_apart = times - shortest > _LEAST_TIME_GAP * abs(shortest)
    is_known = is_apart & (highest - shares < shares / _KNOWN_PARTS)
    known_in_a_row = np.logical_and.accumulate(is_known).sum()
    return float(distances[max(known_in_a_row - 1, 0)])


def at_singular_faces(integrand: Integrand, original: Node) -> Integrand:
    """Crowd each axis towards an end at which the integrand grows like d^-a. Raises CasegenError for a >= 1."""
    node = integrand.node
    base = np.random.default_rng(0).random((integrand.dimension, 1, _FACE_POINTS))
    for position, axis in enumerate(integrand.axes):
        for end in (0, 1):
            exponent_from = partial(_growth_exponent, integrand, base, position, end)
            exponent = exponent_from(_FIRST_DISTANCE)
            if exponent > _DIVERGENT and end == 1:
                exponent = exponent_from(_CLOSE_TO_ONE)
            elif exponent > _DIVERGENT and not exponent_from(_CLOSE_TO_ZERO) > _DIVERGENT:
                exponent = _FADING  # a high power of an exponential variable calms down only far out
            if exponent > _DIVERGENT:
                raise infinite_mean(original)
            if exponent > _MILD:
                nearest = _FADING_CORE if exponent == _FADING else _CORE
                node = crowded(node, [axis], [end], 1 / (1 - exponent), nearest)
    return replace(integrand, node=node)


def _growth_exponent(integrand: Integrand, base: np.ndarray, axis: int, end: int, first: float) -> float:
    """The a of A + C*d^-a, with the `base` points moved to three distances d from one `end` of an axis.

    If each distance is r times nearer than the one before, the differences of the values grow by r^a.
    """
    points = np.repeat(base, 3, axis=1)
    distances = first * (1 / _DISTANCE_RATIO) ** np.arange(3)
    points[axis] = np.abs(end - distances)[:, None]
    with np.errstate(all="ignore"):
        values = integrand.at(points.reshape(len(points), -1)).reshape(3, -1)
        steps = np.abs(np.diff(values, axis=0)).mean(axis=1)
        if np.isinf(values[-1]).any():
            return np.inf
        if steps[0] > _LEAST_GROWTH * np.abs(values[0]).mean():
            return float(np.log(steps[1] / steps[0]) / np.log(_DISTANCE_RATIO))
        return 0
