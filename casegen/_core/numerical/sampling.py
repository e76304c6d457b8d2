"""Means in many dimensions, by independently scrambled Sobol points (randomised quasi-Monte Carlo)."""

from dataclasses import replace
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial

from casegen._base import limits
from casegen._core.numerical.crowding import at_singular_faces
from casegen._core.numerical.effort import Effort, Estimate
from casegen._core.numerical.hazards import infinite_mean, require_finite, unsampled_tail
from casegen._core.numerical.integrand import Integrand
from casegen._core.numerical.workspace import Cube
from casegen._core.sampler.source import sobol, sobol_points
from casegen._core.syntax.operations import CONDITIONS
from casegen._core.syntax.tree import Node

REPLICATES = 16  # more give a surer error, but fewer and longer sequences give a smaller one
STUDENT = 5.0  # Student's t for 99.9% is 4.07; the rest allows for replicates that are not quite normal
AT_ONCE = 1 << 13  # points, so that the arrays stay in the cache
MISSED = 7  # an event with more than this many expected hits is missed less than once in 1,000 times
GRID_ERROR = 1e-9  # relative; Sobol points lie on a grid of 2^-30, which no number of them averages out

_SOBOL_COST = 6  # rough operations for each coordinate of a point
_FIRST_STEP = 1 << 10  # points in each replicate, before the first doubling
_FEWEST_POINTS = 1 << 6  # in each replicate, however little work is allowed
_OVERRUN = 1.4  # about sqrt(2), so that the doubling ends at the power of 2 that is nearest to the work allowed
_STRICT_PARTS = 8  # after one part in so many of the work, a small value gets a looser target
_LOOSER_TARGET = 10  # by at most this factor
_SHIFT_POINTS = 1 << 12  # few will do, as only the size of a change is wanted
_UNCERTAIN_PARTS = 20  # if the lower and upper values differ by over a part in so many of their sum, a pole is near

_KERNEL_WIDTHS = 10  # each is half of the one before; a narrower one has less bias and more noise
_KERNEL_COST = 40  # rough operations for each point, for all the widths
_FEWEST_KERNEL_POINTS = 1 << 8  # in each replicate, however little work is allowed
_KERNEL_MOMENTS = [1, 0, 0, 0]  # these make it exact for a cubic density


def summary(estimates: np.ndarray) -> Estimate:
    """The mean of the replicates, and its error from their spread."""
    return Estimate(float(estimates.mean()), STUDENT * float(estimates.std(ddof=1)) / REPLICATES**0.5)


