"""The last resort: an average as it is written, estimated from each of several samples."""

import numpy as np

from casegen._base.errors import LimitError
from casegen._core.numerical.effort import Effort, Estimate
from casegen._core.numerical.hazards import infinite_mean, require_finite
from casegen._core.numerical.sampling import AT_ONCE, GRID_ERROR, MISSED, REPLICATES, STUDENT, summary
from casegen._core.numerical.workspace import Workspace
from casegen._core.sampler.sample import Sample
from casegen._core.sampler.source import Source
from casegen._core.syntax.operations import DRAWS
from casegen._core.syntax.tree import Node

# When the largest values of a sample count as a tail that is too heavy.
_FEWEST_IN_TAIL = 30  # the tail is the sqrt(n) largest of n values, but fewer than this give too noisy an estimate
_TAIL_RANGE = 30  # a tail whose ends differ by less than this factor is taken to be bounded
_HEAVY_TAIL = 0.75  # of 1/a; the mean is infinite from 1 on, and the rest allows for the estimator's noise

# Rough operations for each point, beside one for each node.
_VARIABLE_COST = 8
_POINT_COST = 100
_RANKING_COST = 300  # a demand must sort the sample

_INNER_DRAWS = 256  # for each conditional mean; more lower its bias, and leave less work for the outer points
_FEWEST_AFFORDABLE = 4  # points in a replicate; with work for fewer, the smallest sample would far overrun it
_LEAST_EXPONENT, _GREATEST_EXPONENT = 6, 21  # of 2, for those points: enough to take a quarter of, and to fit in memory
_COARSER = 2  # the samples that show the bias are smaller by this power of 2
_FEW_HITS = 30  # an event with fewer hits is too rare for the spread of the replicates to show its error
_TABLE_ERROR = 2e-4  # relative; a density's CDF is tabulated to about four digits


class _TailCheckedSample(Sample):
    """Refuses a mean whose values have a tail P(|f| > t) ~ t^-a with a near 1 or below.

    Hill's estimator (1975) of 1/a is the mean of log(value/threshold), over the values above a high threshold.
    """

    def _by_demand(self, node: Node) -> tuple[Sample, np.ndarray | None]:
        sample, weights = super()._by_demand(node)
        self._require_light_tail(sample._filled(node.args[0]) * (1 if weights is None else weights), node)
        return sample, weights

    def _require_light_tail(self, values: np.ndarray, node: Node) -> None:
        require_finite(values, node.args[0])
        tail_size = max(int(values.size**0.5), _FEWEST_IN_TAIL)
        largest = np.sort(np.abs(values).ravel())[-tail_size:]
        threshold = largest[0]
        has_tail = threshold > 0 and len(np.unique(largest)) > len(largest) / 2
        is_wide = has_tail and largest[-1] > _TAIL_RANGE * threshold
        if is_wide and np.log(largest / threshold).mean() > _HEAVY_TAIL:
            raise infinite_mean(node.args[0], is_sure=False)


def replicated(space: Workspace, average: Node, effort: Effort) -> Estimate:
    """Ranks, windows and inner means are biased. The change from samples a quarter the size shows by how much."""
    names = [each.name for each in space.spec.variables_in(average)]
    exponent = _affordable_exponent(space, average, len(names), effort)
    fine, hits = _estimates(space, average, names, exponent, _INNER_DRAWS)
    coarse, _ = _estimates(space, average, names, exponent - _COARSER, _INNER_DRAWS >> _COARSER)
    value, error = summary(fine)
    noise = summary(coarse).error / STUDENT  # one standard error
    bias = max(abs(float(coarse.mean()) - value) - noise, 0)
    may_miss_an_event = hits < _FEW_HITS or average.op == "E"
    missed = MISSED / (REPLICATES << exponent) * (1 + abs(value)) if may_miss_an_event else 0
    is_tabulated = any(each.density is not None for each in space.spec.variables_in(average))
    drawing_error = abs(value) * (_TABLE_ERROR if is_tabulated else GRID_ERROR)
    return Estimate(value, error + bias + missed + drawing_error)


def _affordable_exponent(space: Workspace, average: Node, dimension: int, effort: Effort) -> int:
    """The work allows 2 to this power of points in each replicate."""
    parts = list(average.walk())
    draw_counts = [int(space.counts[part.args[0].value]) for part in parts if part.op in DRAWS]
    repeats = max([1, *draw_counts])
    cost = (len(parts) + _VARIABLE_COST * dimension) * repeats + _POINT_COST
    if any(part.op == "demand" for part in parts):
        cost += _RANKING_COST
    count = effort.work / cost / REPLICATES
    if any(part.op == "given" for part in parts):
        count /= _INNER_DRAWS
    if count < _FEWEST_AFFORDABLE and not effort.is_rough:
        raise LimitError(f"these draws must be simulated one by one, and {repeats:,} of them are too many")
    return int(np.clip(np.log2(count), _LEAST_EXPONENT, _GREATEST_EXPONENT))


def _estimates(
    space: Workspace, average: Node, names: list[str], exponent: int, inner: int
) -> tuple[np.ndarray, float]:
    """The average in each replicate of n = 2^exponent points, and the fewest hits that any event had."""
    window = 2.0 ** (-exponent / 5) / 2  # for a density: n^(-1/5) is the usual rate of a kernel's bandwidth
    rows = min(max(AT_ONCE >> exponent, 1), REPLICATES)
    found, hits = [], [np.inf]
    for seed in range(REPLICATES // rows):
        source = Source(space.spec, space.counts, np.random.default_rng([seed, exponent]))
        uniforms = np.stack([source.spread(len(names), 1 << exponent) for _ in range(rows)], axis=1)
        draws = source.drawn(dict(zip(names, uniforms, strict=True)))
        sample = _TailCheckedSample(space.counts, draws, window, source=source, inner=inner)
        found.append(sample.value(average).ravel())
        hits += sample.hits
    estimates = np.concatenate(found)
    require_finite(estimates, average.args[0])
    return estimates, min(hits)
