"""Our own simulation of what a paper simulated."""

from fractions import Fraction
from math import ceil

import numpy as np

from casegen._algebra.numeric import Point
from casegen._base import limits
from casegen._base.errors import CasegenError
from casegen._check.designs import options
from casegen._check.scope import Scope
from casegen._optimize.design import whole_count
from casegen._simulate.filling import random_fill
from casegen._simulate.outcome import BATCHES, mean_and_half_width
from casegen._simulate.run import batch_means
from casegen._syntax.tree import AVERAGES, Node, number
from casegen._verify.sampling import Sample

_WIDENING = 2.3  # from 95% to 99.99%, so that among hundreds of claims our own noise refutes none


def simulated(scope: Scope, point: Point) -> tuple[Fraction, Fraction]:
    """The quantity, and how far our own sampling error could have moved it.

    In the quantity, `simulated` is the simulated mean of `of`. After the process "bins", `loads` is the mean
    in a bin, `filled` the share of the bins that are not empty, and `reciprocal` the mean of 1/loads, or 0.
    """
    settings = options(scope, "simulate", of="", slots={}, process="independent", grid="ends", requests=100_000)
    requests = whole_count(settings["requests"], "requests")
    if settings["process"] == "bins":
        found = _filled_bins(point, requests)
    else:
        if not isinstance(settings["slots"], dict):
            raise CasegenError("'simulate.slots' must be a table, as in slots = { x = 6 }")
        slots = {key: whole_count(count, f"slots.{key}") for key, count in settings["slots"].items()}
        node = scope.result(str(settings["of"] or scope.claim.text("quantity")))
        means = batch_means(
            scope.system, node, point, slots, str(settings["grid"]), str(settings["process"]), requests, 0
        )
        found = {"simulated": means.ravel()}
    if settings["process"] != "bins" and not settings["of"]:
        values = found["simulated"]
    else:
        values = _evaluated(scope, point, found)
    mean, half_width = mean_and_half_width(np.broadcast_to(values, BATCHES))
    return Fraction(mean), Fraction(_WIDENING * half_width)


def _evaluated(scope: Scope, point: Point, found: dict[str, np.ndarray]) -> np.ndarray:
    """The quantity in each batch, with the parts that do not depend on the simulation derived exactly."""
    markers = {key: Node("add", (number(0), number(Fraction(k + 1, 10**99)))) for k, key in enumerate(found)}
    node = scope.giving(**markers).quantity
    known = {marker: found[key] for key, marker in markers.items()}
    for part in node.walk():
        if part.op in AVERAGES and (value := scope.system.value_of(part, point, "the quantity")) is not None:
            known[part] = np.array(float(value.number))
    scope.system.require_allowed(node, point)
    return Sample(point, {}, known=known).value(node)


def _filled_bins(point: Point, requests: int) -> dict[str, np.ndarray]:
    if not {"H", "V", "M", "rho"} <= point.keys() or not 0 < point["rho"] <= 1:
        raise CasegenError("the bins process needs H, V, M and 0 < rho <= 1 in 'at'")
    bins, depth = whole_count(point["H"] * point["V"], "H*V"), whole_count(point["M"], "M")
    limits.require_within("points", BATCHES * bins * depth + requests, "the rack has too many places to fill")
    random, loads = np.random.default_rng(0), ceil(point["rho"] * bins * depth)
    fillings = ceil(requests / (BATCHES * bins * depth))
    held = np.array([random_fill(bins, depth, loads, random) for _ in range(BATCHES * fillings)]).reshape(BATCHES, -1)
    found = {"loads": held, "filled": held > 0, "reciprocal": (held > 0) / np.maximum(held, 1)}
    return {name: values.mean(axis=1) for name, values in found.items()}
