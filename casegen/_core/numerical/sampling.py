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

REPLICATES = 16
_STUDENT = 5.0  # Student's t for 99.9% is 4.07; the rest allows for replicates that are not quite normal
AT_ONCE = 1 << 13  # points, so that the arrays stay in the cache
MISSED = 7  # an event with more than this many expected hits is missed less than once in 1,000 times


def summary(estimates: np.ndarray) -> Estimate:
    """The mean of the replicates, and its error from their spread."""
    return Estimate(float(estimates.mean()), _STUDENT * float(estimates.std(ddof=1)) / REPLICATES**0.5)


def sobol_mean(integrand: Integrand, effort: Effort, original: Node) -> Estimate:
    """The points are doubled until the error is on target or the work is spent."""
    integrand = at_singular_faces(integrand, original)
    sequences = [sobol(integrand.dimension, np.random.default_rng(seed)) for seed in range(REPLICATES)]
    most = effort.work / (integrand.cost + 6 * integrand.dimension) / REPLICATES
    totals, count, highest = np.zeros(REPLICATES), 0, 0.0
    has_jumps = any(part.op in (*CONDITIONS, "floor", "ceil") for part in original.walk())
    step = min(1 << 10, 1 << max(int(most).bit_length() - 1, 6))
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
        error += MISSED * (highest or 1) / (count * REPLICATES) if has_jumps or integrand.outcomes else 0
        target = effort.target * (abs(value) if count < most / 8 else max(abs(value), 10 * min(abs(value), 1)))
        if 2 * count > 1.4 * most or (error < target and count >= AT_ONCE):
            break
    error += unsampled_tail(integrand, count * REPLICATES, original) + _uncertainty(integrand, original)
    return Estimate(value, error + 1e-9 * highest)


def _off_the_grid(integrand: Integrand, values: np.ndarray, original: Node) -> np.ndarray:
    """Points on a grid can meet a set of no volume, such as x = y. One lone hit is that, and more are a fault."""
    is_finite = np.isfinite(values)
    if is_finite.sum() < len(values) - 1 or integrand.outcomes or any(p.op == "floor" for p in integrand.node.walk()):
        require_finite(values, original)
    return np.where(is_finite, values, 0.0)


def _uncertainty(integrand: Integrand, original: Node) -> float:
    """How far the errors of the tables move the mean, on common points."""
    if not any(table.is_uncertain for table in integrand.tables):
        return 0.0
    points = np.random.default_rng(0).random((integrand.dimension, 1 << 12))
    lower, upper = (replace(integrand, shift=shift).at(points) for shift in (-1, 1))
    change = float(np.abs(upper - lower).mean())
    if not change <= np.abs(upper + lower).mean() / 20:
        raise infinite_mean(original, is_sure=False)
    return change


def sobol_density(cube: Cube, time: Node, place: float, spread: float, effort: Effort) -> Estimate:
    """The density just right of `place`, as the mean of a kernel of each of several widths.

    The kernel is continuous, which suits Sobol points, and is exact for a cubic density. The width is chosen by
    Lepski's rule: each estimate is charged with its distance from the next wider one, and from all the narrower ones.
    """
    times, weights = cube.plain(time), cube.plain(cube.weight)
    widths = spread / 2.0 ** np.arange(1, 11)
    count = 1 << max(
        int(effort.work / (times.cost + weights.cost + 6 * times.dimension + 40) / REPLICATES).bit_length() - 1, 8
    )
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
    errors = noise[1:] + np.abs(np.diff(values))
    for k in range(1, len(widths)):
        apart = np.abs(values[k:] - values[k])
        errors[k - 1] += np.max(np.where(apart > noise[k:] + noise[k], apart + noise[k:], 0))
    return Estimate(float(values[1 + errors.argmin()]), float(errors.min()))


@cache
def _kernel() -> Polynomial:
    """s(1 - s) times the cubic that gives it the moments 1, 0, 0, 0 on [0, 1]."""
    degrees = np.add.outer(np.arange(4), np.arange(4))
    return Polynomial([0, 1, -1]) * Polynomial(np.linalg.solve(1 / ((degrees + 2) * (degrees + 3)), [1, 0, 0, 0]))
