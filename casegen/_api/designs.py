"""The exactly optimal integer rack."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import prod
from typing import Any

from casegen._base.errors import CasegenError, require_choice
from casegen._base.threads import in_turn
from casegen._core.model.loading import load_spec
from casegen._core.table.system import System
from casegen._core.table.values import point_text, read_values
from casegen._optimize.racks.cycles import Rack
from casegen._optimize.racks.design import settings_of, whole_count, window
from casegen._optimize.racks.machines import Numbers, machine_of
from casegen._optimize.racks.pallets import skew_of
from casegen._optimize.requests import best_racks_for

_NO_UPPER_LIMIT = 10**15  # places; far more than any number of pallets that is allowed


@dataclass(frozen=True, repr=False)
class Design:
    """What `design` returns.

    Attributes:
        minimum: The least cycle time, without handling.
        designs: Every rack that has it, by its columns H, levels V, and M.
        parameters: The model's other parameters, defaults included.
        racks: The same designs in metres and per hour, if slot sizes were given.

    >>> design("unit-load", {"th": 1, "tv": 1}, capacity=6).designs
    [{'H': 2, 'V': 3, 'M': 1}, {'H': 3, 'V': 2, 'M': 1}]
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
            if self.racks:
                record["racks"] = [rack._record() for rack in self.racks]
            return json.dumps(record, indent=2)
        lines = [
            f"The least cycle time is {self.minimum:.10g}, with {point_text(self.parameters)}. No rack does better."
        ]
        return "\n".join(lines + ([*map(str, self.racks)] or [*map(_design_text, self.designs)]))

    def __repr__(self) -> str:
        return self.format()


def _design_text(sizes: dict[str, int]) -> str:
    return ", ".join(f"{name} = {size}" for name, size in sizes.items()) + f"  ({prod(sizes.values()):,} places)"


@in_turn()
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
    accel: Numbers | None = None,
) -> Design:
    """Find the exactly optimal racks of a built-in system, with all ties.

    Args:
        system: "unit-load", "flow-rack", "multi-aisle" or "mobile-rack".
        values: The model's parameters, such as the times per slot th and tv. A size among them is fixed.
        capacity: The number of places, give or take `tolerance`, as in "5%".
        at_least, at_most: Limits on the sizes H, V and M.
        pallets: Instead of a capacity, the least number of places.
        slot, speed: A slot's size in metres and the speed in m/s along each side, instead of the times per slot.
        abc: An ABC curve such as "20/80", which makes storage by full turnover instead of at random.
        handling: Seconds per cycle, counted in the throughput.
        accel: The acceleration in m/s^2 along each side.

    Raises:
        CasegenError: A value is bad or missing, or no rack has such a capacity.

    >>> print(design("unit-load", pallets=600, slot="1.2x2", speed="3x1", accel="0.5x0.5").racks[0])
    Rack: H: 50 slots (60 m), V: 12 slots (24 m); 600 places
    Cycle time 38.56 s, or 93.4 per hour
    FEM 9.851 reference points: 37.33 s, or 96.4 per hour; the gap to the exact mean is -3.18%
    """
    settings_of(system)  # this names the systems that there are
    model = System(load_spec(system))
    point = {name: value.number for name, value in read_values(values or {}, model.spec.parameters, system).items()}
    if (capacity is None) == (pallets is None) or (capacity is None and tolerance not in (0, "0")):
        raise CasegenError("give either a capacity, with a tolerance if you like, or a number of pallets")
    places = window(capacity, tolerance) if pallets is None else (whole_count(pallets, "pallets"), _NO_UPPER_LIMIT)
    skew = None if abc is None else skew_of(abc)
    machine = machine_of(slot, speed, accel, handling)
    found, racks = best_racks_for(model, point, places, (at_least or {}, at_most or {}), skew, machine)
    designs = [rack | {"M": rack.get("M", 1)} for rack in found.racks]
    return Design(float(found.minimum), designs, dict(found.point), racks)