def sobol_mean(integrand: Integrand, effort: Effort, original: Node) -> Estimate:
    """The points are doubled until the error is on target or the work is spent."""
    integrand = at_singular_faces(integrand, original)
    sequences = [sobol(integrand.dimension, np.random.default_rng(seed)) for seed in range(REPLICATES)]
    most = effort.work / (integrand.cost + _SOBOL_COST * integrand.dimension) / REPLICATES
    totals, count, highest = np.zeros(REPLICATES), 0, 0.0
    has_jumps = any(part.op in (*CONDITIONS, "floor", "ceil") for part in original.walk())
    step = min(_FIRST_STEP, _power_of_two_within(most, _FEWEST_POINTS))
    while True:
        for replicate, sequence in enumerate(sequences):
            for _ in range(max(step // AT_ONCE, 1)):
                limits.check_time()
                values = integrand.at(sobol_points(sequence, min(step, AT_ONCE)))
                if not np.isfinite(values).all():
                    values = _off_the_grid(integrand, values, original)
                totals[replicate] += values.sum()
                highest = max(highest, np.abs(values).max())
        step = count = count + step
        value, error = summary(totals / count)
        if has_jumps or integrand.outcomes:
            error += MISSED * (highest or 1) / (count * REPLICATES)
        scale = abs(value)
        if count >= most / _STRICT_PARTS:
            scale = max(scale, _LOOSER_TARGET * min(scale, 1))
        is_on_target = error < effort.target * scale and count >= AT_ONCE
        if is_on_target or 2 * count > _OVERRUN * most:
            break
    error += unsampled_tail(integrand, count * REPLICATES, original) + _uncertainty(integrand, original)
    return Estimate(value, error + GRID_ERROR * highest)


def _power_of_two_within(most: float, fewest: int) -> int:
    """Sobol points are balanced only in blocks of a power of 2."""
    return 1 << (max(int(most), fewest).bit_length() - 1)


def _off_the_grid(integrand: Integrand, values: np.ndarray, original: Node) -> np.ndarray:
    """Points on a grid can meet a set of no volume, such as x = y. One lone hit is that, and more are a fault."""
    is_finite = np.isfinite(values)
    has_several = is_finite.sum() < len(values) - 1
    is_discrete = integrand.outcomes or any(part.op == "floor" for part in integrand.node.walk())
    if has_several or is_discrete:  # with discrete values, even one hit has a chance above zero
        require_finite(values, original)
    return np.where(is_finite, values, 0.0)


def _uncertainty(integrand: Integrand, original: Node) -> float:
    """How far the errors of the tables move the mean, on common points."""
    if not any(table.is_uncertain for table in integrand.tables):
        return 0.0
    points = np.random.default_rng(0).random((integrand.dimension, _SHIFT_POINTS))
    lower, upper = (replace(integrand, shift=shift).at(points) for shift in (-1, 1))
    change = float(np.abs(upper - lower).mean())
    if not change <= np.abs(upper + lower).mean() / _UNCERTAIN_PARTS:
        raise infinite_mean(original, is_sure=False)
    return change


def sobol_density(cube: Cube, time: Node, place: float, spread: float, effort: Effort) -> Estimate:
    """The density just right of `place`, as the mean of a kernel of each of several widths.

    The kernel is continuous, which suits Sobol points, and is exact for a cubic density. The width is chosen by
    Lepski's rule: each estimate is charged with its distance from the next wider one, and from all the narrower ones.
    SciPy's `gaussian_kde` looks to both sides, so it would blur a jump of the density.
    """
    times, weights = cube.plain(time), cube.plain(cube.weight)
    widths = spread / 2.0 ** np.arange(1, _KERNEL_WIDTHS + 1)
    cost = times.cost + weights.cost + _SOBOL_COST * times.dimension + _KERNEL_COST
    count = _power_of_two_within(effort.work / cost / REPLICATES, _FEWEST_KERNEL_POINTS)
    totals = np.zeros((len(widths), REPLICATES))
    for replicate in range(REPLICATES):
        sequence = sobol(times.dimension, np.random.default_rng(replicate))
        for _ in range(max(count // AT_ONCE, 1)):
            limits.check_time()
            points = sobol_points(sequence, min(count, AT_ONCE))
            beyond, chances = times.at(points) - place, weights.at(points)
            for row, width in zip(totals, widths, strict=True):
                is_near = (beyond > 0) & (beyond < width)
                beyond, chances = beyond[is_near], chances[is_near]
                row[replicate] += chances @ _kernel()(beyond / width) / width
    values, noise = np.array([summary(row / count) for row in totals]).T
    noise += MISSED / (widths * count * REPLICATES)
    return _by_lepski(values, noise)


def _by_lepski(values: np.ndarray, noise: np.ndarray) -> Estimate:
    """Of estimates from ever narrower kernels, the one whose noise and apparent bias are least together."""
    errors = noise[1:] + np.abs(np.diff(values))
    for k in range(1, len(values)):
        apart = np.abs(values[k:] - values[k])
        errors[k - 1] += np.max(np.where(apart > noise[k:] + noise[k], apart + noise[k:], 0))
    return Estimate(float(values[1 + errors.argmin()]), float(errors.min()))


@cache
def _kernel() -> Polynomial:
    """s(1 - s) times the cubic that gives it the moments 1, 0, 0, 0 on [0, 1].

    The integral of s(1 - s)*s^k is 1/((k + 2)(k + 3)).
    """
    powers = np.arange(len(_KERNEL_MOMENTS))
    degrees = np.add.outer(powers, powers)
    cubic = np.linalg.solve(1 / ((degrees + 2) * (degrees + 3)), _KERNEL_MOMENTS)
    return Polynomial([0, 1, -1]) * Polynomial(cubic)
