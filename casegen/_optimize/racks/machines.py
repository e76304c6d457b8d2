"""A machine as engineers give it, in metres and seconds, and how it enters a model."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from casegen._base.errors import CasegenError, located
from casegen._core.model.spec import Spec
from casegen._core.syntax.tree import Node, name
from casegen._core.table.values import read_number
from casegen._optimize.problem import Problem
from casegen._optimize.racks.legs import RackSide, accelerated, variables_along

Numbers = str | Sequence[object]
_INSTANT = ("inf", "∞")
NEEDS_SIZE_AND_SPEED = "give both the slot's size in metres and the speeds in m/s, as in --slot 1.2x2 --speed 2x1"


@dataclass(frozen=True)
class Machine:
    """Along each side, a slot's size, the top speed and the acceleration. A list that was not given is empty."""

    sizes: list[Fraction]
    speeds: list[Fraction]
    accelerations: list[Fraction | None]  # None if top speed is reached at once
    handling: Fraction

    @property
    def sides(self) -> int:
        return max(len(self.sizes), len(self.speeds), len(self.accelerations))


@dataclass(frozen=True)
class Side:
    """A side of the rack. Its parameter `name` is in units of `metres`, of which a slot takes `per_slot`."""

    name: str
    metres: Fraction | None
    per_slot: Fraction | None
    speed: Fraction | None
    acceleration: Fraction | None


def machine_of(slot: Numbers | None, speed: Numbers | None, accel: Numbers | None, handling: object) -> Machine:
    """From lists, or from text such as 1.2x2.

    >>> machine_of(None, "3x1", "0.5xinf", 0).accelerations
    [Fraction(1, 2), None]
    """
    sizes = [_positive(part, "slot") for part in _parts(slot)]
    speeds = [_positive(part, "speed") for part in _parts(speed)]
    if sizes and speeds and len(sizes) != len(speeds):
        raise CasegenError(f"the slot has {len(sizes)} sizes, but there are {len(speeds)} speeds")
    accelerations = [None if str(part).strip() in _INSTANT else _positive(part, "accel") for part in _parts(accel)]
    with located("handling"):
        if (seconds := read_number(handling).number) < 0:
            raise CasegenError("a time cannot be negative")
    return Machine(sizes, speeds, accelerations, seconds)


def _parts(given: Numbers | None) -> Sequence[object]:
    if given is None:
        return []
    return re.split(r"[xX×]", str(given)) if isinstance(given, str | int | float) else list(given)


def _positive(part: object, what: str) -> Fraction:
    with located(what):
        if (found := read_number(part).number) <= 0:
            raise CasegenError("expected positive numbers, as in 1.2x1.2x2")
    return found


def one_each(accelerations: Sequence[Fraction | None], sides: Sequence[str]) -> list[Fraction | None]:
    if accelerations and len(accelerations) != len(sides):
        example = "x".join(["0.5"] * len(sides))
        raise CasegenError(
            f"give an acceleration along each of {', '.join(sides)}, as in --accel {example}; inf stands for no ramp"
        )
    return list(accelerations) or [None] * len(sides)


def fitted(spec: Spec, problem: Problem, machine: Machine) -> tuple[Problem, list[Side]]:
    """The problem for this machine. The rack's sides are the first of the chosen parameters.

    Where the model has a `move` along a side, the machine gives that move's parameters their values.
    Elsewhere the side is a travel time, or a count of slots with a time per slot, and its legs become moves.
    """
    if machine.sides > len(problem.over):
        raise CasegenError(f"the machine has {machine.sides} sides, so name as many first in --over")
    names = problem.over[: machine.sides]
    moving = [side for side in names if _moves_along(spec, problem, side)]
    if len(machine.accelerations) == len(moving):
        accelerations = dict(zip(moving, machine.accelerations, strict=True))
    else:
        accelerations = dict(zip(names, one_each(machine.accelerations, names), strict=True))
    fitting = _Fitting(spec, problem)
    unknown: Sequence[Fraction | None] = [None] * len(names)
    sizes, speeds = machine.sizes or unknown, machine.speeds or unknown
    if len(sizes) != len(names) or len(speeds) != len(names):
        raise CasegenError(f"there are {len(machine.accelerations)} accelerations, so give as many speeds")
    sides = []
    for side, size, speed in zip(names, sizes, speeds, strict=True):
        sides.append(fitting.side(side, size, speed, accelerations.get(side)))
    constraints = tuple(replace(c, margin=accelerated(spec, c.margin, fitting.axes)) for c in problem.constraints)
    objective = accelerated(spec, problem.objective, fitting.axes)
    return replace(problem, objective=objective, constraints=constraints, fixed=fitting.fixed), sides


