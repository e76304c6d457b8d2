"""Lower bounds for Model P, and its exact solution when it is small.

The thesis's Lagrangean bound can never pass the ideal boundary: it equals the linear relaxation, in which each
load can be spread evenly over the ideal places without breaking a no-reshuffling constraint.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from casegen._assign.highs import INFEASIBLE, SCALED_COST, interruptible_milp
from casegen._assign.lanes.heuristic import Lanes, members

_MOST_GROUPS = 30_000  # each is a binary variable; more would leave HiGHS little chance in its few seconds
_MOST_STEPS = 2_000  # of one search for a group; giving up only weakens the bound


def depth_bound(fits: list[int], times: np.ndarray) -> float:
    """The nearest places, given that some loads cannot be in a deep group and some need a lane each.

    Infinite if that leaves too few places.
    """
    lanes, depth = times.shape
    # A greedy set of loads of which no two fit together. Each takes the front of a lane.
    apart, free = 0, (1 << len(fits)) - 1
    for load in sorted(range(len(fits)), key=lambda load: fits[load].bit_count()):
        if free >> load & 1:
            apart, free = apart + 1, free & ~fits[load]
    largest = [_largest_group(fits, load, depth) for load in range(len(fits))]
    # A lane that is `tier` deep takes that many loads, each of which can be in a group so large.
    allowed = [sum(size >= tier for size in largest) // tier for tier in range(1, depth + 1)]
    behind = [times[:most, tier] for tier, most in enumerate(allowed[1:], start=1)]
    rest = np.sort(np.concatenate([times[apart : allowed[0], 0], *behind]))
    if apart > lanes or apart + len(rest) < len(fits):
        return np.inf
    return float(times[:apart, 0].sum() + rest[: len(fits) - apart].sum())


def _largest_group(fits: list[int], load: int, depth: int) -> int:
    """An upper bound on the size of a group that has the load, up to `depth`: a maximum clique by branch and bound."""
    best, pending = 1, [(1, fits[load])]
    for _ in range(_MOST_STEPS):
        if not pending or best == depth:
            return best
        size, free = pending.pop()
        best = max(best, size)
        if size + free.bit_count() > best:
            other = free.bit_length() - 1
            pending += [(size, free ^ 1 << other), (size + 1, free & fits[other])]
    return depth


def exact_lanes(fits: list[int], times: np.ndarray, seconds: float) -> tuple[Lanes | None, float]:
    """A plan and a bound from set partitioning over all the groups; (None, 0) if there are too many."""
    lanes, depth = times.shape
    groups = list(islice(_groups(fits, 0, (1 << len(fits)) - 1, depth), _MOST_GROUPS + 1))
    if len(groups) > _MOST_GROUPS:
        return None, 0.0
    entries = np.array([(load, column) for column, group in enumerate(groups) for load in members(group)]).T
    covers = sparse.coo_array((np.ones(entries.shape[1]), tuple(entries)), shape=(len(fits), len(groups)))
    reaches = np.array([group.bit_count() for group in groups]) > np.arange(depth)[:, None]
    # As many places are taken at each depth as there are groups that reach it.
    places = sparse.kron(np.ones((1, lanes)), sparse.eye_array(depth))
    matrix = sparse.block_array([[covers, None], [sparse.coo_array(-1.0 * reaches), places]])
    totals = np.concatenate([np.ones(len(fits)), np.zeros(depth)])
    scale = SCALED_COST / times.max()
    found = interruptible_milp(
        np.concatenate([np.zeros(len(groups)), scale * times.ravel()]),
        constraints=LinearConstraint(matrix, totals, totals),
        integrality=np.arange(matrix.shape[1]) < len(groups),
        bounds=Bounds(0, 1),
        options={"time_limit": seconds, "mip_rel_gap": 0, "presolve": False},  # presolve ignores the time limit
    )
    if found.x is None:
        return None, np.inf if found.status == INFEASIBLE else 0.0
    chosen = sorted((group for group, x in zip(groups, found.x, strict=False) if x > 0.5), key=int.bit_count)
    return chosen[::-1], found.mip_dual_bound / scale


def _groups(fits: list[int], group: int, free: int, room: int) -> Iterator[int]:
    """Every way to add up to `room` of the `free` loads to the `group`, such that all fit together."""
    for load in members(free if room else 0):
        free ^= 1 << load
        yield group | 1 << load
        yield from _groups(fits, group | 1 << load, free & fits[load], room - 1)
