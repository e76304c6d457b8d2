"""Pick assignments for demand that follows an ABC curve, as papers study them."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from random import Random

import numpy as np

from casegen._assign.dedicated import Dedicated
from casegen._assign.inputs import Skus
from casegen._assign.picks import assign_picks
from casegen._assign.travel import rack_distances
from casegen._base.errors import CasegenError, require_choice

PICK_SETTINGS = {"policy": "retrievals"}
ORDER_SETTINGS = {"copies": None, "metric": "chebyshev", "part": "whole"}
_ORDERS = 300  # random ones that are tried; each is an assignment problem
_MOST_PLACES = 500  # keeps those problems quick
_MOST_SKUS = 10**5  # bounds the work for one claim
_NAMED_POSITIONS = 20  # a claim can ask for those of so many SKUs, the most demanded first


def demand_shares(count: int, skew: Fraction) -> np.ndarray:
    """Of `count` SKUs, when the first share i of them makes the share i^skew of the demand.

    >>> demand_shares(4, Fraction(1, 2)).round(2).tolist()
    [0.5, 0.21, 0.16, 0.13]
    """
    return np.diff((np.arange(count + 1) / count) ** float(skew))


def pick_results(point: Mapping[str, Fraction], policy: str) -> dict[str, float]:
    """For n SKUs of skew s: the `optimal` time, that of `nearest_first`, and the SKUs' `position1`, `position2`, ..."""
    require_choice(str(policy), ("retrievals", "mixed"), "policy")
    needed = ["b", "alpha"] if policy == "mixed" else ["b"]
    count = point.get("n", Fraction(0))
    is_count = count.denominator == 1 and 0 < count <= _MOST_SKUS
    if not (point.keys() >= set(needed) and point.get("s") and is_count):
        raise CasegenError(f"'picks' needs a whole n up to 100,000, s above 0 and {' and '.join(needed)} in 'at'")
    plan = assign_picks(demand_shares(int(count), point["s"]).tolist(), {name: point[name] for name in needed})
    positions = enumerate(plan.positions[:_NAMED_POSITIONS].tolist(), start=1)
    return {"optimal": plan.value, "nearest_first": plan.nearest_first} | {f"position{k}": p + 1 for k, p in positions}


def pick_order_costs(point: Mapping[str, Fraction], copies: Sequence[int], metric: str, part: str) -> dict[str, float]:
    """The cost of dedicated storage under seeded random pick assignments, each with its best storage.

    It is the "storage" part of Ramtin's SAP2 objective, or the "whole" of it.
    """
    require_choice(str(metric), ("rectilinear", "chebyshev"), "metric")
    require_choice(str(part), ("storage", "whole"), "part")
    count = len(copies)
    if sum(copies) % count or sum(copies) > _MOST_PLACES or not point.get("s"):
        raise CasegenError("the copies must fill whole rows of at most 500 places, and 'at' needs s above 0")
    shares = demand_shares(count, point["s"]) if part == "whole" else np.zeros(count)
    distances = rack_distances(count, sum(copies) // count, metric)
    problem = Dedicated(Skus([""] * count, shares.tolist(), list(copies), []), distances, "thesis")
    random = Random(0)
    orders = [tuple(range(count)), *(tuple(random.sample(range(count), count)) for _ in range(_ORDERS))]
    costs = {}
    for order in dict.fromkeys(orders):
        listed = " ".join(str(position + 1) for position in order)
        costs[f"positions {listed}"] = problem.with_positions(np.array(order)).value
    return costs
