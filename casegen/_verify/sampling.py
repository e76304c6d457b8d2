"""The raw expression, evaluated on random draws of the variables."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cache, reduce
from typing import Any

import numpy as np

from casegen._model.spec import Spec, Variable
from casegen._syntax.tree import AVERAGES, Node
from casegen._verify.one_dimension import quadrature_rule
from casegen._verify.reference import Reference

REPLICATES = 16
_DRAWS_AT_ONCE = 2**15

_OPERATIONS = {
    **{
        "add": np.add,
        "mul": np.multiply,
        "div": np.divide,
        "pow": np.power,
        "max": np.maximum,
        "min": np.minimum,
    },
    **{"and": np.logical_and, "or": np.logical_or},
}


class Sample:
    """Each row of the `draws` is one replicate, and gives its own estimate of every average."""

    def __init__(
        self,
        point: Mapping[str, Fraction],
        draws: Mapping[str, np.ndarray],
        window: float = 0.01,
        known: dict[Node, Any] | None = None,
    ) -> None:
        self._point = point
        self._draws = draws
        self._window = window  # for a density, as a share of the standard deviation
        self._known = {} if known is None else known
        self.hits: list[float] = []  # per replicate, of each event met

    def value(self, node: Node) -> Any:
        if node not in self._known:
            with np.errstate(all="ignore"):
                self._known[node] = self._average(node) if node.op in AVERAGES else self._computed(node)
        return self._known[node]

    def _computed(self, node: Node) -> Any:
        values = [self.value(arg) for arg in node.args]
        match node.op:
            case "num" | "name":
                return np.float64(node.value if node.op == "num" else self._point[node.value])
            case "var":
                return self._draws[node.value]
            case "neg":
                return -values[0]
            case "abs":
                return np.abs(values[0])
            case "not":
                return np.logical_not(values[0])
            case "if":
                return np.where(*values)
            case "le" | "lt":
                tie = 1e-13 * np.abs(values[1])  # discrete times tie often, and rounding must not decide
                return values[0] <= values[1] + tie if node.op == "le" else values[0] < values[1] - tie
            case "mul" if not node.random:
                return np.where(
                    reduce(np.logical_or, [value == 0 for value in values]), 0.0, reduce(np.multiply, values)
                )
        return reduce(_OPERATIONS[node.op], values)

    def _share(self, event: Any) -> np.ndarray:
        share = np.mean(event, axis=1, keepdims=True)
        self.hits.append(share.mean() * event.shape[1])
        return share

    def _average(self, node: Node) -> np.ndarray:
        shape = next(iter(self._draws.values())).shape if self._draws else (1, 1)
        time, *rest = (self.value(arg) for arg in node.args)
        time = np.broadcast_to(time, shape)
        if node.op in ("E", "P", "Var"):
            given = np.broadcast_to(rest[0] if rest else True, shape)
            if node.op == "P":
                self._share(~time & given)
                return self._share(time & given) / self._share(given)
            mean = np.where(given, time, 0).mean(axis=1, keepdims=True) / self._share(given)
            return (
                mean
                if node.op == "E"
                else np.where(given, (time - mean) ** 2, 0).mean(axis=1, keepdims=True) / self._share(given)
            )
        if node.op == "pdf":
            # At a jump the density is the one to the right, so it is extrapolated from two windows there.
            width = self._window * time.std()
            near, far = (self._share((time - rest[0]) // width == window) for window in (0, 1))
            return (3 * near - far) / (2 * width)
        if node.op == "classes":
            return self._classes(time, 2 * rest[0] / (1 + rest[0]), rest[1:])
        ranked = np.sort(time, axis=1)
        if node.op == "quantile":
            self.hits.append(np.min(np.minimum(rest[0], 1 - rest[0])) * shape[1])
            rank = np.clip(np.ceil(rest[0] * shape[1] - 1e-9) - 1, 0, shape[1] - 1).astype(int)
            return np.take_along_axis(ranked, np.broadcast_to(rank, (shape[0], 1)), axis=1)
        served = (np.arange(1, shape[1] + 1) / shape[1]) ** (2 * rest[0] / (1 + rest[0]))
        return np.sum(ranked * np.diff(served, prepend=0), axis=1, keepdims=True)

    def _classes(self, time: np.ndarray, exponent: Any, boundaries: list[Any]) -> np.ndarray:
        total: Any = 0.0
        served: Any = 0.0
        nearer = np.zeros(time.shape, dtype=bool)
        for boundary in [*boundaries, np.inf]:
            within = time <= boundary * (1 + 1e-13)
            zone = within & ~nearer
            share = self._share(zone)
            demand = np.where(share > 0, within.mean(axis=1, keepdims=True) ** exponent - served, 0)
            total += demand * np.nan_to_num(np.where(zone, time, 0).mean(axis=1, keepdims=True) / share)
            served, nearer = served + demand, within
        return total


@cache
def sobol_points(dimension: int, exponent: int) -> np.ndarray:
    """Independently scrambled Sobol points: by coordinate, then replicate, then 2**exponent points."""
    from scipy.stats import qmc

    points = np.empty((dimension, REPLICATES, 2**exponent))
    for seed in range(REPLICATES):
        # They lie on a grid of 30 bits; from the middles of its cells, they are not biased towards zero.
        points[:, seed] = qmc.Sobol(dimension, rng=np.random.default_rng(seed)).random_base2(exponent).T + 2.0**-31
    return points


def drawn(variable: Variable, reference: Reference, uniform: np.ndarray) -> np.ndarray:
    """Values of the variable from uniform numbers in [0, 1), by the inverse of its CDF."""
    low, high = map(float, reference.range_of(variable))
    if variable.discrete:
        return low + np.floor(uniform * (high - low + 1))
    if variable.density is None:
        return low + uniform * (high - low)
    return np.interp(uniform, *density_cdf(variable, reference))


def density_cdf(variable: Variable, reference: Reference) -> tuple[np.ndarray, np.ndarray]:
    """Levels of a density's CDF, and the values at which it has them."""
    assert variable.density is not None
    breaks = reference.density_breaks(variable)
    places, masses = [], []
    for low, high in zip(breaks, breaks[1:], strict=False):
        for node, weight in quadrature_rule(64, 6):
            place = low + (high - low) * node
            places.append(float(place))
            masses.append(float(weight * (high - low) * reference.value(variable.density, {variable.name: place})))
    return np.cumsum(masses) - np.array(masses) / 2, np.array(places)


