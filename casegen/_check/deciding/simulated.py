"""Our own simulation of what a paper simulated."""

from fractions import Fraction

import numpy as np

from casegen._base.errors import CasegenError
from casegen._check.claims.scope import Scope
from casegen._check.deciding.designs import options
from casegen._core.algebra.values.evaluator import Point
from casegen._core.sampler.evaluator import Arrays
from casegen._core.syntax.operations import AVERAGES
from casegen._core.syntax.tree import name
from casegen._optimize.racks.design import whole_count
from casegen._simulate.one_paper.bins import bin_statistics
from casegen._simulate.outcome import BATCHES, mean_and_half_width
from casegen._simulate.run import batch_means

_WIDENING = 2.3  # from 95% to 99.99%, so that among hundreds of claims our own noise refutes none
_REQUESTS = 100_000  # unless the claim says: four times as many would take four times as long, to halve the noise


def simulated(scope: Scope, point: Point) -> tuple[Fraction, Fraction]:
    """The quantity, and how far our own sampling error could have moved it.

    In the quantity, `simulated` is the simulated mean of `of`. The process "bins" gives names of its own.
    """
    settings = options(scope, "simulate", of="", slots={}, process="independent", grid="ends", requests=_REQUESTS)
    requests = whole_count(settings["requests"], "requests")
    if settings["process"] == "bins":
        found = bin_statistics(point, requests)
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
        values = _batch_values(scope, point, found)
    mean, half_width = mean_and_half_width(np.broadcast_to(values, BATCHES))
    return Fraction(mean), Fraction(_WIDENING * half_width)


def _batch_values(scope: Scope, point: Point, found: dict[str, np.ndarray]) -> np.ndarray:
    """The quantity in each batch, with the parts that do not depend on the simulation derived exactly."""
    node = scope.with_entries(parameters=[*scope.claim.texts("parameters"), *found]).quantity
    known = {name(key): batches for key, batches in found.items()}
    for part in node.walk():
        if part.op in AVERAGES and (value := scope.system.value_of(part, point, "the quantity")) is not None:
            known[part] = np.array(float(value.number))
    scope.system.require_allowed(node, point)
    return Arrays(point, known=known).value(node)
