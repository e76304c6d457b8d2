"""What an engineer reads off a design: the cycle time, the throughput, and the standard's figure beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import prod
from typing import Any

from casegen._base.catalogue import DERIVATIONS, built_in
from casegen._base.errors import CasegenError
from casegen._base.reading import read_toml
from casegen._core.algebra.values.evaluator import Point
from casegen._core.model.loading import load_spec
from casegen._core.model.spec import Spec
from casegen._core.table.system import System
from casegen._optimize.racks.machines import Side

_SECONDS_PER_HOUR = 3600
_AT_ONCE = Fraction(10**30)  # m/s^2, for a side without a ramp


@dataclass(frozen=True)
class Cycle:
    """A machine's mean cycle, with the handling time counted in.

    Attributes:
        cycle_time: In seconds.
        fem: For the unit-load crane with acceleration, the cycle time by the reference points of FEM 9.851.

    >>> print(Cycle(36.0, fem=35.1))
    Cycle time 36 s, or 100.0 per hour
    FEM 9.851 reference points: 35.1 s, or 102.6 per hour; the gap to the exact mean is -2.50%
    """

    cycle_time: float
    fem: float | None = None

    @property
    def per_hour(self) -> float:
        """The throughput, in cycles."""
        return _SECONDS_PER_HOUR / self.cycle_time

    @property
    def fem_gap(self) -> float | None:
        """fem/cycle_time - 1."""
        return None if self.fem is None else self.fem / self.cycle_time - 1

    def _record(self) -> dict[str, object]:
        record: dict[str, object] = {"cycle_time": self.cycle_time, "per_hour": self.per_hour}
        return record if self.fem is None else record | {"fem": self.fem, "fem_gap": self.fem_gap}

    def __str__(self) -> str:
        text = f"Cycle time {self.cycle_time:.4g} s, or {self.per_hour:.1f} per hour"
        if self.fem is None:
            return text
        return (
            f"{text}\nFEM 9.851 reference points: {self.fem:.4g} s, or {_SECONDS_PER_HOUR / self.fem:.1f} per hour; "
            f"the gap to the exact mean is {self.fem_gap:+z.2%}"
        )


@dataclass(frozen=True, kw_only=True)
class Rack(Cycle):
    """A rack of whole slots, with its Cycle.

    Attributes:
        slots: Their number along each side.
        metres: The length of each side, where the slot's size is known.
        settings: The other chosen parameters, such as zone boundaries.

    >>> import casegen
    >>> (rack,) = casegen.design("unit-load", pallets=600, slot="1.2x2", speed="3x1").racks
    >>> rack.slots, rack.places
    ({'H': 55, 'V': 11}, 605)
    """

    slots: dict[str, int]
    metres: dict[str, float]
    settings: dict[str, float]

    @property
    def places(self) -> int:
        """The product of the slots."""
        return prod(self.slots.values())

    def _record(self) -> dict[str, object]:
        sizes = {"slots": self.slots, "metres": self.metres, "settings": self.settings, "places": self.places}
        return sizes | super()._record()

    def __str__(self) -> str:
        sides = ", ".join(
            f"{side}: {count} slots" + (f" ({self.metres[side]:.6g} m)" if side in self.metres else "")
            for side, count in self.slots.items()
        )
        settings = "".join(f", {name} = {value:.4g}" for name, value in self.settings.items())
        return f"Rack: {sides}; {self.places:,} places{settings}\n{super().__str__()}"


def cycle_of(
    spec: Spec, quantity: str, time: Fraction, handling: Fraction, sides: Sequence[Side], point: Point
) -> Cycle:
    """For the design `point`, where the quantity has the value `time`."""
    if time + handling <= 0:
        raise CasegenError(f"{quantity} is not a positive time, so there is no throughput")
    figure = _fem_figure(spec, quantity, sides, point)
    return Cycle(float(time + handling), None if figure is None else float(figure + handling))


def rack_of(cycle: Cycle, sides: Sequence[Side], point: Point) -> Rack:
    """`point` has the chosen parameters, and each side is a whole number of slots."""
    slots = {side.name: round(point[side.name] / (side.per_slot or 1)) for side in sides}
    metres = {side.name: float(point[side.name] * side.metres) for side in sides if side.metres}
    settings = {name: float(value) for name, value in point.items() if name not in slots}
    return Rack(cycle.cycle_time, cycle.fem, slots=slots, metres=metres, settings=settings)


def _fem_figure(spec: Spec, quantity: str, sides: Sequence[Side], point: Point) -> Fraction | None:
    """From the model that designs.toml names for this built-in system."""
    fem = _fem_settings(spec)
    figure = next((figure["is"] for figure in fem.get("figures", ()) if quantity in figure["for"]), None)
    if figure is None or len(sides) != len(fem["sides"]):
        return None
    if not any(side.acceleration for side in sides):
        return None
    values: dict[str, Fraction] = {}
    for side, (length, speed, acceleration) in zip(sides, fem["sides"], strict=True):
        if side.metres is None or side.speed is None:
            return None
        values |= {length: point[side.name] * side.metres, speed: side.speed}
        values[acceleration] = side.acceleration or _AT_ONCE
    found = System(load_spec(fem["model"])).value(figure, values)
    return None if found is None else found.number


def _fem_settings(spec: Spec) -> Mapping[str, Any]:
    if spec.path == built_in("models").get(spec.name):
        for system, settings in read_toml(DERIVATIONS / "designs.toml").items():
            if "fem" in settings and spec.name in (system, settings["fem"]["model"]):
                return settings["fem"]
    return {}
