"""Trucks that miss their windows (Zaerpour, 2013, section 3.7)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from casegen._assign.inputs import Load

Place = tuple[int, int, int]  # column, level and depth, counted from 1
SPREADS = (3.0, 2.5, 2.0, 1.5, 1.0, 0.5)  # standard deviations in half a window: from punctual to often late
_SHIFTS = 100  # that are simulated for each spread: more give steadier means, and take longer


@dataclass(frozen=True)
class Lateness:
    """If a window spans `sigmas` standard deviations each way, a shift has so many `reshuffles`, and their `time`."""

    sigmas: float
    reshuffles: float
    time: float


def late_trucks(
    loads: Sequence[Load], places: Mapping[str, Place], face: tuple[int, int], steps: tuple[float, ...], seed: int
) -> list[Lateness]:
    """Arrivals are normal around the middle of each truck's window, and trucks are served as they come.

    A load that blocks one of another product goes to the front of the nearest empty lane, and later back.
    """
    lanes: dict[tuple[int, int], list[tuple[int, Load]]] = defaultdict(list)
    windows: dict[str, tuple[float, float]] = {}
    for load in sorted(loads, key=lambda load: places[load.name]):
        lanes[places[load.name][:2]].append((places[load.name][2], load))
        first, last = windows.get(load.truck, (load.earliest, load.latest))
        windows[load.truck] = min(first, load.earliest), max(last, load.latest)
    th, tv, tz = steps
    empty = [(c, v) for c in range(1, face[0] + 1) for v in range(1, face[1] + 1) if (c, v) not in lanes]
    buffers = np.array(empty or [(0, 1)])  # in a full rack, the I/O point
    crane = {lane: (np.abs(buffers - lane) * (th, tv)).max(axis=1).min() for lane in lanes}
    earliest, latest = np.array(list(windows.values())).T
    noise = np.random.default_rng(seed).normal(size=(_SHIFTS, len(windows)))
    found = []
    for sigmas in SPREADS:
        count, spent = 0, 0.0
        for arrivals in (earliest + latest) / 2 + noise * (latest - earliest) / (2 * sigmas):
            arrival = dict(zip(windows, arrivals, strict=True))
            for lane, standing in lanes.items():
                depths = _blockers(standing, arrival)
                count += len(depths)
                spent += sum(2 * (crane[lane] + 2 * (depth + 1) * tz) for depth in depths)
        found.append(Lateness(sigmas, count / _SHIFTS, float(spent) / _SHIFTS))
    return found


def _blockers(standing: list[tuple[int, Load]], arrival: Mapping[str, float]) -> list[int]:
    """The depth of each load that is moved aside. A truck takes the foremost load of the product that it needs."""
    present = [(depth, load.product) for depth, load in standing]
    moved = []
    for truck in sorted({load.truck for _, load in standing}, key=lambda truck: (arrival[truck], truck)):
        deepest = 0
        for product in (load.product for _, load in standing if load.truck == truck):
            foremost = [held for _, held in present].index(product)
            taken_from, _ = present.pop(foremost)
            deepest = max(deepest, taken_from)
        moved += [depth for depth, _ in present if depth < deepest]
    return moved
