"""The last resort: an average as it is written, estimated from each of several samples."""

import numpy as np

from casegen._base.errors import LimitError
from casegen._core.numerical.effort import Effort, Estimate
from casegen._core.numerical.hazards import infinite_mean, require_finite
from casegen._core.numerical.sampling import AT_ONCE, MISSED, REPLICATES, summary
from casegen._core.numerical.workspace import Workspace
from casegen._core.sampler.sample import Sample
from casegen._core.sampler.source import Source
from casegen._core.syntax.operations import DRAWS
from casegen._core.syntax.tree import Node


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
    """Ranks, windows and inner means are biased. The change from samples a quarter the size shows by how much."""
    names = [each.name for each in space.spec.variables_in(average)]
    parts = list(average.walk())
    has_inner = any(part.op == "given" for part in parts)
    repeats = max([1, *(int(space.counts[part.args[0].value]) for part in parts if part.op in DRAWS)])
    each = (len(parts) + 8 * len(names)) * repeats + 100 + 300 * any(part.op == "demand" for part in parts)
    count = effort.work / each / REPLICATES / (256 if has_inner else 1)
    if count < 4 and not effort.is_rough:
        raise LimitError(f"these draws must be simulated one by one, and {repeats:,} of them are too many")
    exponent = int(np.clip(np.log2(count), 6, 21))
    (fine, hits), (coarse, _) = (_estimates(space, average, names, exponent - fewer, 256 >> fewer) for fewer in (0, 2))
    value, error = summary(fine)
    bias = max(abs(float(coarse.mean()) - value) - summary(coarse).error / 5, 0)
    rare = MISSED / (REPLICATES << exponent) * (1 + abs(value)) * (1 if hits < 30 or average.op == "E" else 0)
    is_tabulated = any(each.density is not None for each in space.spec.variables_in(average))
    return Estimate(value, error + bias + rare + abs(value) * (2e-4 if is_tabulated else 1e-9))


def _estimates(
    space: Workspace, average: Node, names: list[str], exponent: int, inner: int
) -> tuple[np.ndarray, float]:
    rows = min(max(AT_ONCE >> exponent, 1), REPLICATES)
    found, hits = [], [np.inf]
    for seed in range(REPLICATES // rows):
        source = Source(space.spec, space.counts, np.random.default_rng([seed, exponent]))
        uniforms = np.stack([source.spread(len(names), 1 << exponent) for _ in range(rows)], axis=1)
        draws = source.drawn(dict(zip(names, uniforms, strict=True)))
        sample = _Checked(space.counts, draws, 2.0 ** (-exponent / 5) / 2, source=source, inner=inner)
        found.append(sample.value(average).ravel())
        hits += sample.hits
    estimates = np.concatenate(found)
    require_finite(estimates, average.args[0])
    return estimates, min(hits)
