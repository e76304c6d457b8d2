"""The raw expression, evaluated on random draws of the variables."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from casegen._arrays.sample import Sample
from casegen._arrays.source import Source, sobol, sobol_points
from casegen._model.spec import Spec
from casegen._syntax.operations import AVERAGES, OPERATIONS, Sort
from casegen._syntax.tree import Node
from casegen._verify.reference import Reference

REPLICATES = 16
_DRAWS_AT_ONCE = 2**15
_FEWEST_HITS = 30


@lru_cache(maxsize=12)
def _replicates(dimension: int, exponent: int) -> np.ndarray:
    """Independently scrambled Sobol points: by coordinate, then replicate, then 2**exponent points."""
    sequences = (sobol(dimension, np.random.default_rng(seed)) for seed in range(REPLICATES))
    return np.stack([sobol_points(sequence, 2**exponent) for sequence in sequences], axis=1)


def quasi_monte_carlo(
    spec: Spec, node: Node, point: Mapping[str, Fraction], exponent: int
) -> tuple[float, float, bool]:
    """An estimate, a bound on its error that almost never fails, and whether it rests on a rare event."""
    variables = spec.variables_in(node)
    reference = Reference(spec, point)
    averages = {part for v in variables for end in v.parts for part in end.walk() if part.op in AVERAGES}
    source = Source(spec, point, known={average: float(reference.value(average)) for average in averages})
    uniforms: Any = _replicates(len(variables), exponent) if variables else []
    draws = source.drawn(dict(zip((variable.name for variable in variables), uniforms, strict=True)))
    window = 2.0 ** (-exponent / 3)
    estimates, fewest_hits = _replicated(node, source, draws, 2**exponent, window)
    # Ratios, ranks and windows are biased; the change from an eighth of the points measures by how much.
    coarse, _ = _replicated(node, source, draws, 2**exponent // 8, 2 * window)
    with np.errstate(all="ignore"):
        estimate = float(estimates.mean())
        bound = 8 * float(estimates.std(ddof=1)) / REPLICATES**0.5 + 2 * abs(float(np.mean(coarse)) - estimate)
    is_tabulated = any(variable.density is not None for variable in variables)
    return estimate, bound + abs(estimate) * (1e-3 if is_tabulated else 1e-9) + 1e-13, fewest_hits < _FEWEST_HITS


def _replicated(
    node: Node, source: Source, draws: Mapping[str, np.ndarray], count: int, window: float
) -> tuple[np.ndarray, float]:
    """Each replicate's estimate from its first `count` draws, and a replicate's hits of the rarest event.

    A sample keeps an array for each part of the expression, so long replicates are taken a few at a time.
    """
    step = max(1, _DRAWS_AT_ONCE // count)
    draws_again = any(OPERATIONS[part.op].sort is Sort.DRAW for part in node.walk())
    estimates, hits = np.empty((REPLICATES, 1)), []
    for start in range(0, REPLICATES, step):
        rows = slice(start, start + step)
        some = {name: values[rows, :count] for name, values in draws.items()}
        sample = Sample(source.point, some, window, source=source if draws_again else None, inner=count // 32)
        estimates[rows] = sample.value(node)
        hits.append(sample.hits)
    return estimates, float(min([np.inf, *np.mean(hits, axis=0)]))
