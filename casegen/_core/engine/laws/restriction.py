"""Free a move from a condition on its own variable, by cutting that variable's range in two.

In if(y > d, move(y - d, up, a), move(d - y, down, a)), y occurs three times. On either side of d it occurs once.
"""

from dataclasses import replace
from itertools import combinations

from casegen._core.algebra import formula
from casegen._core.algebra.formula import as_node, build
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.engine.integrand import Product, Range, names_in, refolded, substituted
from casegen._core.engine.laws.reduction import Reducer
from casegen._core.engine.motion import Drive
from casegen._core.polyhedra.piecewise import Cells, mapped, refined
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import COMPARISONS
from casegen._core.syntax.tree import Node


def restricted_mean(reducer: Reducer, product: Product, region: Region) -> Cells | None:
    """The mean after one cut, or after a step that leads to one. None if no condition allows any."""
    whole = build("mul", product.polynomial, *product.kinks)
    moves = [part for part in whole.walk() if part.op == "move"]
    in_moves = set().union(*map(names_in, moves))
    moving = [v for v in reducer.ranges if not v.discrete and v.name in in_moves]
    variables = {variable.name for variable in reducer.ranges}
    for test in whole.walk():
        if not moving or test.op not in COMPARISONS:
            continue
        if (margin := _margin(test)) is None:
            # With symbols, the distances that a time stands for would make thousands of cases.
            if reducer.context.at_point and (plainer := _in_distances(test, reducer.ranges)) is not None:
                return reducer.mean_of(refolded(whole.replaced({test: plainer}.get)), reducer.ranges, region)
            continue
        own = [variable for variable in moving if variable.name in margin.names]
        if len(own) == 1 and margin.names & variables == {own[0].name}:
            return _cut(reducer, whole, test, own[0], region)
    return _by_difference(reducer, whole, moving, region)


def _margin(test: Node) -> Ratio | None:
    small, large = test.args
    return large.value - small.value if small.op == large.op == "ratio" else None


def _cut(reducer: Reducer, whole: Node, test: Node, variable: Range, region: Region) -> Cells:
    """The mean on each side of the place where the test changes, weighted by the chance of that side."""
    margin = test.args[1].value - test.args[0].value
    slope = margin.derivative(variable.name)
    place = Ratio.symbol(variable.name) - margin / slope
    truths = (ZERO, ONE)[:: region.sign(slope)]  # of the test, below the place and above it
    below, above = (refolded(whole.replaced({test: as_node(holds)}.get)) for holds in truths)
    others = [each for each in reducer.ranges if each != variable]

    def side(integrand: Node, part: Range, cell: Region, chance: Ratio) -> Cells:
        narrowed = part if part.density is None else replace(part, density=build("div", part.density, chance))
        return reducer.mean_of(build("mul", chance, integrand), [*others, narrowed], cell)

    def both_sides(cell: Region, chance: Ratio) -> Cells:
        if chance in (ZERO, ONE):
            return reducer.mean_of(below if chance else above, reducer.ranges, cell)
        lower = side(below, replace(variable, upper=place), cell, chance)
        return mapped(cell, [lower, side(above, replace(variable, lower=place), cell, 1 - chance)], formula.add)

    return refined(reducer.mean_of(build("le", Ratio.symbol(variable.name), place), [variable], region), both_sides)


def _in_distances(test: Node, ranges: list[Range]) -> Node | None:
    """At a point, `time <= limit` as conditions on what is inside the time."""
    time, limit = test.args
    if time.op == "ratio" and time.value.constant is not None:
        opposite = _in_distances(build("lt" if test.op == "le" else "le", limit, time), ranges)
        return opposite and build("not", opposite)
    if limit.op != "ratio" or (level := limit.value.constant) is None:
        return None
    if time.op in ("max", "min", "abs"):
        parts = (time.args[0], refolded(build("neg", time.args[0]))) if time.op == "abs" else time.args
        return build("or" if time.op == "min" else "and", *(build(test.op, part, limit) for part in parts))
    if time.op == "mul" and len(time.args) == 2:
        return _without_factor(test.op, time, limit.value)
    if time.op != "move" or not _is_never_negative(time.args[0], ranges):  # that must stay an error
        return None
    drive = Drive(*(arg.value for arg in time.args[1:]))
    cruises = level >= (drive.threshold_time.constant or 0)
    return as_node(ZERO) if level < 0 else build(test.op, time.args[0], drive.reach(limit.value, cruises))


def _without_factor(comparison: str, time: Node, limit: Ratio) -> Node | None:
    """c*t <= limit as t <= limit/c, for a positive number c."""
    factor, inner = sorted(time.args, key=lambda arg: arg.op != "ratio")
    is_scaled = factor.op == "ratio" and (factor.value.constant or 0) > 0
    return build(comparison, inner, limit / factor.value) if is_scaled else None


def _is_never_negative(distance: Node, ranges: list[Range]) -> bool:
    """At a point. False may only mean that it is not evident."""
    if distance.op != "ratio":
        signs = (_is_never_negative(arg, ranges) for arg in distance.args)
        if distance.op == "max":
            return any(signs)
        return distance.op in ("abs", "move") or (distance.op in ("add", "mul", "div", "min") and all(signs))
    form = distance.value
    nearest = {v.name: v.lower if (form.derivative(v.name).constant or 0) > 0 else v.upper for v in ranges}
    least = form.substitute(nearest).constant
    return form.is_linear and least is not None and least >= 0


def _by_difference(reducer: Reducer, whole: Node, moving: list[Range], region: Region) -> Cells | None:
    """Two variables that occur only as their difference are one."""

    def one_sided(part: Node) -> Node | None:
        margin = _margin(part) if part.op in COMPARISONS else None
        return None if margin is None else build(part.op, ZERO, margin)

    whole = whole.replaced(one_sided)
    for first, second in combinations(moving, 2):
        if all(form.derivative(first.name) == -form.derivative(second.name) for form in whole.leaves("ratio")):
            gap = as_node(Ratio.symbol(first.name) - Ratio.symbol(second.name))
            rest = substituted(whole, {second.name: ZERO})
            return reducer.mean_over_law(rest, first.name, gap, region)
    return None
