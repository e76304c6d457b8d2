"""SKUs to pick positions (Ramtin, 2015, section 5-4).

The cost is each demand times its position's time, so sorting is optimal, by the rearrangement inequality.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from casegen._core.algebra.values.evaluator import Point
from casegen._core.model.loading import load_spec
from casegen._core.model.resolve import resolve_result
from casegen._core.sampler.evaluator import TIE
from casegen._core.table.system import System
from casegen._output.numpy_modules.module import function_of

_SETTLED_DIGITS = 13  # NumPy's powers differ between processors in the sixteenth


@dataclass(frozen=True)
class PickPlan:
    positions: np.ndarray  # of each SKU, counted from 0 at the input point
    value: float
    nearest_first: float  # the value with the most demand nearest to the input point
    times: np.ndarray  # of each position


@cache
def _time_of_position(quantity: str) -> tuple[System, Callable[..., np.ndarray]]:
    system = System(load_spec("miapp"))
    return system, function_of(system, quantity)


def assign_picks(shares: Sequence[float], point: Point) -> PickPlan:
    """`point` has b, and alpha for the mixed policy."""
    quantity = "EMm" if "alpha" in point else "EWm1"
    system, function = _time_of_position(quantity)
    system.require_allowed(resolve_result(system.spec, quantity), point, complete=False)
    along = (np.arange(len(shares)) + 0.5) / len(shares)
    times = function(m=along, **{name: float(value) for name, value in point.items()})
    demand = np.array(shares)
    by_demand = np.argsort(-demand, kind="stable")
    positions = np.empty(len(shares), dtype=int)
    quicker = np.searchsorted(np.sort(times), times * (1 - TIE))  # how many positions are clearly quicker than each
    positions[by_demand] = np.argsort(quicker, kind="stable")  # of two mirror positions, the nearer
    return PickPlan(positions, _cost(demand, times[positions]), _cost(demand[by_demand], times), times)


def _cost(demand: np.ndarray, times: np.ndarray) -> float:
    return float(f"{math.fsum(demand * times):.{_SETTLED_DIGITS}g}")
