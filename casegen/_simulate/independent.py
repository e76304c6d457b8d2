"""Independent requests, for any model and storage policy."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from casegen._base import limits
from casegen._base.errors import CasegenError, suggestion
from casegen._core.algebra.values.evaluator import Point
from casegen._core.model.spec import Spec, Variable
from casegen._core.sampler.evaluator import TIE, TINY
from casegen._core.sampler.sample import Sample
from casegen._core.sampler.source import Draws, Source
from casegen._core.syntax.definitions import demand_exponent
from casegen._core.syntax.operations import DRAWS
from casegen._core.syntax.tree import Node, apply
from casegen._simulate.outcome import BATCHES

_INNER_DRAWS = 256  # for each conditional mean; more lower its bias, and multiply the time
_WINDOW_EXPONENT = -0.2  # a density is counted over a width n^(-1/5), the usual rate of a kernel's bandwidth


class SlottedSource(Source):
    """Each variable in `slots` stands at evenly spaced slots, which divide its range into equal parts.

    The slots are at the `centres` of those parts, or else spread from one end of the range to the other.
    """

    def __init__(
        self,
        spec: Spec,
        point: Point,
        random: np.random.Generator,
        slots: Mapping[str, int],
        centres: bool,
        known: Mapping[Node, Any] | None = None,
    ) -> None:
        super().__init__(spec, point, random, known)
        self._slots = slots
        self._centres = centres

    def range_of(self, variable: Variable, draws: Mapping[str, np.ndarray]) -> tuple[Any, Any]:
        low, high = super().range_of(variable, draws)
        if variable.kind == "relaxed_integers":  # a real rack has whole slots only
            return np.floor(low * (1 + TIE)), np.floor(high * (1 + TIE))
        return low, high

    def position_in_range(self, variable: Variable, uniform: np.ndarray, draws: Draws) -> np.ndarray:
        position = super().position_in_range(variable, uniform, draws)
        slots = self._slots.get(variable.name)
        if slots is None:
            return position
        return self._position_of(np.minimum(np.floor(position * slots), slots - 1), slots)

    def _position_of(self, slot: np.ndarray, slots: int) -> np.ndarray:
        return (slot + 0.5) / slots if self._centres else slot / max(slots - 1, 1)

    def is_finite(self, variable: Variable) -> bool:
        return variable.discrete or (variable.name in self._slots and not (variable.density and variable.earlier))

    def places(self, variable: Variable, draws: Draws, count: int) -> tuple[np.ndarray, ...]:
        if variable.discrete:
            return super().places(variable, draws, count)
        slots = self._slots[variable.name]
        limits.require_within("points", count * slots, "the rack has too many places to rank")
        earlier, slot = np.divmod(np.arange(count * slots), slots)
        low, high = (np.broadcast_to(end, count)[earlier] for end in self.range_of(variable, draws))
        return earlier, low + (high - low) * self._position_of(slot, slots), self.chances(variable)[slot]

    def chances(self, variable: Variable) -> np.ndarray:
        """The probability of each slot."""
        slots = self._slots[variable.name]
        if variable.density is None:
            return np.full(slots, 1 / slots)
        levels, positions = self.cdf_table(variable)
        return np.diff([0, *np.interp(np.arange(1, slots) / slots, positions, levels), 1])


def independent_requests(rack: SlottedSource, node: Node, per_batch: int) -> np.ndarray:
    """The estimate of `node` from each batch."""
    uniforms = {v.name: rack.random.random((BATCHES, per_batch)) for v in rack.spec.variables_in(node)}
    sample = _Requests(
        rack.point, rack.drawn(uniforms), window=per_batch**_WINDOW_EXPONENT, source=rack, inner=_INNER_DRAWS
    )
    return np.broadcast_to(sample.value(node), (BATCHES, 1)).ravel()


def require_slots(spec: Spec, node: Node, slots: Mapping[str, int]) -> None:
    """With no slots the rack is continuous. With some, a uniform position that has none was probably forgotten."""
    variables = spec.variables_in(node)
    bounded = [variable.name for variable in variables if not variable.discrete and variable.upper is not None]
    for name in sorted(slots.keys() - bounded):
        cause = f"'{name}' is not a bounded continuous variable of this quantity"
        raise CasegenError(f"{cause}{suggestion(name, bounded)}")
    missing = [variable.name for variable in variables if variable.kind == "uniform" and variable.name not in slots]
    if slots and missing:
        example = ",".join(f"{name}=10" for name in missing)
        raise CasegenError(f"give the number of slots along each variable, as in --slots {example}")


class _Requests(Sample):
    """Under a storage policy, the places are ranked first, and requests follow the demand that each one gets."""

    def _pdf(self, node: Node) -> np.ndarray:
        if all(map(self.source.is_finite, self.source.spec.variables_in(node.args[0]))):
            raise CasegenError("times in a discrete rack have no density; simulate P(T <= t) instead")
        return super()._pdf(node)

    def _turnover(self, node: Node) -> np.ndarray:
        return self._under_policy(node)

    def _classes(self, node: Node) -> np.ndarray:
        return self._under_policy(node)

    def _under_policy(self, node: Node) -> np.ndarray:
        time, skew, *boundaries = node.args
        has_draws = any(part.op in DRAWS for part in time.walk(random_only=True))
        listed = None if has_draws else self.source.listed(time.free)
        if listed is None:
            return self._value(apply("E", apply("mul", time, apply("demand", *node.args))))
        places, chances = listed
        times = self._with_draws({name: values[None] for name, values in places.items()}).value(time)
        times = np.broadcast_to(np.atleast_2d(times).mean(axis=0), chances.shape)
        if boundaries:
            ends = np.array([np.mean(self._value(boundary)) for boundary in boundaries])
            zones = np.searchsorted(ends * (1 + TIE), times)
        else:
            zones = np.searchsorted(np.sort(times), times - TIE * np.abs(times))  # equal times share a zone
        sizes = np.bincount(zones, chances)
        nearer = np.cumsum(sizes)
        exponent = np.mean(self._value(demand_exponent(skew)))
        served = np.where(nearer > 0, nearer**exponent, 0)
        demand = np.diff(served, prepend=0)
        weights = chances * demand[zones] / np.maximum(sizes[zones], TINY)
        requested = self.source.random.choice(times, self.shape, p=weights / weights.sum())
        return requested.mean(axis=1, keepdims=True)
