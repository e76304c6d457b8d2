"""Check a simulation's settings, run it, and set it beside the formula."""

from collections.abc import Mapping

import numpy as np

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, located, require_choice
from casegen._core.algebra.values.evaluator import Point
from casegen._core.model.resolve import resolve_result
from casegen._core.syntax.operations import AVERAGES
from casegen._core.syntax.tree import Node
from casegen._core.table.system import System
from casegen._core.table.values import read_values
from casegen._simulate.independent import SlottedSource, independent_requests, require_slots
from casegen._simulate.one_paper.dwell import stay_sequence
from casegen._simulate.one_paper.filling import filled_retrievals
from casegen._simulate.outcome import BATCHES, Simulation, mean_and_half_width

_FEWEST_REQUESTS = 2 * BATCHES  # a variance needs two in each batch
_LARGEST = 1e50  # so that a sixth power still fits in a float
_POINTS_PER_REQUEST = 4  # of the limit on points, as a request is kept in several arrays


def simulate(
    system: System,
    quantity: str,
    values: Mapping[str, object],
    slots: Mapping[str, int],
    grid: str,
    process: str,
    against: str | None,
    requests: int,
    seed: int,
) -> Simulation:
    """Simulate `quantity`, and evaluate it, or else the quantity `against`, at the same `values`."""
    spec = system.spec
    node = resolve_result(spec, quantity)
    formula = system.evaluate(against or quantity, values)
    point = {name: value.number for name, value in read_values(values, spec.parameters, spec.origin).items()}
    with located(system.place(quantity)):
        mean, half_width = mean_and_half_width(batch_means(system, node, point, slots, grid, process, requests, seed))
    simulated = requests + -requests % BATCHES  # rounded up to whole batches
    return Simulation(against or quantity, mean, half_width, float(formula.number), simulated, seed)


def batch_means(
    system: System,
    node: Node,
    point: Point,
    slots: Mapping[str, int],
    grid: str,
    process: str,
    requests: int,
    seed: int,
) -> np.ndarray:
    """The method of batch means: one estimate of `node` from each of BATCHES equal parts of the requests."""
    require_choice(grid, ("ends", "centres"), "grid")
    require_choice(process, ("independent", "stay", "filling"), "process")
    system.require_allowed(node, point)
    if requests < _FEWEST_REQUESTS or seed < 0 or any(count < 1 for count in slots.values()):
        raise CasegenError(
            f"a simulation needs {_FEWEST_REQUESTS} requests or more, a seed from 0 up, and at least one slot"
        )
    if any(value > _LARGEST for value in point.values()):
        raise LimitError("a value is past a simulation's limit of 1e50")
    size = max([_POINTS_PER_REQUEST * requests, *slots.values()])
    limits.require_within("points", size, "this simulation is too large")
    per_batch = -(-requests // BATCHES)  # rounded up
    random = np.random.default_rng(seed)
    if process == "stay":
        return stay_sequence(system.spec, node, point, slots, per_batch, random)
    if process == "filling":
        return filled_retrievals(point, per_batch, random)
    require_slots(system.spec, node, slots)
    rack = SlottedSource(system.spec, point, random, slots, grid == "centres", _averages_in_laws(system, node, point))
    return independent_requests(rack, node, per_batch)


def _averages_in_laws(system: System, node: Node, point: Point) -> dict[Node, float]:
    """The value of each average that stands in a variable's bounds or density."""
    parts = (part for variable in system.spec.variables_in(node) for root in variable.parts for part in root.walk())
    values = {part: system.value_of(part, point, "a bound") for part in parts if part.op in AVERAGES}
    return {part: float("nan") if value is None else float(value.number) for part, value in values.items()}
