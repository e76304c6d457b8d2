"""The numerical route's one root finder, and its one search for a least value."""

from collections.abc import Callable

import numpy as np

_EPSILON = np.finfo(float).eps
_MOST_STEPS = 120


def crossing(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ends: tuple[np.ndarray, np.ndarray],
    values: tuple[np.ndarray, np.ndarray],
    tolerance: float = 4 * _EPSILON,
    give_up_after: int | None = None,
) -> np.ndarray:
    """Where each of many functions changes sign between its `ends`, at which it has these `values`.

    `function(which, x)` evaluates those that are still open. This is regula falsi with the Anderson-Bjorck
    correction, and a bisection now and then. SciPy's elementwise solver costs too much for each call to be nested.
    A root that is still open when we `give_up_after` some steps is NaN.

    >>> squares = np.array([2.0, 9.0])
    >>> crossing(lambda k, x: x * x - squares[k], (np.zeros(2), np.full(2, 4.0)), (-squares, 16 - squares)).round(9)
    array([1.41421356, 3.        ])
    """
    (old, new), (at_old, at_new) = ends, values
    found = np.where(at_old == 0, old, new)
    which = np.flatnonzero((at_old != 0) & (at_new != 0))
    old, new, at_old, at_new = old[which], new[which], at_old[which], at_new[which]
    for step in range(1, give_up_after or _MOST_STEPS):
        if not which.size:
            break
        share = at_new / (at_new - at_old)
        is_secant = (share > 0) & (share < 1) & (step < 10 or step % 2 == 1)
        # A least step carries the next point over a root that is already found, and so closes the bracket.
        least = np.minimum(tolerance * np.abs(new) / np.abs(old - new) / 2, 0.5)
        x = new + np.clip(np.where(is_secant, share, 0.5), least, 1 - least) * (old - new)
        at_x = function(which, x)
        found[which] = x
        is_crossed = (at_x < 0) != (at_new < 0)
        shrink = 1 - at_x / at_new
        at_old = np.where(is_crossed, at_new, at_old * np.where(shrink > 0, shrink, 0.5))
        old = np.where(is_crossed, new, old)
        is_open = (np.abs(x - old) > tolerance * np.abs(x)) & (np.abs(at_x) > 0)
        which, old, new, at_old, at_new = (each[is_open] for each in (which, old, x, at_old, at_x))
    if give_up_after:
        found[which] = np.nan
    return found


def least(function: Callable[[np.ndarray], np.ndarray], dimension: int, rounds: int = 60) -> tuple[np.ndarray, float]:
    """The lowest point that a seeded random search finds in the closed unit cube, and the value there.

    It starts from random points, faces and corners, and then moves the best by steps of every size.

    >>> place, value = least(lambda x: np.abs(x[0] - 0.3) + x[1], 2)
    >>> place.round(9)
    array([0.3, 0. ])
    """
    random = np.random.default_rng(0)
    points = random.random((dimension, 4096))
    points = np.where(random.random(points.shape) < np.linspace(-1, 1.2, 4096), np.rint(points), points)
    values = np.nan_to_num(function(points), nan=np.inf, posinf=np.inf, neginf=-np.inf)
    for done in range(rounds):
        best = np.argsort(values, kind="stable")[: max(32 >> (done // 6), 2)]
        points, values = points[:, best], values[best]
        sizes = 10 ** random.uniform(-1 - 14 * min(2 * done / rounds, 1), 0, 384)
        steps = sizes * random.normal(size=(dimension, 384))
        steps[random.random(steps.shape) < random.random(384) * (1 - 1 / max(dimension, 1))] = 0
        moved = np.clip(points[:, random.integers(len(best), size=384)] + steps, 0, 1)
        moved[:, :12] = np.array([points[:, 0].round(digits) for digits in range(1, 13)]).T
        found = np.nan_to_num(function(moved), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        points, values = np.concatenate([moved, points], axis=1), np.concatenate([found, values])
    return points[:, values.argmin()], float(values.min())
