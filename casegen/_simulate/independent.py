"""Independent requests to a discrete rack, for any model and storage policy."""

from collections.abc import Mapping
from math import prod

import numpy as np

from casegen._algebra.numeric import Point
from casegen._base import limits
from casegen._base.errors import CasegenError, suggestion
from casegen._model.spec import Spec, Variable
from casegen._simulate.outcome import BATCHES
from casegen._syntax.tree import Node
from casegen._verify.reference import Reference
from casegen._verify.sampling import Sample, density_cdf

Places = tuple[np.ndarray, np.ndarray]  # positions, and the chance of each


def slot_places(variable: Variable, reference: Reference, slots: int, centres: bool) -> Places:
    """Evenly spaced slots, which share the variable's range in equal widths."""
    low, high = map(float, reference.range_of(variable))
    edges = np.linspace(low, high, slots + 1)
    positions = (edges[:-1] + edges[1:]) / 2 if centres else np.linspace(low, high, slots)
    if variable.density is None:
        return positions, np.full(slots, 1 / slots)
    levels, values = density_cdf(variable, reference)
    return positions, np.diff([0, *np.interp(edges[1:-1], values, levels), 1])


def independent_requests(
    spec: Spec,
    node: Node,
    point: Point,
    slots: Mapping[str, int],
    centres: bool,
    per_batch: int,
    random: np.random.Generator,
) -> np.ndarray:
    reference = Reference(spec, point)
    variables = spec.variables_in(node)
    continuous = [variable.name for variable in variables if not variable.discrete]
    for name in slots.keys() - continuous:
        raise CasegenError(f"'{name}' is not a continuous variable of this quantity{suggestion(name, continuous)}")
    if missing := [name for name in continuous if name not in slots]:
        raise CasegenError(
            f"give the number of slots along each variable, as in --slots {','.join(f'{name}=10' for name in missing)}"
        )
    places: dict[str, Places] = {}
    for variable in variables:
        if variable.discrete:
            low, high = map(int, reference.range_of(variable))
            limits.require_within("points", high - low, f"{variable.name} has too many values")
            places[variable.name] = (
                np.arange(low, high + 1, dtype=float),
                np.full(high - low + 1, 1 / (high - low + 1)),
            )
        else:
            places[variable.name] = slot_places(variable, reference, slots[variable.name], centres)
    return np.broadcast_to(_RackSample(point, places, (BATCHES, per_batch), random).value(node), (BATCHES, 1)).ravel()


class _RackSample(Sample):
    """Under a storage policy, the places are ranked first, and requests follow the demand that each one gets."""

    def __init__(
        self, point: Point, places: dict[str, Places], shape: tuple[int, int], random: np.random.Generator
    ) -> None:
        super().__init__(
            point,
            {name: random.choice(values, shape, p=chances) for name, (values, chances) in places.items()},
        )
        self._places = places
        self._shape = shape
        self._random = random

    def _average(self, node: Node) -> np.ndarray:
        if node.op == "pdf":
            raise CasegenError("times in a discrete rack have no density; simulate P(T <= t) instead")
        if node.op not in ("turnover", "classes"):
            return super()._average(node)
        names = node.args[0].leaves("var")
        limits.require_within(
            "points",
            prod(len(self._places[name][0]) for name in names),
            "the rack has too many places to rank",
        )
        grids = np.meshgrid(*(self._places[name][0] for name in names), indexing="ij")
        chances = prod(np.meshgrid(*(self._places[name][1] for name in names), indexing="ij"), start=np.ones(1)).ravel()
        rack = Sample(self._point, {name: grid.reshape(1, -1) for name, grid in zip(names, grids, strict=True)})
        times = np.broadcast_to(rack.value(node.args[0]), (1, len(chances))).ravel()
        skew, *boundaries = (float(np.mean(self.value(arg))) for arg in node.args[1:])
        if node.op == "classes":
            zones = np.searchsorted(np.array(boundaries) * (1 + 1e-13), times)
        else:
            zones = np.unique(times, return_inverse=True)[1]
        sizes = np.bincount(zones, chances)
        nearer = np.cumsum(sizes)
        demand = np.diff(np.where(nearer > 0, nearer ** (2 * skew / (1 + skew)), 0), prepend=0)
        weights = chances * demand[zones] / np.maximum(sizes[zones], 1e-300)
        return self._random.choice(times, self._shape, p=weights / weights.sum()).mean(axis=1, keepdims=True)
