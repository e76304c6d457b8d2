"""A cloud of floating-point points that finds a case, spreads through it, and is pushed onto its walls.

Each row is a point. The cloud moves in the logarithms of the parameters, which keeps them positive. SciPy's
optimisers look for one best point, and here many different ones are wanted.
"""

import numpy as np

from casegen._core.verify.points.chart import TIE, Chart

CLOUD = 64  # points; more follow a thin case better, and cost more at each step
CLEAR = 100 * TIE  # the least height of a point that counts as inside
_FARTHEST = 4.0  # how far a logarithm strays, unless the case lies farther out
_LARGEST_LOG = 30  # keeps products of several parameters within the range of floats
_NO_VALUE = -2  # the depth of a point at which a margin has no value: below every height
_LEAST_DEVIATION = 1e-12  # a feature that varies less is constant, and its rounding must not be scaled up

# Rounds of moves. More reach thinner and remoter places, and take longer for every case.
_SEARCH_ROUNDS = 60
_SPREADING_ROUNDS = 7
_PUSHING_ROUNDS = 8
_ENOUGH_INSIDE = CLOUD // 4  # copies of these make up the cloud, and the spreading parts them
_STRIDES = (2, 1.5, 1, 0.5, 0.3, 0.1)  # of a random search, in logarithms: first far, and then near

# The secant method. A linear wall needs one step, which is more accurate from a distant second point.
_LINEAR_START, _CURVED_START = 1.25, 1.001  # times the first point
_CURVED_STEPS = 10
_MOST_SHRINKING = 4  # of a parameter in one step, so that it stays positive under a root
_VANISHED = 1e-9  # a parameter that has shrunk by this factor has reached zero, and not the wall


def depth(heights: np.ndarray) -> np.ndarray:
    """The least of each row's heights, which is positive inside."""
    return np.fmax(heights.min(axis=1, initial=1), _NO_VALUE)


def _proposals(logs: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Differential evolution (Storn and Price, 1997): each point moves along the difference of two others.

    Those differences follow the cloud's shape, however thin that is. Some noise, mostly small, lets copies part.
    """
    first, second = random.integers(len(logs), size=(2, len(logs)))
    stride, noise = random.random((2, len(logs), 1))
    shake = random.standard_normal(logs.shape) * (random.random(logs.shape) < 0.5)
    return logs + stride * (logs[first] - logs[second]) + 2 * noise**4 * shake


def filled(chart: Chart, start: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Points spread through the region where all the heights are positive; none if it is not found."""
    depths = depth(chart.heights(start))
    inside = np.flatnonzero(depths > CLEAR)
    if len(inside) >= CLOUD:
        return start[inside[:CLOUD]]
    best = np.resize(np.argsort(-depths, kind="stable"), CLOUD)
    logs, depths = np.log(start[best]), depths[best]
    for _ in range(_SEARCH_ROUNDS):
        if np.count_nonzero(depths > CLEAR) >= _ENOUGH_INSIDE:
            break
        new = np.clip(_proposals(logs, random), -_LARGEST_LOG, _LARGEST_LOG)
        logs, depths = np.vstack([logs, new]), np.concatenate([depths, depth(chart.heights(np.exp(new)))])
        best = np.argsort(-np.minimum(depths, 2 * CLEAR), kind="stable")[:CLOUD]
        logs, depths = logs[best], depths[best]
    if not (depths > CLEAR).any():
        return start[:0]
    logs = np.resize(logs[depths > CLEAR], (CLOUD, logs.shape[1]))
    for _ in range(_SPREADING_ROUNDS):
        new = _proposals(logs, random)
        is_near = (np.abs(new) <= np.maximum(np.abs(logs), _FARTHEST)).all(axis=1)
        is_inside = depth(chart.heights(np.exp(new))) > CLEAR
        logs = np.where((is_near & is_inside)[:, None], new, logs)
    return np.exp(logs)


def fitted(chart: Chart, rows: np.ndarray, axes: list[int], random: np.random.Generator) -> np.ndarray:
    """Those rows that a random search along these axes alone brings into the region."""
    depths = depth(chart.heights(rows))
    for stride in _STRIDES:
        new = rows.copy()
        new[:, axes] *= np.exp(stride * random.standard_normal((len(rows), len(axes))))
        found = depth(chart.heights(new))
        is_better = (depths <= CLEAR) & (found > depths)
        rows, depths = np.where(is_better[:, None], new, rows), np.where(is_better, found, depths)
    return rows[depths > CLEAR]


def pushed(chart: Chart, rows: np.ndarray, wall: int, random: np.random.Generator) -> np.ndarray:
    """The cloud, moved within its region to where this wall is much nearer than the others."""

    def distance(logs: np.ndarray) -> np.ndarray:
        heights = chart.heights(np.exp(logs))
        others = depth(np.delete(heights, wall, axis=1))
        return np.where(depth(heights) > CLEAR, heights[:, wall] / np.maximum(others, CLEAR), np.inf)

    logs = np.log(rows)
    distances = distance(logs)
    for _ in range(_PUSHING_ROUNDS):
        new = np.clip(_proposals(logs, random), -_LARGEST_LOG, _LARGEST_LOG)
        found = distance(new)
        logs, distances = np.where((found < distances)[:, None], new, logs), np.minimum(found, distances)
    nearer_half = np.argsort(distances, kind="stable")[: 1 + len(logs) // 2]
    return np.exp(np.resize(logs[nearer_half], logs.shape))


def projected(chart: Chart, rows: np.ndarray, wall: int, axis: int, is_linear: bool) -> np.ndarray:
    """Those rows that one parameter can carry onto the wall and no other, by the secant method."""
    older, newer = rows.copy(), rows.copy()
    newer[:, axis] *= _LINEAR_START if is_linear else _CURVED_START
    before = chart.numerators(older)[:, wall]
    with np.errstate(all="ignore"):
        for _ in range(1 if is_linear else _CURVED_STEPS):
            after = chart.numerators(newer)[:, wall]
            step = np.nan_to_num(after * (newer[:, axis] - older[:, axis]) / (before - after), posinf=0, neginf=0)
            older, before = newer.copy(), after
            newer[:, axis] = np.maximum(newer[:, axis] + step, 0 if is_linear else newer[:, axis] / _MOST_SHRINKING)
    heights = chart.heights(newer)
    is_on = (np.abs(heights[:, wall]) < TIE) & (newer[:, axis] > _VANISHED * rows[:, axis])
    is_the_same = (np.abs(heights[is_on]) < CLEAR).all(axis=0)  # a wall may be stated twice, with a root and without
    return newer[is_on & (depth(heights[:, ~is_the_same]) > CLEAR)]


def spread_out(features: np.ndarray, bonus: np.ndarray, count: int) -> list[int]:
    """Farthest-point sampling: the most central row, then each time the one that is least like those chosen."""
    scaled = (features - features.mean(axis=0)) / np.maximum(features.std(axis=0), _LEAST_DEVIATION)
    chosen = [int(np.argmin((scaled**2).sum(axis=1) / bonus))]
    distances = np.full(len(scaled), np.inf)
    while len(chosen) < count:
        distances = np.minimum(distances, ((scaled - scaled[chosen[-1]]) ** 2).sum(axis=1))
        if not distances.any():
            break
        chosen.append(int(np.argmax(distances * bonus)))
    return chosen
