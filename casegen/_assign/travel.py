"""A built-in model's travel time at given positions."""

import numpy as np

from casegen._core.model.loading import load_spec
from casegen._core.sampler.evaluator import Arrays


def travel_time(model: str, quantity: str, **positions: np.ndarray | float) -> np.ndarray:
    draws = {name: np.asarray(position, dtype=float) for name, position in positions.items()}
    return Arrays({}, draws).value(load_spec(model).quantities[quantity])


def rack_distances(columns: int, rows: int, metric: str) -> np.ndarray:
    """From each pick position, in row 0, to each place of a unit grid, counted along row 1, then row 2, and so on."""
    picks, places = np.arange(columns)[:, None], np.arange(columns * rows)
    along, up = np.abs(places % columns - picks), places // columns + 1
    if metric == "chebyshev":
        return travel_time("unit-load", "one_way", x=along, y=up)
    return travel_time("live-cube-single", "T", x=along, y=up)


def lane_times(columns: int, levels: int, depth: int, th: float, tv: float, tz: float) -> np.ndarray:
    """There and back, by column, level and depth."""
    column, level, tier = np.ix_(np.arange(1, columns + 1), np.arange(levels), np.arange(1, depth + 1))
    return 2 * travel_time("satellite", "T", x=column * th, y=level * tv, z=tier * tz)
