"""The claim that, with dedicated storage, it does not matter which SKU has which pick position."""

from random import Random

import numpy as np

from casegen._assign.dedicated import Dedicated
from casegen._assign.inputs import Skus
from casegen._assign.travel import rack_distances
from casegen._base.errors import CasegenError, require_choice
from casegen._check.designs import demand_shares, options
from casegen._check.scope import Scope
from casegen._check.verdict import REFUTED, UNDECIDED, Verdict
from casegen._optimize.design import whole_count

_ORDERS = 300


def check_pick_orders(scope: Scope) -> Verdict:
    """For the "storage" part of SAP2's objective, or the "whole" of it."""
    settings = options(scope, "dedicated", copies=None, metric="chebyshev", part="whole")
    require_choice(str(settings["metric"]), ("rectilinear", "chebyshev"), "metric")
    require_choice(str(settings["part"]), ("storage", "whole"), "part")
    copies = [whole_count(count, "copies") for count in str(settings["copies"]).strip("[]").split(",")]
    point, count = scope.point()[0], len(copies)
    if sum(copies) % count or sum(copies) > 500 or not point.get("s"):
        raise CasegenError("the copies must fill whole rows of at most 500 places, and 'at' needs s above 0")
    shares = demand_shares(count, point["s"]) * (settings["part"] == "whole")
    distances = rack_distances(count, sum(copies) // count, settings["metric"])
    problem = Dedicated(Skus([""] * count, shares.tolist(), copies, []), distances, "thesis")
    random = Random(0)
    orders = [list(range(count)), *(random.sample(range(count), count) for _ in range(_ORDERS))]
    values = [round(problem.with_positions(np.array(order)).value, 9) for order in orders]
    if min(values) == max(values):
        return Verdict(
            UNDECIDED, f"only searched, not proved: {_ORDERS} random pick assignments all cost {values[0]:g}"
        )
    texts = (
        f"positions {' '.join(str(position + 1) for position in orders[values.index(value)])} cost {value:.6g}"
        for value in (min(values), max(values))
    )
    return Verdict(
        REFUTED, "two pick assignments differ in cost, each with its best storage", diagnosis=", but ".join(texts)
    )
