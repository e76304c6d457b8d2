"""The exactly optimal integer rack."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import prod
from typing import Any

from casegen._api.optima import handling_time
from casegen._base.errors import CasegenError, require_choice
from casegen._model.loading import load_spec
from casegen._optimize.design import optimal_racks, settings_of, whole_count, window
from casegen._optimize.racks import Numbers, Rack, skew_of, slot_times
from casegen._table.system import System
from casegen._table.values import point_text, read_values


@dataclass(frozen=True, repr=False)
class Design:
    """The `minimum` cycle time, and all the `designs` that have it, for these `parameters`.

    `racks` has the same designs in metres and per hour, if slot sizes were given.
    """

    minimum: float
    designs: list[dict[str, int]]
    parameters: dict[str, Fraction]
    racks: list[Rack]

    def format(self, style: str = "text") -> str:
        """As "text" or "json"."""
        require_choice(style, ("text", "json"), "format")
        if style == "json":
            record = {"minimum": self.minimum, "designs": self.designs}
            record["parameters"] = {name: float(value) for name, value in self.parameters.items()}
            return json.dumps(record | ({"racks": [r._record() for r in self.racks]} if self.racks else {}), indent=2)
        lines = [
            f"The least cycle time is {self.minimum:.10g}, with {point_text(self.parameters)}. No rack does better."
        ]
        return "\n".join(lines + ([*map(str, self.racks)] or [*map(_design_text, self.designs)]))

    def __repr__(self) -> str:
        return self.format()


def _design_text(sizes: dict[str, int]) -> str:
    return ", ".join(f"{name} = {size}" for name, size in sizes.items()) + f"  ({prod(sizes.values()):,} places)"


def design(
    system: str,
    values: Mapping[str, Any] | None = None,
    *,
    capacity: object = None,
    tolerance: object = 0,
    at_least: Mapping[str, object] | None = None,
    at_most: Mapping[str, object] | None = None,
    pallets: object = None,
    slot: Numbers | None = None,
    speed: Numbers | None = None,
    abc: str | None = None,
    handling: object = 0,
) -> Design:
    """The best racks with `capacity` places, give or take `tolerance`, or with room for `pallets`.

    `system` is "unit-load", "flow-rack", "multi-aisle" or "mobile-rack". The times per slot are among the
    `values`, or come from the `slot`'s size in metres and the `speed`s in m/s. `at_least` and `at_most` limit
    the sizes H, V and M. With an `abc` curve such as "20/80", storage is by full turnover instead of at random.
    """
    settings = settings_of(system)
    model = System(load_spec(system))
    point = {name: value.number for name, value in read_values(values or {}, model.spec.parameters, system).items()}
    if (capacity is None) == (pallets is None) or (capacity is None and tolerance not in (0, "0")):
        raise CasegenError("give either a capacity, with a tolerance if you like, or a number of pallets")
    places = window(capacity, tolerance) if pallets is None else (whole_count(pallets, "pallets"), 10**15)
    sizes: list[Fraction] = []
    if slot is not None or speed is not None:
        sizes, times = slot_times(slot, speed)
        names = settings["slot_times"][: len(times)]
        if not 2 <= len(times) == len(names) or point.keys() & set(names):
            raise CasegenError(f"slot sizes and speeds stand for {', '.join(settings['slot_times'])}, in that order")
        point |= dict(zip(names, times, strict=True))
    found = optimal_racks(model, point, places, at_least or {}, at_most or {}, None if abc is None else skew_of(abc))
    cycle_time = float(found.minimum + handling_time(handling))
    racks = [
        Rack(rack, {side: float(rack[side] * size) for side, size in zip("HV", sizes, strict=False)}, cycle_time, {})
        for rack in found.racks
        if sizes
    ]
    return Design(
        float(found.minimum), [rack | {"M": rack.get("M", 1)} for rack in found.racks], dict(found.point), racks
    )
