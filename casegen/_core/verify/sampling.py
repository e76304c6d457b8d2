"""The raw expression, evaluated on random draws of the variables."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from casegen._base.errors import CasegenError
from casegen._core.model.spec import Spec
from casegen._core.sampler.sample import Sample
from casegen._core.sampler.source import Draws, Source, sobol, sobol_points
from casegen._core.syntax.operations import AVERAGES, KINKS, OPERATIONS, Sort
from casegen._core.syntax.tree import Node
from casegen._core.verify.second_algorithm.reference import Reference

REPLICATES = 16  # more give a surer bound, but fewer and longer sequences give a smaller one
_DRAWS_AT_ONCE = 2**15  # to bound the memory
_FEWEST_HITS = 30  # an event with fewer is too rare for the spread of the replicates to show its error
_INNER_PARTS = 32  # a conditional mean takes one inner draw for so many outer ones, so that its bias falls too
_COARSE_PARTS = 8  # the bias is measured against a sample this many times smaller
_KEPT_SAMPLES = 12  # the points for a few dimensions and sizes, which every case of a table uses again

# The bound on an estimate's error.
_STANDARD_ERRORS = 8  # many, since thousands of estimates are compared, and none may fail by chance
_TABLE_ERROR = 1e-3  # relative; a density's CDF is tabulated to about four digits
_GRID_ERROR = 1e-9  # relative; Sobol points lie on a grid of 2^-30
_ROUNDING = 1e-13  # absolute, for an estimate of zero

_QUICK_EXPONENTS = (10, 13)  # of 2, for the points in a replicate; the second is tried if the first disagrees
_QUICK_WORK = 1e8  # operations on single floats
_POINT_COST = 20  # rough operations for each point, beside one for each node


@lru_cache(maxsize=_KEPT_SAMPLES)
def _replicates(dimension: int, exponent: int) -> np.ndarray:
    """Independently scrambled Sobol points: by coordinate, then replicate, then 2**exponent points."""
    sequences = (sobol(dimension, np.random.default_rng(seed)) for seed in range(REPLICATES))
    return np.stack([sobol_points(sequence, 2**exponent) for sequence in sequences], axis=1)


def _shifted_lattices(dimension: int, exponent: int) -> np.ndarray:
    """The same shape, from a Kronecker sequence with random shifts. It needs no SciPy, which is slow to import.

    Point k has the coordinates shift + k*sqrt(p) modulo 1, with one prime p for each (Richtmyer's sequence).
    """
    primes = (k for k in itertools.count(2) if all(k % divisor for divisor in range(2, k)))
    strides = np.sqrt(list(itertools.islice(primes, dimension)))[:, None, None]
    shifts = np.random.default_rng(0).random((dimension, REPLICATES, 1))
    return (shifts + strides * np.arange(2**exponent)) % 1


def quick_estimates(spec: Spec, node: Node, point: Mapping[str, Fraction]) -> Iterator[tuple[float, float, bool]]:
    """Ever better estimates with their bounds, within about half a second in all; and whether each sample is fair.

    In a fair one, every kink is seen from both sides, so no thin part of the rack has been missed.
    """
    if any(variable.kind == "relaxed_integers" for variable in spec.variables_in(node)):
        return
    draws = [Reference(spec, point).fraction(count) or 1 for count in spec.draw_counts(node)]
    inner_means = sum(part.op == "given" for part in node.walk())
    for exponent in _QUICK_EXPONENTS:
        repeats = max(draws, default=1) * (2**exponent // _INNER_PARTS) ** inner_means
        if REPLICATES * 2**exponent * repeats * (node.size + _POINT_COST) > _QUICK_WORK:
            return
        try:
            source, values = _drawn(spec, node, point, exponent, _shifted_lattices)
            estimate, bound, is_rare = _estimate(node, source, values, exponent)
        except (CasegenError, ArithmeticError):
            return
        if np.isfinite(estimate + bound):
            yield estimate, bound, not is_rare and _sees_every_side(node, source, values)


def _sees_every_side(node: Node, source: Source, draws: Draws) -> bool:
    sample = Sample(source.point, {name: values[:1] for name, values in draws.items()}, source=source)
    for kink in (part for part in node.walk() if part.random and part.op in KINKS):
        values = [sample.value(arg) for arg in kink.args]
        if kink.op == "abs":
            values.append(0)
        sides = np.broadcast_arrays(*values)
        hits = np.bincount(np.argmax(sides, axis=0).ravel(), minlength=len(sides))
        if hits.min() < _FEWEST_HITS:
            return False
    return True


def quasi_monte_carlo(
    spec: Spec, node: Node, point: Mapping[str, Fraction], exponent: int
) -> tuple[float, float, bool]:
    """An estimate, a bound on its error that almost never fails, and whether it rests on a rare event."""
    return _estimate(node, *_drawn(spec, node, point, exponent, _replicates), exponent)


def _drawn(
    spec: Spec, node: Node, point: Mapping[str, Fraction], exponent: int, points: Callable[[int, int], np.ndarray]
) -> tuple[Source, Draws]:
    variables = spec.variables_in(node)
    reference = Reference(spec, point)
    arguments = [argument for variable in variables for argument in variable.parts]
    averages = {part for argument in arguments for part in argument.walk() if part.op in AVERAGES}
    source = Source(spec, point, known={average: float(reference.value(average)) for average in averages})
    uniforms: Any = points(len(variables), exponent) if variables else []
    return source, source.drawn(dict(zip((variable.name for variable in variables), uniforms, strict=True)))


def _estimate(node: Node, source: Source, draws: Draws, exponent: int) -> tuple[float, float, bool]:
    window = 2.0 ** (-exponent / 3)  # for a density; it is twice as wide for an eighth of the points
    estimates, fewest_hits = _replicated(node, source, draws, 2**exponent, window)
    # Ratios, ranks and windows are biased; the change from an eighth of the points measures by how much.
    coarse, _ = _replicated(node, source, draws, 2**exponent // _COARSE_PARTS, 2 * window)
    with np.errstate(all="ignore"):
        estimate = float(estimates.mean())
        noise = _STANDARD_ERRORS * float(estimates.std(ddof=1)) / REPLICATES**0.5
        bias = 2 * abs(float(np.mean(coarse)) - estimate)
    # Replicates that all agree may all have missed the same thin part.
    if not np.ptp(estimates) and any(part.random and part.op in KINKS for part in node.walk()):
        fewest_hits = 0
    is_tabulated = any(variable.density is not None for variable in source.spec.variables_in(node))
    drawing_error = abs(estimate) * (_TABLE_ERROR if is_tabulated else _GRID_ERROR)
    return estimate, noise + bias + drawing_error + _ROUNDING, fewest_hits < _FEWEST_HITS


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
        sample = Sample(source.point, some, window, source=source if draws_again else None, inner=count // _INNER_PARTS)
        estimates[rows] = sample.value(node)
        hits.append(sample.hits)
    return estimates, float(min([np.inf, *np.mean(hits, axis=0)]))
