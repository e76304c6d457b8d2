"""Retrievals from a flow-rack whose bins were filled at random (Hamzaoui and Sari, 2020, section 5)."""

from math import ceil

import numpy as np

from casegen._base import limits
from casegen._base.errors import CasegenError
from casegen._core.algebra.values.evaluator import Point
from casegen._simulate.outcome import BATCHES

_NEEDED = ("H", "V", "M", "rho", "th", "tv")


def random_fill(bins: int, depth: int, loads: int, random: np.random.Generator) -> np.ndarray:
    """How many loads each bin holds, when they go one by one into a random bin that is not full."""
    # Give each bin a Poisson clock that stops when it is full: the next to ring is then uniform among the open bins.
    arrivals = random.exponential(size=(bins, depth)).cumsum(axis=1)
    last_arrival = np.partition(arrivals.ravel(), loads - 1)[loads - 1]
    return (arrivals <= last_arrival).sum(axis=1)


def filled_retrievals(point: Point, per_batch: int, random: np.random.Generator) -> np.ndarray:
    """The mean time to retrieve a random load. The rack is filled anew once per as many requests as it holds."""
    if any(name not in point for name in _NEEDED) or any(point[name].denominator > 1 for name in "HVM"):
        raise CasegenError(f"the filling process needs {', '.join(_NEEDED)}, with H, V and M whole numbers")
    columns, levels, depth = (int(point[name]) for name in "HVM")
    loads = ceil(point["rho"] * columns * levels * depth)
    if not 0 < loads <= columns * levels * depth:
        raise CasegenError("the filling process needs a rack with places, and 0 < rho <= 1")
    limits.require_within("points", columns * levels * depth, "the rack has too many places to fill")
    th, tv = float(point["th"]), float(point["tv"])
    trips = 2 * np.maximum.outer(np.arange(1, columns + 1) * th, np.arange(1, levels + 1) * tv).ravel()
    totals = np.zeros(BATCHES)
    for batch in range(BATCHES):
        for done in range(0, per_batch, loads):
            held = random_fill(len(trips), depth, loads, random)
            bins = random.choice(len(trips), min(loads, per_batch - done), p=held / held.sum())
            blocking = random.integers(held[bins])
            # For a load in front the two machines work side by side; otherwise one restores for the other.
            totals[batch] += np.where(blocking == 0, trips[bins] / 2, trips[bins] + 2 * blocking * max(th, tv)).sum()
    return totals / per_batch
