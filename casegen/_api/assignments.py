"""The three assignment problems."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from casegen._api.plans import Plan, gap_text, relative_gap
from casegen._assign import checker
from casegen._assign.inputs import read_loads, read_skus
from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, require_choice
from casegen._table.values import read_values


def _numbers(values: Mapping[str, Any], required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, Fraction]:
    point = {name: value.number for name, value in read_values(values, [*required, *optional], "assign").items()}
    if missing := [name for name in required if name not in point]:
        raise CasegenError(f"missing a value for {', '.join(missing)}, as in {missing[0]}=1")
    if any(value > 1e12 for value in point.values()):
        raise LimitError("a value is past the limit of 1e12")
    return point


def _seconds(time_limit: float) -> float:
    if not 0 < time_limit < math.inf:
        raise CasegenError("the time limit must be a positive number of seconds")
    return time_limit


def assign_picks(file: str | Path, values: Mapping[str, Any]) -> Plan:
    """SKUs (columns sku, demand) to pick positions, counted from 1 at the input point.

    `values` has the shape factor b. The cost is E(W), or E(M) for the mixed policy if they have alpha too.
    """
    from casegen._assign import picks

    point, skus = _numbers(values, ["b"], ["alpha"]), read_skus(file, limits.PICKS)
    found = picks.assign_picks(skus.shares, point)
    assignment = dict(zip(skus.names, (found.positions + 1).tolist(), strict=True))
    checker.check_picks(skus, assignment, found.times.tolist(), found.value)
    name = "E(M)" if "alpha" in point else "E(W)"
    summary = [
        f"{name} = {found.value:.10g}, for a rack of length 1. {gap_text(found.value, found.value)}",
        f"With the most demand nearest to the input point it is {found.nearest_first:.10g}, "
        f"or {relative_gap(found.nearest_first, found.value):.2%} more.",
    ]
    order = np.argsort(found.positions)
    picture = {"labels": [[[skus.names[k] for k in order]]], "shades": np.array(skus.shares)[order][None, None, :]}
    picture |= {"axes": ("pick position", ""), "scale": "share of the demand"}
    rows: list[Sequence[object]] = [("sku", "position"), *assignment.items()]
    return Plan(found.value, found.value, assignment, {"nearest_first": found.nearest_first}, summary, rows, picture)


def assign_dedicated(
    file: str | Path, rows: int, metric: str = "rectilinear", *, objective: str = "thesis", time_limit: float = 60
) -> Plan:
    """SKUs (columns sku, demand, copies) to pick positions, and their copies to the `rows` above them.

    A column named position fixes the pick positions. The `objective` is "thesis" (SAP2) or "travel", the
    expected time of a loaded trip. Each SKU gets {"position": column, "places": [[column, row], ...]}.
    """
    from casegen._assign.dedicated import Dedicated
    from casegen._assign.travel import rack_distances

    require_choice(metric, ("rectilinear", "chebyshev"), "metric")
    require_choice(objective, ("thesis", "travel"), "objective")
    skus = read_skus(file, limits.DEDICATED_SKUS, with_copies=True)
    columns = len(skus.names)
    if columns * rows > limits.DEDICATED_PLACES:
        raise LimitError(f"the rack is past the limit of {limits.DEDICATED_PLACES:,} places")
    if sum(skus.copies) > columns * rows:
        cause = (
            f"too many loads: {sum(skus.copies):,} copies, but {columns} columns and {rows} rows make {columns * rows}"
        )
        raise CasegenError(f"{cause} places", str(file))
    problem = Dedicated(skus, rack_distances(columns, rows, metric), objective)
    found = problem.with_positions(np.array(skus.positions)) if skus.positions else problem.solve(_seconds(time_limit))
    assignment: dict[str, Any] = {
        name: {
            "position": int(found.positions[k]) + 1,
            "places": [[p % columns + 1, p // columns + 1] for p in np.flatnonzero(found.owners == k).tolist()],
        }
        for k, name in enumerate(skus.names)
    }
    checker.check_dedicated(skus, assignment, rows, metric, objective, found.value, found.bound)
    what = "SAP2 objective" if objective == "thesis" else "expected loaded trip"
    table: list[Sequence[object]] = [("sku", "position", "column", "row")]
    table += [(name, plan["position"], *place) for name, plan in assignment.items() for place in plan["places"]]
    grid = np.concatenate([np.argsort(found.positions), found.owners]).reshape(1, rows + 1, columns)
    picture = {"labels": np.array([*skus.names, ""])[grid], "shades": np.array([*skus.shares, np.nan])[grid]}
    picture |= {"axes": ("column", "row (0: pick positions)"), "scale": "share of the demand", "first_row": 0}
    summary = [f"The {what} is {found.value:.10g}. {gap_text(found.value, found.bound)}"]
    return Plan(found.value, found.bound, assignment, {}, summary, table, picture)


def assign_lanes(
    file: str | Path,
    rack: str | Sequence[int],
    values: Mapping[str, Any],
    *,
    late_trucks: bool = False,
    time_limit: float = 30,
    seed: int = 0,
) -> Plan:
    """Loads (columns load, product, truck, earliest, latest) to [column, level, depth], with no reshuffling.

    `rack` is columns, levels and depth, as in "24x3x5". `values` has the times per place th, tv and tz.
    With `late_trucks`, the plan is also simulated, from the `seed`, with trucks that miss their windows.
    """
    from casegen._assign import lanes, lateness
    from casegen._assign.travel import lane_times

    shape = _rack_shape(rack)
    steps = tuple(float(_numbers(values, ["th", "tv", "tz"])[name]) for name in ("th", "tv", "tz"))
    if not all(steps) or seed < 0:
        raise CasegenError("th, tv and tz must be positive, and the seed must not be negative")
    loads = read_loads(file, limits.LOADS)
    if len(loads) > math.prod(shape):
        raise CasegenError(f"too many loads: {len(loads):,}, for a rack of {math.prod(shape):,} places", str(file))
    times = lane_times(*shape, *steps).reshape(-1, shape[2])
    nearest = np.argsort(times[:, 0], kind="stable")
    times = times[nearest]
    groups, bound = _best_lanes(lanes.compatibility(loads), times, _seconds(time_limit), str(file))
    value = lanes.total_time(groups, times)
    bound = value if value <= bound * (1 + 1e-9) else bound
    places: dict[str, tuple[int, int, int]] = {}
    for lane, group in zip(nearest.tolist(), groups, strict=False):
        standing = sorted((loads[k] for k in lanes.members(group)), key=lambda load: (load.earliest, load.latest))
        places |= {load.name: (lane // shape[1] + 1, lane % shape[1] + 1, k) for k, load in enumerate(standing, 1)}
    assignment = {load.name: list(places[load.name]) for load in loads}
    checker.check_lanes(loads, assignment, shape, steps, value, bound)

    dedicated = lanes.dedicated_time(loads, times)
    details: dict[str, Any] = {"ideal": float(np.sort(times.ravel())[: len(loads)].sum()), "dedicated": dedicated}
    details["saving"] = None if dedicated is None else 1 - value / dedicated
    summary = [f"The total retrieval time is {value:.10g}. {gap_text(value, bound)}"]
    if dedicated is None:
        summary.append("Dedicated storage, with one product to a lane, does not fit in this rack.")
    else:
        summary.append(f"Dedicated storage takes {dedicated:.10g}, so sharing lanes saves {details['saving']:.1%}.")
    if late_trucks:
        runs = lateness.late_trucks(loads, places, shape[:2], steps, seed)
        details["late_trucks"] = [*map(vars, runs)]
        summary += [f"Windows of +-{r.sigmas:g} sd: {r.reshuffles:.2f} reshuffles, taking {r.time:.1f}" for r in runs]
    labels, shades = np.full(shape, "", dtype=object), np.full(shape, np.nan)
    for load in loads:
        at = tuple(k - 1 for k in places[load.name])
        labels[at], shades[at] = load.truck, load.earliest
    picture: dict[str, Any] = {"labels": labels.transpose(1, 2, 0), "shades": shades.transpose(1, 2, 0)}
    picture |= {"axes": ("column", "depth"), "scale": "start of the truck's window"}
    table: list[Sequence[object]] = [("load", "column", "level", "depth"), *((n, *p) for n, p in assignment.items())]
    return Plan(value, bound, assignment, details, summary, table, picture)


def _rack_shape(rack: str | Sequence[int]) -> tuple[int, int, int]:
    sizes = [
        str(size).strip() for size in (rack.lower().replace("×", "x").split("x") if isinstance(rack, str) else rack)
    ]
    if len(sizes) != 3 or not all(size.isascii() and size.isdigit() and len(size) < 10 and int(size) for size in sizes):
        raise CasegenError("a rack is columns x levels x depth, as in 24x3x5")
    columns, levels, depth = map(int, sizes)
    if columns * levels * depth > limits.LANE_PLACES or depth > limits.LANE_DEPTH:
        raise LimitError(
            f"the rack is past the limit of {limits.LANE_PLACES:,} places, or of a depth of {limits.LANE_DEPTH}"
        )
    return columns, levels, depth


def _best_lanes(fits: list[int], times: np.ndarray, seconds: float, place: str) -> tuple[list[int], float]:
    from casegen._assign.lane_bounds import depth_bound, exact_lanes
    from casegen._assign.lanes import Heuristic, total_time

    deadline = time.monotonic() + seconds
    bound = depth_bound(fits, times)
    plans = [Heuristic(fits, times).best(bound, 0.9 * seconds)] if bound < math.inf else []
    if plans and (plans[0] is None or total_time(plans[0], times) > bound * (1 + 1e-9)):
        left = max(deadline - time.monotonic(), 0.1)
        exact, exact_bound = exact_lanes(fits, times, left if plans[0] is None else min(left, 2))
        plans, bound = [*plans, exact], max(bound, exact_bound)
    if found := [plan for plan in plans if plan is not None]:
        return min(found, key=lambda plan: total_time(plan, times)), bound
    cause = "there is no plan" if bound == math.inf else "undecided: no plan was found"
    raise CasegenError(f"{cause} without reshuffling, as too many windows overlap for these lanes", place)
