"""Check a finished plan against the problem as stated. Nothing here comes from the solvers."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations

from casegen._assign.inputs import Load, Skus
from casegen._base.errors import VerificationError

_ROUNDING = 1e-9  # relative: the solvers add the same floats in another order


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise VerificationError(f"the plan failed its check, so it is not shown: {fault}")


def _require_value(value: float, recomputed: float, bound: float) -> None:
    _require(math.isclose(value, recomputed, rel_tol=_ROUNDING), f"it costs {recomputed}, not {value}")
    _require(bound <= value * (1 + _ROUNDING), "its cost is below the lower bound")


def _require_own_positions(skus: Skus, positions: Sequence[int]) -> None:
    _require(sorted(positions) == list(range(1, len(skus.names) + 1)), "not every SKU has a pick position of its own")


def check_picks(skus: Skus, assignment: Mapping[str, int], times: Sequence[float], value: float) -> None:
    _require_own_positions(skus, [assignment[name] for name in skus.names])
    pairs = [(share, times[assignment[name] - 1]) for name, share in zip(skus.names, skus.shares, strict=True)]
    least = sum(a * b for a, b in zip(sorted(skus.shares), sorted(times, reverse=True), strict=True))
    _require_value(value, sum(share * time for share, time in pairs), least)
    _require(value <= least * (1 + _ROUNDING), "a swap would improve it")


def check_dedicated(
    skus: Skus, assignment: Mapping[str, Mapping], rows: int, metric: str, objective: str, value: float, bound: float
) -> None:
    _require_own_positions(skus, [assignment[name]["position"] for name in skus.names])
    rack = {(column, row) for column in range(1, len(skus.names) + 1) for row in range(1, rows + 1)}
    taken = [tuple(place) for name in skus.names for place in assignment[name]["places"]]
    _require(len(set(taken)) == len(taken) and set(taken) <= rack, "a place is taken twice, or is outside the rack")
    combine = max if metric == "chebyshev" else sum
    total = 0.0
    for name, share, copies in zip(skus.names, skus.shares, skus.copies, strict=True):
        position, places = assignment[name]["position"], assignment[name]["places"]
        _require(len(places) == copies, f"{name} has {len(places)} places, not {copies}")
        own = sum(combine((abs(column - position), row)) for column, row in places)
        every = sum(combine((abs(column - position), row)) for column, row in rack)
        total += own + share / copies * every if objective == "thesis" else share / copies * own
    _require_value(value, total, bound)


def check_lanes(
    loads: Sequence[Load],
    assignment: Mapping[str, Sequence[int]],
    rack: Sequence[int],
    steps: Sequence[float],
    value: float,
    bound: float,
) -> None:
    places = [tuple(assignment[load.name]) for load in loads]
    _require(len(set(places)) == len(loads), "a place is taken twice")
    for place in places:
        _require(all(1 <= k <= size for k, size in zip(place, rack, strict=True)), "a place is outside the rack")
    lanes = defaultdict(list)
    for (column, level, _), load in sorted(zip(places, loads, strict=True), key=lambda pair: pair[0]):
        lanes[column, level].append(load)
    for lane in lanes.values():
        for front, behind in combinations(lane, 2):
            is_free = front.truck == behind.truck or front.product == behind.product or front.latest <= behind.earliest
            _require(is_free, f"{front.name} may block {behind.name}")
    th, tv, tz = steps
    _require_value(value, sum(2 * (max(c * th, (v - 1) * tv) + depth * tz) for c, v, depth in places), bound)
