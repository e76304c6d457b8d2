"""How full the bins of a flow-rack are after a random filling."""

from math import ceil

import numpy as np

from casegen._base import limits
from casegen._base.errors import CasegenError
from casegen._core.algebra.values.evaluator import Point
from casegen._simulate.one_paper.filling import random_fill
from casegen._simulate.outcome import BATCHES


def bin_statistics(point: Point, requests: int) -> dict[str, np.ndarray]:
    """For H by V bins of M places, filled to the share rho. Each entry has one mean for each batch.

    `loads` is the number in a bin, `filled` the share of the bins that are not empty, and `reciprocal` the mean of
    1/loads, with 0 for an empty bin.
    """
    if not {"H", "V", "M", "rho"} <= point.keys() or not 0 < point["rho"] <= 1:
        raise CasegenError("the bins process needs H, V, M and 0 < rho <= 1 in 'at'")
    if any(size.denominator > 1 or size < 1 for size in (point["H"] * point["V"], point["M"])):
        raise CasegenError("the bins process needs whole numbers above 0 for H*V and M")
    bins, depth = int(point["H"] * point["V"]), int(point["M"])
    limits.require_within("points", BATCHES * bins * depth + requests, "the rack has too many places to fill")
    random, loads = np.random.default_rng(0), ceil(point["rho"] * bins * depth)
    fillings = ceil(requests / (BATCHES * bins * depth))
    held = np.array([random_fill(bins, depth, loads, random) for _ in range(BATCHES * fillings)]).reshape(BATCHES, -1)
    found = {"loads": held, "filled": held > 0, "reciprocal": (held > 0) / np.maximum(held, 1)}
    return {name: values.mean(axis=1) for name, values in found.items()}
