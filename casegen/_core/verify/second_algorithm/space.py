"""The variables' joint distribution at fixed parameters, as boxes with weights. Discrete values are enumerated."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from flint import fmpq, fmpq_poly

from casegen._base import limits
from casegen._base.errors import Undecided
from casegen._base.work import spend
from casegen._core.model.spec import Variable
from casegen._core.syntax.tree import Node, apply, number, subtract
from casegen._core.verify.second_algorithm.context import Fixed, ModelAtPoint
from casegen._core.verify.second_algorithm.dependence import variable_node
from casegen._core.verify.second_algorithm.law import Law
from casegen._core.verify.second_algorithm.pieces import Clipper, composed
from casegen._core.verify.second_algorithm.polytope import Polytope
from casegen._core.verify.second_algorithm.smooth import Smooth

_MEANS_KEPT = 400  # of an exponential variable: far past 200, the rarest condition that the numerical route sees
_OUTCOME_STEPS = 5  # of work, for each value of a discrete variable


@dataclass(frozen=True)
class Axis:
    """A continuous coordinate: a `variable`, or a larger part with its polynomial `density`."""

    node: Node
    low: fmpq
    high: fmpq
    variable: Variable | None = None
    density: fmpq_poly | None = None


Setting = tuple[Fixed, tuple[Axis, ...], fmpq]  # and the probability of the values that it fixes


def settings(
    reference: ModelAtPoint, variables: Sequence[Variable], laws: Sequence[tuple[Node, Law]], start: Setting
) -> Iterator[Setting]:
    """Every way to give each variable, and each part with a law, either one value or a range."""
    fixed, axes, mass = start
    options: list[Setting] = []
    if variables:
        variable, variables = variables[0], variables[1:]
        options = list(_options(reference, variable, start))
    elif laws:
        (node, law), laws = laws[0], laws[1:]
        options += [(fixed | {node: place}, axes, mass * chance) for place, chance in law.atoms]
        ranges = [Axis(node, low, high, density=density) for low, high, density in law.densities]
        options += [(fixed, (*axes, axis), mass) for axis in ranges]
    else:
        options = [start]
    if not variables and not laws:
        limits.check_time()
        yield from options
        return
    for option in options:
        yield from settings(reference, variables, laws, option)


def _options(reference: ModelAtPoint, variable: Variable, start: Setting) -> Iterator[Setting]:
    fixed, axes, mass = start
    node = variable_node(variable.name)
    bounds = _bounds(variable)
    if all(variable_node(name) in fixed for name in variable.earlier):
        low, high = (reference.value(bound, fixed) for bound in bounds)
    elif variable.discrete:
        raise Undecided("a discrete range depends on a continuous variable")
    else:
        low, high = _widest_range(reference, bounds, fixed, axes)
    if high < low:
        raise ZeroDivisionError
    if not variable.discrete and low < high:
        yield fixed, (*axes, Axis(node, low, high, variable)), mass
        return
    if (high - low).q != 1:
        raise Undecided("a discrete range is not whole")
    count = int(high - low) + 1
    limits.require_within("points", count, "this is too large to enumerate")
    spend(_OUTCOME_STEPS * count)
    yield from ((fixed | {node: low + step}, axes, mass / count) for step in range(count))


def _bounds(variable: Variable) -> tuple[Node, Node]:
    return (variable.lower, apply("mul", number(_MEANS_KEPT), variable.mean)) if variable.mean else variable.bounds


def _widest_range(
    reference: ModelAtPoint, bounds: tuple[Node, Node], fixed: Fixed, axes: tuple[Axis, ...]
) -> tuple[fmpq, fmpq]:
    """Bounds that are linear on each piece have their extremes at its vertices."""
    clipper = Clipper(reference, [axis.node for axis in axes], fixed)
    box = Polytope.box([(axis.low, axis.high) for axis in axes])
    pieces = [piece for bound in bounds for piece in clipper.pieces(bound, box)]
    if any(isinstance(bound, Smooth) or bound.total_degree() > 1 for _, bound in pieces):
        raise Undecided("a bound is not linear in the earlier variables")
    ends = [end for cell, bound in pieces for end in cell.extent(bound)]
    if min(ends) < max(ends) and any(width.is_zero() for _, width in clipper.pieces(subtract(*bounds), box)):
        raise Undecided("a range shrinks to a point that depends on another variable")
    return min(ends), max(ends)


def _exponential_density(variable: Variable) -> tuple[Node, Node]:
    assert variable.mean is not None
    return apply("exp", apply("neg", apply("div", variable_node(variable.name), variable.mean))), variable.mean


def _written_density(variable: Variable) -> tuple[Node, Node]:
    assert variable.density is not None
    return variable.density, number(1)


# The numerator and the denominator of each continuous distribution's density.
DENSITIES: dict[str, Callable[[Variable], tuple[Node, Node]]] = {
    "uniform": lambda variable: (number(1), subtract(*reversed(variable.bounds))),
    "density": _written_density,
    "exponential": _exponential_density,
}


@lru_cache(maxsize=1000)
def _joint_density(variables: tuple[Variable, ...]) -> Node:
    """The division comes last, so that a range's width can cancel against an earlier variable's density."""
    fractions = [DENSITIES[variable.kind](variable) for variable in variables]
    numerator = apply("mul", number(1), *(above for above, _ in fractions))
    denominator = apply("mul", number(1), *(below for _, below in fractions))
    density = apply("div", numerator, denominator)
    for variable in variables:
        if variable.earlier:
            itself, (low, high) = variable_node(variable.name), _bounds(variable)
            is_inside = apply("and", apply("le", low, itself), apply("le", itself, high))
            density = apply("if", is_inside, density, number(0))
    return density


def weighted_cells(reference: ModelAtPoint, setting: Setting) -> tuple[Clipper, list[tuple[Polytope, Any]]]:
    """The setting's box, cut into the cells on which its density has one formula."""
    fixed, axes, mass = setting
    clipper = Clipper(reference, [axis.node for axis in axes], fixed)
    factor = clipper.ring.constant(mass)
    for axis, coordinate in zip(axes, clipper.ring.gens(), strict=True):
        if axis.density is not None:
            factor *= composed(axis.density, coordinate)
    variables = tuple(axis.variable for axis in axes if axis.variable)
    reference.exact &= not any(variable.mean for variable in variables)
    cells = clipper.pieces(_joint_density(variables), Polytope.box([(axis.low, axis.high) for axis in axes]))
    weighted = [(cell, weight * factor) for cell, weight in cells if not weight.is_zero()]
    if not weighted:
        raise ZeroDivisionError  # as for s m^(s - 1) at s = 0, where only a limit has a meaning
    return clipper, weighted