def quasi_monte_carlo(
    spec: Spec, node: Node, point: Mapping[str, Fraction], exponent: int
) -> tuple[float, float, bool]:
    """An estimate, a bound on its error that almost never fails, and whether it rests on a rare event."""
    variables = spec.variables_in(node)
    reference = Reference(spec, point)
    uniforms: Any = sobol_points(len(variables), exponent) if variables else np.empty(0)
    draws = {v.name: drawn(v, reference, uniform) for v, uniform in zip(variables, uniforms, strict=True)}
    window = 2.0 ** (-exponent / 3)
    estimates, fewest_hits = _replicated(node, point, draws, 2**exponent, window)
    # Ratios, ranks and windows are biased; the change from an eighth of the points measures by how much.
    coarse, _ = _replicated(node, point, draws, 2**exponent // 8, 2 * window)
    with np.errstate(all="ignore"):
        estimate = float(estimates.mean())
        bound = 8 * float(estimates.std(ddof=1)) / REPLICATES**0.5 + 2 * abs(float(np.mean(coarse)) - estimate)
    tabulated = any(variable.density is not None for variable in variables)
    return estimate, bound + abs(estimate) * (1e-3 if tabulated else 1e-9) + 1e-13, fewest_hits < 30


def _replicated(
    node: Node, point: Mapping[str, Fraction], draws: Mapping[str, np.ndarray], count: int, window: float
) -> tuple[np.ndarray, float]:
    """Each replicate's estimate from its first `count` draws, and a replicate's hits of the rarest event.

    A sample keeps an array for each part of the expression, so long replicates are taken a few at a time.
    """
    step = max(1, _DRAWS_AT_ONCE // count)
    estimates, hits = np.empty((REPLICATES, 1)), []
    for start in range(0, REPLICATES, step):
        rows = slice(start, start + step)
        sample = Sample(point, {name: values[rows, :count] for name, values in draws.items()}, window)
        estimates[rows] = sample.value(node)
        hits.append(sample.hits)
    return estimates, float(min([np.inf, *np.mean(hits, axis=0)]))