def _is_along(spec: Spec, node: Node, side: str) -> bool:
    return node.random and node.free <= variables_along(spec, side)


def _moves_along(spec: Spec, problem: Problem, side: str) -> list[Node]:
    parts = (part for node in problem.nodes for part in node.walk() if part.op == "move")
    return [move for move in parts if side in spec.parameters_in(move.args[0])]


class _Fitting:
    def __init__(self, spec: Spec, problem: Problem) -> None:
        self.fixed = dict(problem.fixed)
        self.axes: list[RackSide] = []
        self._spec = spec
        self._problem = problem
        ranges = (part for variable in spec.variables_in(*problem.nodes) for part in variable.parts)
        self._parts = [part for node in (*problem.nodes, *ranges) for part in node.walk()]

    def side(self, side: str, size: Fraction | None, speed: Fraction | None, acceleration: Fraction | None) -> Side:
        is_count = side in self._problem.integer
        step = self._open_parameter(self._factors_of(side)) if is_count else ""
        moves = _moves_along(self._spec, self._problem, side)
        has_motion = speed or acceleration
        if is_count and has_motion and not (step or moves):
            raise CasegenError(f"the model has no time per slot along {side} for the slot's size and speed to set")
        divisor = self._open_parameter(self._divisors_of(side)) if speed else ""
        given = Side(side, Fraction(1), size, speed, acceleration)
        found = self._in_metres(given, moves, divisor) if moves or divisor else self._in_seconds(given, step)
        if not is_count:
            return found
        if step and found.per_slot:
            self.fixed[step] = found.per_slot
        return replace(found, metres=size, per_slot=Fraction(1))

    def _in_metres(self, given: Side, moves: list[Node], divisor: str) -> Side:
        """The model has its own speed along the side: that of its `moves`, or else the `divisor` of a distance."""
        side = given.name
        if given.acceleration and not moves:
            raise CasegenError(f"the model's speed along {side} is constant; write its journeys with move")
        speeds, accelerations = [move.args[1] for move in moves], [move.args[2] for move in moves]
        speed = self._settled_value(speeds or [name(divisor)], given.speed, f"the speed along {side}")
        acceleration = self._settled_value(accelerations, given.acceleration, f"the acceleration along {side}")
        return replace(given, speed=speed, acceleration=acceleration)

    def _in_seconds(self, given: Side, step: str) -> Side:
        """The model has only times along the side. `step` is its time per slot, if it has one."""
        size, speed, acceleration = given.per_slot, given.speed, given.acceleration
        is_bare_count = given.name in self._problem.integer and not step
        if speed is None and (acceleration or not is_bare_count):
            raise CasegenError(NEEDS_SIZE_AND_SPEED)
        if acceleration and speed:
            self.axes.append(RackSide(given.name, speed / acceleration, step))
        seconds_per_slot = size / speed if size and speed else None
        return replace(given, metres=speed or Fraction(1), per_slot=seconds_per_slot)

    def _factors_of(self, side: str) -> list[Node]:
        """The factors of each product that has the side, or a position along it."""
        found: list[Node] = []
        for part in self._parts:
            if part.op != "mul":
                continue
            if name(side) in part.args or any(_is_along(self._spec, arg, side) for arg in part.args):
                found += part.args
        return found

    def _divisors_of(self, side: str) -> list[Node]:
        return [p.args[1] for p in self._parts if p.op == "div" and _is_along(self._spec, p.args[0], side)]

    def _open_parameter(self, nodes: list[Node]) -> str:
        """The one parameter among the nodes that is neither chosen nor given, if there is just one."""
        names = {node.value for node in nodes if node.op == "name"} - {*self._problem.over, *self._problem.fixed}
        return names.pop() if len(names) == 1 else ""

    def _settled_value(self, nodes: list[Node], value: Fraction | None, what: str) -> Fraction | None:
        """Give the value to the parameter that the nodes are. With none to give, find the one that they have."""
        if value is None:
            return self.fixed.get(nodes[0].value) if nodes and nodes[0].op == "name" else None
        parameter = self._open_parameter(nodes)
        if not parameter or set(nodes) != {name(parameter)}:
            raise CasegenError(f"{what} is not one parameter without a value; give the model's own parameters instead")
        if self.fixed.setdefault(parameter, value) != value:
            raise CasegenError(f"{parameter} holds along several sides, so their figures must be equal")
        return value
