"""A checked plan for shared lanes: the heuristic, the bounds and the exact model put together."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from casegen._assign import checker
from casegen._assign.highs import ROUNDING_GAP
from casegen._assign.inputs import Load
from casegen._assign.lanes import heuristic
from casegen._assign.lanes.bounds import depth_bound, exact_lanes
from casegen._assign.lanes.lateness import Place
from casegen._assign.travel import lane_times
from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError

_MOST_DIGITS = 9  # of a size; any longer one is far past the limits
_HEURISTIC_SHARE = 0.9  # of the time; the rest is kept for the exact model
_LEAST_EXACT_SECONDS = 0.1  # it gets these even when the time is up
_MOST_PROOF_SECONDS = 2  # and no more than these if there is a plan already


@dataclass(frozen=True)
class LanePlan:
    places: dict[str, Place]  # of each load, in the order of the file
    value: float
    bound: float
    ideal: float  # the time if the loads had the nearest places
    dedicated: float | None  # the time with one product to a lane, if that fits


def rack_shape(rack: str | Sequence[int]) -> tuple[int, int, int]:
    """Columns, levels and depth.

    >>> rack_shape("24x3x5")
    (24, 3, 5)
    """
    parts = rack.lower().replace("×", "x").split("x") if isinstance(rack, str) else rack
    sizes = [str(size).strip() for size in parts]
    if len(sizes) != 3 or not all(map(_is_size, sizes)):
        raise CasegenError("a rack is columns x levels x depth, as in 24x3x5")
    columns, levels, depth = map(int, sizes)
    if columns * levels * depth > limits.LANE_PLACES or depth > limits.LANE_DEPTH:
        raise LimitError(
            f"the rack is past the limit of {limits.LANE_PLACES:,} places, or of a depth of {limits.LANE_DEPTH}"
        )
    return columns, levels, depth


def _is_size(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) <= _MOST_DIGITS and int(text) > 0


def plan_lanes(
    loads: Sequence[Load], shape: tuple[int, int, int], steps: tuple[float, ...], seconds: float
) -> LanePlan:
    """`steps` are the times per column, level and place in depth."""
    if len(loads) > math.prod(shape):
        raise CasegenError(f"too many loads: {len(loads):,}, for a rack of {math.prod(shape):,} places")
    _, levels, depth = shape
    times = lane_times(*shape, *steps).reshape(-1, depth)
    nearest = np.argsort(times[:, 0], kind="stable")
    times = times[nearest]
    with limits.untimed():
        groups, bound = _best_lanes(heuristic.compatibility(loads), times, seconds)
    value = heuristic.total_time(groups, times)
    bound = value if value <= bound * (1 + ROUNDING_GAP) else bound
    places: dict[str, Place] = {}
    for lane, group in zip(nearest.tolist(), groups, strict=False):
        standing = sorted((loads[k] for k in heuristic.members(group)), key=lambda load: (load.earliest, load.latest))
        places |= {load.name: (lane // levels + 1, lane % levels + 1, k) for k, load in enumerate(standing, 1)}
    checker.check_lanes(loads, places, shape, steps, value, bound)
    ideal = float(np.sort(times.ravel())[: len(loads)].sum())
    in_order = {load.name: places[load.name] for load in loads}
    return LanePlan(in_order, value, bound, ideal, heuristic.dedicated_time(loads, times))


def _best_lanes(fits: list[int], times: np.ndarray, seconds: float) -> tuple[heuristic.Lanes, float]:
    """The heuristic first; set partitioning only if that leaves a gap."""
    deadline = time.monotonic() + seconds
    bound = depth_bound(fits, times)
    plans = []
    if bound < math.inf:
        first = heuristic.Heuristic(fits, times).best(bound, _HEURISTIC_SHARE * seconds)
        plans.append(first)
        if first is None or heuristic.total_time(first, times) > bound * (1 + ROUNDING_GAP):
            left = max(deadline - time.monotonic(), _LEAST_EXACT_SECONDS)
            exact, exact_bound = exact_lanes(fits, times, left if first is None else min(left, _MOST_PROOF_SECONDS))
            plans.append(exact)
            bound = max(bound, exact_bound)
    if found := [plan for plan in plans if plan is not None]:
        return min(found, key=lambda plan: heuristic.total_time(plan, times)), bound
    cause = "there is no plan" if bound == math.inf else "undecided: no plan was found"
    raise CasegenError(f"{cause} without reshuffling, as too many windows overlap for these lanes")
