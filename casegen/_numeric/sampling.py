"""Means in many dimensions, by independently scrambled Sobol points (randomised quasi-Monte Carlo)."""

from dataclasses import replace

import numpy as np

from casegen._arrays.sample import Sample
from casegen._arrays.source import Source, sobol, sobol_points
from casegen._base import limits
from casegen._base.errors import LimitError
from casegen._numeric.crowding import at_singular_faces
from casegen._numeric.effort import Effort, Estimate
from casegen._numeric.hazards import infinite_mean, require_finite, unsampled_tail
from casegen._numeric.integrand import Integrand
from casegen._numeric.workspace import Workspace
from casegen._syntax.operations import CONDITIONS, DRAWS
from casegen._syntax.tree import Node

_REPLICATES = 16
_STUDENT = 5.0  # Student's t for 99.9% is 4.07; the rest allows for replicates that are not quite normal
_AT_ONCE = 1 << 14
_MISSED = 7  # an event with more than this many expected hits is missed less than once in 1,000 times


def _summary(estimates: np.ndarray) -> Estimate:
    return Estimate(float(estimates.mean()), _STUDENT * float(estimates.std(ddof=1)) / _REPLICATES**0.5)


def sobol_mean(integrand: Integrand, effort: Effort, original: Node) -> Estimate:
    """The points are doubled until the error is on target or the work is spent."""
    integrand = at_singular_faces(integrand, original)
    sequences = [sobol(integrand.dimension, np.random.default_rng(seed)) for seed in range(_REPLICATES)]
    most = effort.work / (integrand.cost + 6 * integrand.dimension) / _REPLICATES
    totals, count, highest = np.zeros(_REPLICATES), 0, 0.0
    has_jumps = any(part.op in (*CONDITIONS, "floor", "ceil") for part in original.walk())
    step = min(1 << 10, 1 << max(int(most).bit_length() - 1, 6))
    while True:
        for replicate, sequence in enumerate(sequences):
            for _ in range(max(step // _AT_ONCE, 1)):
                limits.check_time()
                values = integrand.at(sobol_points(sequence, min(step, _AT_ONCE)))
                if not np.isfinite(values).all():
                    values = _off_the_grid(integrand, values, original)
                totals[replicate] += values.sum()
                highest = max(highest, np.abs(values).max())
        step = count = count + step
        value, error = _summary(totals / count)
        error += _MISSED * (highest or 1) / (count * _REPLICATES) if has_jumps or integrand.outcomes else 0
        target = effort.target * (abs(value) if count < most / 8 else max(abs(value), 10 * min(abs(value), 1)))
        if 2 * count > 1.4 * most or (error < target and count >= _AT_ONCE):
            break
    error += unsampled_tail(integrand, count * _REPLICATES, original) + _uncertainty(integrand, original)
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


class _Checked(Sample):
    """Refuses a mean whose values have a tail P(|f| > t) ~ t^-a with a near 1 or below (Hill's estimator)."""

    def _by_demand(self, node: Node) -> tuple[Sample, np.ndarray | None]:
        sample, weights = super()._by_demand(node)
        self._require_light_tail(sample._filled(node.args[0]) * (1 if weights is None else weights), node)
        return sample, weights

    def _require_light_tail(self, values: np.ndarray, node: Node) -> None:
        require_finite(values, node.args[0])
        largest = np.sort(np.abs(values).ravel())[-max(int(values.size**0.5), 30) :]
        has_tail = largest[0] > 0 and len(np.unique(largest)) > len(largest) / 2
        if has_tail and largest[-1] > 30 * largest[0] and np.log(largest / largest[0]).mean() > 0.75:
            raise infinite_mean(node.args[0], is_sure=False)


def replicated(space: Workspace, average: Node, effort: Effort) -> Estimate:
    """Any average, estimated as it is written from each of several samples. The last resort.

    Ranks, windows and inner means are biased. The change from samples a quarter the size shows by how much.
    """
    names = [each.name for each in space.spec.variables_in(average)]
    parts = list(average.walk())
    has_inner = any(part.op == "given" for part in parts)
    repeats = max([1, *(int(space.counts[part.args[0].value]) for part in parts if part.op in DRAWS)])
    each = (len(parts) + 8 * len(names)) * repeats + 100 + 300 * any(part.op == "demand" for part in parts)
    count = effort.work / each / _REPLICATES / (256 if has_inner else 1)
    if count < 4 and not effort.is_rough:
        raise LimitError(f"these draws must be simulated one by one, and {repeats:,} of them are too many")
    exponent = int(np.clip(np.log2(count), 6, 21))
    (fine, hits), (coarse, _) = (_estimates(space, average, names, exponent - fewer, 256 >> fewer) for fewer in (0, 2))
    value, error = _summary(fine)
    bias = max(abs(float(coarse.mean()) - value) - _summary(coarse).error / 5, 0)
    rare = _MISSED / (_REPLICATES << exponent) * (1 + abs(value)) * (1 if hits < 30 or average.op == "E" else 0)
    is_tabulated = any(each.density is not None for each in space.spec.variables_in(average))
    return Estimate(value, error + bias + rare + abs(value) * (2e-4 if is_tabulated else 1e-9))


def _estimates(
    space: Workspace, average: Node, names: list[str], exponent: int, inner: int
) -> tuple[np.ndarray, float]:
    rows = min(max(_AT_ONCE >> exponent, 1), _REPLICATES)
    found, hits = [], [np.inf]
    for seed in range(_REPLICATES // rows):
        source = Source(space.spec, space.counts, np.random.default_rng([seed, exponent]))
        uniforms = np.stack([source.spread(len(names), 1 << exponent) for _ in range(rows)], axis=1)
        draws = source.drawn(dict(zip(names, uniforms, strict=True)))
        sample = _Checked(space.counts, draws, 2.0 ** (-exponent / 5) / 2, source=source, inner=inner)
        found.append(sample.value(average).ravel())
        hits += sample.hits
    estimates = np.concatenate(found)
    require_finite(estimates, average.args[0])
    return estimates, min(hits)
