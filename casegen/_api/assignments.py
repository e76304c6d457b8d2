"""The three assignment problems."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from casegen._api.plans import Plan, gap_text, relative_gap
from casegen._assign import checker
from casegen._assign.inputs import read_loads, read_skus
from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, located, require_choice
from casegen._base.spreadsheets.rows import TableFile
from casegen._core.table.values import read_values

_LARGEST_VALUE = 1e12  # plans are costed in floats; this is past any real time, and far from overflow


def _numbers(values: Mapping[str, Any], required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, Fraction]:
    point = {name: value.number for name, value in read_values(values, [*required, *optional], "assign").items()}
    if missing := [name for name in required if name not in point]:
        raise CasegenError(f"missing a value for {', '.join(missing)}, as in {missing[0]}=1")
    if any(value > _LARGEST_VALUE for value in point.values()):
        raise LimitError("a value is past the limit of 1e12")
    return point


def _seconds(time_limit: float) -> float:
    if not 0 < time_limit < math.inf:
        raise CasegenError("the time limit must be a positive number of seconds")
    return time_limit


def assign_picks(
    file: str | Path, values: Mapping[str, Any], *, sheet: str | int | None = None, encoding: str | None = None
) -> Plan:
    """Assign SKUs to pick positions, counted from 1 at the input point.

    Args:
        file: A CSV or xlsx file with the columns sku and demand.
        values: The shape factor b. The cost is E(W), or E(M) for the mixed policy if alpha is given too.
        sheet: The name or number of a workbook's sheet; by default the first visible one that has the columns.
        encoding: The code page of a CSV file that is not Unicode, such as "cp1250".

    Raises:
        CasegenError: The file or a value is bad.

    >>> import casegen, pathlib
    >>> _ = pathlib.Path("skus.csv").write_text("sku,demand\\nbolts,1\\nnuts,5\\nnails,2")
    >>> casegen.assign_picks("skus.csv", {"b": 1}).assignment
    {'bolts': 3, 'nuts': 2, 'nails': 1}
    """
    from casegen._assign import picks

    point = _numbers(values, ["b"], ["alpha"])
    skus = read_skus(TableFile(Path(file), sheet, encoding), limits.PICKS)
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
    file: str | Path,
    rows: int,
    metric: str = "rectilinear",
    *,
    objective: str = "thesis",
    time_limit: float = 60,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> Plan:
    """Assign SKUs to pick positions, and their copies to the places above them.

    Each SKU gets {"position": column, "places": [[column, row], ...]}.

    Args:
        file: A CSV or xlsx file with the columns sku, demand and copies, and position if that is fixed.
        rows: The storage rows above the pick positions.
        metric: "rectilinear" or "chebyshev".
        objective: "thesis" (SAP2), or "travel": the expected time of a loaded trip.
        time_limit: The seconds after which the best plan so far is given.
        sheet, encoding: As for `assign_picks`.

    Raises:
        CasegenError: The file or a value is bad, or the copies do not fit.

    >>> import casegen, pathlib
    >>> _ = pathlib.Path("skus.csv").write_text("sku,demand,copies,position\\nbolts,1,2,1\\nnuts,5,1,2")
    >>> casegen.assign_dedicated("skus.csv", rows=2).assignment["bolts"]
    {'position': 1, 'places': [[1, 1], [1, 2]]}
    """
    from casegen._assign.dedicated import plan_dedicated

    require_choice(metric, ("rectilinear", "chebyshev"), "metric")
    require_choice(objective, ("thesis", "travel"), "objective")
    skus = read_skus(TableFile(Path(file), sheet, encoding), limits.DEDICATED_SKUS, with_copies=True)
    columns, seconds = len(skus.names), _seconds(time_limit)
    with located(str(file)):
        found = plan_dedicated(skus, rows, metric, objective, seconds)
    assignment: dict[str, Any] = {}
    for sku, name in enumerate(skus.names):
        owned = np.flatnonzero(found.owners == sku).tolist()
        places = [[place % columns + 1, place // columns + 1] for place in owned]
        assignment[name] = {"position": int(found.positions[sku]) + 1, "places": places}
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
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> Plan:
    """Assign each load to a [column, level, depth], so that none ever has to be moved for another.

    Args:
        file: A CSV or xlsx file with the columns load, product, truck, earliest and latest.
        rack: Columns, levels and depth, as in "24x3x5".
        values: The times per place: th, tv and tz.
        late_trucks: Whether to simulate the plan with trucks that miss their windows.
        time_limit: The seconds after which the best plan so far is given.
        seed: Of that simulation.
        sheet, encoding: As for `assign_picks`.

    Raises:
        CasegenError: The file or a value is bad, or no plan was found.

    >>> import casegen, pathlib
    >>> rows = ["load,product,truck,earliest,latest", "A,tea,T1,1 PM,2 PM", "B,rice,T2,8:00,9:30"]
    >>> _ = pathlib.Path("loads.csv").write_text("\\n".join(rows))
    >>> casegen.assign_lanes("loads.csv", "1x1x2", {"th": 1, "tv": 1, "tz": 1}).assignment
    {'A': [1, 1, 2], 'B': [1, 1, 1]}
    """
    from casegen._assign.lanes import lateness
    from casegen._assign.lanes.plans import plan_lanes, rack_shape

    shape, seconds = rack_shape(rack), _seconds(time_limit)
    point = _numbers(values, ["th", "tv", "tz"])
    steps = tuple(float(point[name]) for name in ("th", "tv", "tz"))
    if not all(steps) or seed < 0:
        raise CasegenError("th, tv and tz must be positive, and the seed must not be negative")
    loads = read_loads(TableFile(Path(file), sheet, encoding), limits.LOADS)
    with located(str(file)):
        found = plan_lanes(loads, shape, steps, seconds)

    saving = None if found.dedicated is None else 1 - found.value / found.dedicated
    details: dict[str, Any] = {"ideal": found.ideal, "dedicated": found.dedicated, "saving": saving}
    summary = [f"The total retrieval time is {found.value:.10g}. {gap_text(found.value, found.bound)}"]
    if found.dedicated is None:
        summary.append("Dedicated storage, with one product to a lane, does not fit in this rack.")
    else:
        summary.append(f"Dedicated storage takes {found.dedicated:.10g}, so sharing lanes saves {saving:.1%}.")
    if late_trucks:
        runs = lateness.late_trucks(loads, found.places, shape[:2], steps, seed)
        details["late_trucks"] = [*map(vars, runs)]
        summary += [f"Windows of +-{r.sigmas:g} sd: {r.reshuffles:.2f} reshuffles, taking {r.time:.1f}" for r in runs]
    labels, shades = np.full(shape, "", dtype=object), np.full(shape, np.nan)
    for load in loads:
        at = tuple(k - 1 for k in found.places[load.name])
        labels[at], shades[at] = load.truck, load.earliest
    picture: dict[str, Any] = {"labels": labels.transpose(1, 2, 0), "shades": shades.transpose(1, 2, 0)}
    picture |= {"axes": ("column", "depth"), "scale": "start of the truck's window"}
    assignment = {name: list(place) for name, place in found.places.items()}
    table: list[Sequence[object]] = [("load", "column", "level", "depth"), *((n, *p) for n, p in assignment.items())]
    return Plan(found.value, found.bound, assignment, details, summary, table, picture)
