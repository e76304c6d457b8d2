"""Importance sampling as a change of variables, which crowds the points where a weight is infinite."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from casegen._core.numerical.effort import OutOfReach
from casegen._core.numerical.hazards import infinite_mean
from casegen._core.numerical.integrand import Integrand, Tabulated
from casegen._core.numerical.law import Demand
from casegen._core.numerical.quadrature.roots import least
from casegen._core.numerical.workspace import constant, substituted, variable
from casegen._core.syntax.tree import Node, apply, subtract

_HEAVIEST = 300  # a crowded demand weight, whose mean is 1


class _Core(Tabulated):
    """The radius inside which the integrand is taken to be constant along each ray. Varying it shows the error."""

    cost = 0
    is_uncertain = True

    def __init__(self, distance: float, power: float) -> None:
        self._distance, self._power = distance, power

    def __call__(self, shift: int, *args: np.ndarray) -> np.ndarray:
        return np.array((self._distance * 10.0**shift) ** (1 / self._power))


def crowded(node: Node, axes: Sequence[str], centre: Iterable[float], power: float, nearest: float) -> Node:
    """A node with the same mean, in which a point at the radius r from `centre` has moved in to r^power.

    The radius is 1 on the faces of the cube. In d axes the Jacobian is power*r^(d*(power - 1)), which cancels
    a weight r^(d*(1/power - 1)). No point moves in further than `nearest`, where floats would fail.
    """
    centre = list(centre)
    offsets = [
        subtract(variable(axis), constant(c)) if c else variable(axis) for axis, c in zip(axes, centre, strict=True)
    ]
    gauges = [
        apply("mul", offset, constant(1 / (face - c)))
        for offset, c in zip(offsets, centre, strict=True)
        for face in (0, 1)
        if face != c
    ]
    radius = apply("max", *gauges)
    kept = apply("max", radius, _Core(nearest, power).of())
    scale = apply("div", apply("pow", kept, constant(power)), apply("max", radius, constant(1e-300)))
    moved = [apply("add", constant(c), apply("mul", offset, scale)) for offset, c in zip(offsets, centre, strict=True)]
    jacobian = apply("pow", kept, constant(len(axes) * (power - 1)))
    return apply("mul", substituted(node, dict(zip(axes, moved, strict=True))), constant(power), jacobian)


def by_demand(integrand: Integrand, spare_origin: bool = False) -> Integrand:
    """Crowd the places of each turnover demand around the nearest one. Raises OutOfReach if a weight stays heavy.

    With `spare_origin`, not where that place and its time are zero: a quadrature can get as near to those as it needs.
    """
    node, taken = integrand.node, set[str]()
    for part in integrand.node.walk():
        if part.op != "table" or not isinstance(demand := part.value, Demand):
            continue
        if demand.law.is_atom[0] or demand.exponent >= 1:
            continue  # the weight is bounded
        axes = [axis for axis in integrand.axes if axis in part.free]
        if not demand.exponent or taken & set(axes) or part.free - set(axes):
            raise OutOfReach
        taken |= set(axes)
        time = Integrand(part.args[0], tuple(axes))
        centre, shortest = least(time.at, len(axes))
        if spare_origin and not centre.any() and abs(shortest) < 1e-100:
            continue
        power, nearest = 1 / demand.exponent, _nearest(time, centre, shortest, demand)
        weights = replace(time, node=crowded(part, axes, centre, power, nearest)).at(
            np.random.default_rng(0).random((len(axes), 1 << 14))
        )
        if not (weights.max() < _HEAVIEST and abs(np.log(weights.mean())) < 5):
            raise OutOfReach
        node = crowded(node, axes, centre, power, nearest)
    return replace(integrand, node=node)


def _nearest(time: Integrand, centre: np.ndarray, shortest: float, demand: Demand) -> float:
    """The least distance from the centre at which the share of nearer places is still known to several digits."""
    distances = 10.0 ** -np.arange(3, 8 if centre.any() else 21)
    times = time.at(centre[:, None] + (np.where(centre > 0.5, 0.03, 0.97) - centre)[:, None] * distances)
    shares, highest = demand.law.cdf(times), demand.law.cdf(times, shift=1)
    is_known = (times - shortest > 1e-8 * abs(shortest)) & (highest - shares < shares / 1000)
    return float(distances[max(np.logical_and.accumulate(is_known).sum() - 1, 0)])


def at_singular_faces(integrand: Integrand, original: Node) -> Integrand:
    """Crowd each axis towards an end at which the integrand grows like d^-a. Raises CasegenError for a >= 1."""
    node = integrand.node
    base = np.random.default_rng(0).random((integrand.dimension, 1, 128))

    def exponent(axis: int, end: int, first: float) -> float:
        points = np.repeat(base, 3, axis=1)
        points[axis] = np.abs(end - first * 1e-3 ** np.arange(3))[:, None]
        with np.errstate(all="ignore"):
            values = integrand.at(points.reshape(len(points), -1)).reshape(3, -1)
            steps = np.abs(np.diff(values, axis=0)).mean(axis=1)
            if np.isinf(values[-1]).any():
                return np.inf
            return float(np.log(steps[1] / steps[0]) / np.log(1e3)) if steps[0] > 1e-9 * np.abs(values[0]).mean() else 0

    for position, axis in enumerate(integrand.axes):
        for end in (0, 1):
            found = exponent(position, end, 1e-4)
            if found > 0.999 and end == 0:  # a high power of an exponential variable calms down only far out
                found = found if exponent(position, end, 1e-94) > 0.999 else 0.9
            elif found > 0.999:
                found = exponent(position, end, 1e-8)
            if found > 0.999:
                raise infinite_mean(original)
            if found > 0.15:
                node = crowded(node, [axis], [end], 1 / (1 - found), 1e-12 if found != 0.9 else 1e-90)
    return replace(integrand, node=node)
