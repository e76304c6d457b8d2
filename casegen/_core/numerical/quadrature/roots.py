"""The numerical route's one root finder, and its one search for a least value."""

from collections.abc import Callable

import numpy as np

_EPSILON = np.finfo(float).eps
_MOST_STEPS = 120  # every other step bisects, so this halves a bracket more often than a float has bits
_FIRST_BISECTION = 10  # a smooth root is found sooner; one that is still open may be a jump

# The sizes of the random search. Larger ones miss fewer narrow valleys, and cost more evaluations.
_STARTS = 4096
_TRIALS = 384  # in each round
_MOST_KEPT = 32  # of the best points, from one round to the next
_FEWEST_KEPT = 2
_HALVING_ROUNDS = 6  # the number of points kept is halved after so many rounds
_STEP_DECADES = 14  # the shortest step shrinks from 0.1 by so many powers of ten, to near the spacing of floats
_ROUNDED_TRIALS = 12  # the best point to 1, 2, ... decimals, since a minimum often lies at a round number
# The chance that a coordinate of a start is moved to 0 or 1 rises evenly between these, so that the first starts lie
# inside the cube, later ones on its faces, and the last in its corners.
_FACE_CHANCES = (-1, 1.2)


def crossing(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ends: tuple[np.ndarray, np.ndarray],
    values: tuple[np.ndarray, np.ndarray],
    tolerance: float = 4 * _EPSILON,
    give_up_after: int | None = None,
) -> np.ndarray:
    """Where each of many functions changes sign between its `ends`, at which it has these `values`.

    `function(which, x)` evaluates those that are still open. This is regula falsi with the correction of Anderson
    and Bjorck (1973): when the same end is kept again, its value is scaled by 1 - f(x)/f(previous x). Where that is
    slow, every other step is a bisection. SciPy's elementwise solver costs too much for each call to be nested.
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
        secant = at_new / (at_new - at_old)  # the position of the secant's root, from `new` at 0 to `old` at 1
        may_use_secant = step < _FIRST_BISECTION or step % 2 == 1
        is_secant = (secant > 0) & (secant < 1) & may_use_secant
        # A least step carries the next point over a root that is already found, and so closes the bracket.
        least_step = np.minimum(tolerance * np.abs(new) / np.abs(old - new) / 2, 0.5)
        position = np.clip(np.where(is_secant, secant, 0.5), least_step, 1 - least_step)
        x = new + position * (old - new)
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
    SciPy's global optimisers do not favour faces and corners, where the least value of a travel time usually lies.

    >>> place, value = least(lambda x: np.abs(x[0] - 0.3) + x[1], 2)
    >>> place.round(9)
    array([0.3, 0. ])
    """
    random = np.random.default_rng(0)
    points = random.random((dimension, _STARTS))
    is_on_face = random.random(points.shape) < np.linspace(*_FACE_CHANCES, _STARTS)
    points = np.where(is_on_face, np.rint(points), points)
    values = _with_nan_highest(function(points))
    for done in range(rounds):
        kept = max(_MOST_KEPT >> (done // _HALVING_ROUNDS), _FEWEST_KEPT)
        best = np.argsort(values, kind="stable")[:kept]
        points, values = points[:, best], values[best]
        steps = _random_steps(random, dimension, progress=min(2 * done / rounds, 1))
        parents = random.integers(len(best), size=_TRIALS)
        moved = np.clip(points[:, parents] + steps, 0, 1)
        rounded = [points[:, 0].round(digits) for digits in range(1, _ROUNDED_TRIALS + 1)]
        moved[:, :_ROUNDED_TRIALS] = np.array(rounded).T
        found = _with_nan_highest(function(moved))
        points, values = np.concatenate([moved, points], axis=1), np.concatenate([found, values])
    return points[:, values.argmin()], float(values.min())


def _with_nan_highest(values: np.ndarray) -> np.ndarray:
    return np.nan_to_num(values, nan=np.inf, posinf=np.inf, neginf=-np.inf)


def _random_steps(random: np.random.Generator, dimension: int, progress: float) -> np.ndarray:
    """Normal steps of log-uniform sizes, which reach down further as `progress` goes from 0 to 1.

    Many leave some coordinates as they are, so that a point can move along a face.
    """
    sizes = 10 ** random.uniform(-1 - _STEP_DECADES * progress, 0, _TRIALS)
    steps = sizes * random.normal(size=(dimension, _TRIALS))
    lots = random.random(steps.shape)
    chance_to_stay = random.random(_TRIALS) * (1 - 1 / max(dimension, 1))
    steps[lots < chance_to_stay] = 0
    return steps
