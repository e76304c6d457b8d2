"""Racks as engineers give them: slot sizes, speeds, a pallet count and an ABC curve."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from math import ceil, prod

from casegen._base.errors import CasegenError, located, shortened
from casegen._optimize.problem import Constraint, Problem
from casegen._optimize.solve import Best, Solution, solve
from casegen._syntax.tree import apply, name, number, subtract
from casegen._table.system import System
from casegen._table.values import read_number

_REACH = 2  # slots on either side of the continuous optimum
_FINALISTS = 3  # racks whose zones are optimised anew
Numbers = str | Sequence[object]


@dataclass(frozen=True)
class Rack:
    """A rack of whole `slots` along each side, its size in `metres`, and its `cycle_time` in seconds."""

    slots: dict[str, int]
    metres: dict[str, float]
    cycle_time: float
    settings: dict[str, float]

    @property
    def places(self) -> int:
        return prod(self.slots.values())

    @property
    def per_hour(self) -> float:
        return 3600 / self.cycle_time

    def _record(self) -> dict[str, object]:
        return vars(self) | {"places": self.places, "per_hour": self.per_hour}

    def __str__(self) -> str:
        sides = ", ".join(
            f"{side}: {count} slots" + (f" ({self.metres[side]:.6g} m)" if side in self.metres else "")
            for side, count in self.slots.items()
        )
        settings = "".join(f", {name} = {value:.4g}" for name, value in self.settings.items())
        return (
            f"Rack: {sides}; {self.places:,} places{settings}\n"
            f"Cycle time {self.cycle_time:.4g} s, or {self.per_hour:.1f} per hour"
        )


def positive_numbers(given: Numbers, what: str) -> list[Fraction]:
    """A list, or text such as 1.2x1.2x2."""
    with located(what):
        found = [read_number(part).number for part in (re.split(r"[xX×]", given) if isinstance(given, str) else given)]
        if not found or min(found) <= 0:
            raise CasegenError("expected positive numbers, as in 1.2x1.2x2")
    return found


def slot_times(slot: Numbers | None, speed: Numbers | None) -> tuple[list[Fraction], list[Fraction]]:
    """The size of a slot along each side, and the time to pass it."""
    if slot is None or speed is None:
        raise CasegenError("give both the slot's size in metres and the speeds in m/s, as in --slot 1.2x2 --speed 2x1")
    sizes, speeds = positive_numbers(slot, "slot"), positive_numbers(speed, "speed")
    if len(sizes) != len(speeds):
        raise CasegenError(f"the slot has {len(sizes)} sizes, but there are {len(speeds)} speeds")
    return sizes, [size / speed for size, speed in zip(sizes, speeds, strict=True)]


def skew_of(curve: str) -> Fraction:
    """The s with 0.2^s = 0.8, for the ABC curve 20/80."""
    match = re.fullmatch(r"\s*([0-9.]{1,9})\s*%?\s*[-/:]\s*([0-9.]{1,9})\s*%?\s*", str(curve))
    items, demand = (read_number(part).number for part in match.groups()) if match else (0, 0)
    if not 0 < items <= demand < 100:
        wanted = "20/80: 20% of the items, and the larger share of the demand that they make"
        raise CasegenError(f"'{shortened(str(curve), 30)}' is not an ABC curve such as {wanted}")
    return read_number(f"log({demand}/100)/log({items}/100)").number.limit_denominator(10**18)


def buildable(
    system: System, problem: Problem, pallets: int, sizes: list[Fraction], times: list[Fraction], handling: Fraction
) -> tuple[Solution, Rack]:
    """The continuous optimum for the pallets, and the best whole rack near it. The sides are chosen first."""
    if len(sizes) > len(problem.over):
        raise CasegenError(f"the slot has {len(sizes)} sizes, so name as many sides first in --over")
    steps = dict(zip(problem.over, times, strict=False))
    capacity = Constraint(subtract(apply("mul", *map(name, steps)), number(pallets * prod(times))), is_equality=True)
    solution = solve(system, replace(problem, constraints=(*problem.constraints, capacity)), each_case=True)

    def ranked(racks: Iterator[dict[str, int]], zones: Mapping[str, Fraction] | None) -> list[tuple[Best, dict]]:
        found = [(_value(system, problem, {s: n * steps[s] for s, n in rack.items()}, zones), rack) for rack in racks]
        return sorted(((best, rack) for best, rack in found if best), key=lambda pair: pair[0].value)

    zones = {other: value for other, value in solution.best.point.items() if other not in steps}
    nearby = list(_racks_near({side: solution.best.point[side] / step for side, step in steps.items()}, pallets))
    found = ranked(iter(nearby), zones)
    if zones:
        found = ranked(iter([rack for _, rack in found[:_FINALISTS]] or nearby), None)
    if not found:
        raise CasegenError("no rack of whole slots near the optimum meets the constraints")
    best, slots = found[0]
    metres = {side: float(count * size) for (side, count), size in zip(slots.items(), sizes, strict=True)}
    if best.value + handling <= 0:
        raise CasegenError(f"{problem.quantity} is not a positive time, so there is no throughput")
    return solution, Rack(slots, metres, float(best.value + handling), {k: float(best.point[k]) for k in zones})


def _racks_near(counts: dict[str, Fraction], pallets: int) -> Iterator[dict[str, int]]:
    """Round all the sides but one, and make that one just long enough."""
    seen = set()
    for last in counts:
        others = [side for side in counts if side != last]
        ranges = [range(max(round(counts[side]) - _REACH, 1), round(counts[side]) + _REACH + 2) for side in others]
        for chosen in product(*ranges):
            rack = dict(zip(others, chosen, strict=True)) | {last: ceil(Fraction(pallets, prod(chosen)))}
            if (key := tuple(rack[side] for side in counts)) not in seen:
                seen.add(key)
                yield dict(zip(counts, key, strict=True))


def _value(
    system: System, problem: Problem, sides: dict[str, Fraction], zones: Mapping[str, Fraction] | None
) -> Best | None:
    """With the `zones` as given, or else at their best. None if the rack breaks a constraint."""
    point = {**problem.fixed, **sides, **(zones or {})}
    try:
        if zones is None:
            over = tuple(other for other in problem.over if other not in sides)
            return solve(system, replace(problem, over=over, fixed=point), prove=False).best
        for constraint in problem.constraints:
            margin = system.value_of(constraint.margin, point, "a constraint")
            if margin is None or margin.number < 0 or (constraint.is_equality and margin.number):
                return None
        value = system.value_of(problem.objective, point, problem.quantity)
    except CasegenError:
        return None
    return None if value is None else Best("", value.number, point)
