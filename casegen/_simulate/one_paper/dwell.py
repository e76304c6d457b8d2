"""A crane that stays where it stops, serving pick positions in the aisle (Ramtin, 2015, section 4-4-2)."""

from collections.abc import Mapping

import numpy as np

from casegen._base.errors import CasegenError
from casegen._core.algebra.values.evaluator import Point
from casegen._core.model.spec import Spec
from casegen._core.syntax.tree import Node
from casegen._simulate.independent import SlottedSource
from casegen._simulate.outcome import BATCHES


def stay_sequence(
    spec: Spec,
    node: Node,
    point: Point,
    slots: Mapping[str, int],
    per_batch: int,
    random: np.random.Generator,
) -> np.ndarray:
    """The time per operation in a rack of length 1 and height b.

    With alpha the policy is mixed, and otherwise consecutive retrievals. With d there is a second picking
    floor, and a share beta of the storages starts on the ground. If `node` has a variable with a density,
    that is the demand along the aisle.
    """
    picking_floors = 2 if "d" in point else 1
    if set(slots) != {"columns", "rows"} or "b" not in point or slots["rows"] <= picking_floors:
        raise CasegenError(
            "the stay process needs b, and a rack with a row to store in, as in --slots columns=50,rows=20"
        )
    columns, rows = slots["columns"], slots["rows"]
    along = (np.arange(columns) + 0.5) / columns
    heights = np.arange(rows) * float(point["b"]) / rows
    floors = [0]
    if point.get("d"):
        upper_floor = round(point["d"] / point["b"] * rows)
        floors.append(int(np.clip(upper_floor, 1, rows - 1)))
    skewed = [variable for variable in spec.variables_in(node) if variable.density is not None]
    demand = None
    if skewed:
        aisle = SlottedSource(spec, point, random, {skewed[0].name: columns}, centres=True)
        demand = aisle.chances(skewed[0])
    shape = (BATCHES, per_batch + 1)

    def in_rack() -> np.ndarray:
        return np.stack([random.choice(along, shape), random.choice(np.delete(heights, floors), shape)])

    def trip(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return np.abs(start - end).max(axis=0)

    stored, fetched = in_rack(), in_rack()
    pick = np.stack([random.choice(along, shape, p=demand), random.choice(heights[floors], shape)])
    is_on_ground = random.random(shape) < float(point.get("beta", 1))
    entry = np.stack([np.zeros(shape), np.where(is_on_ground, 0, heights[floors[-1]])])
    stores, retrieves = np.zeros(shape, dtype=bool), np.ones(shape, dtype=bool)
    if "alpha" in point:
        # A travel only stores, or only retrieves, each with the probability `single`. The others do both.
        single, draw = float(point["alpha"] / (1 + point["alpha"])), random.random(shape)
        stores, retrieves = draw < 1 - single, draw >= single

    start = np.roll(np.where(retrieves, pick, stored), 1, axis=-1)  # each travel starts where the last one ended
    time = np.where(stores, trip(start, entry) + trip(entry, stored), 0)
    time += np.where(retrieves, trip(np.where(stores, stored, start), fetched) + trip(fetched, pick), 0)
    return time[:, 1:].sum(axis=1) / (stores[:, 1:].sum(axis=1) + retrieves[:, 1:].sum(axis=1))
