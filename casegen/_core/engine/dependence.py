"""Variables whose bounds use earlier ones, said in independent variables."""

from dataclasses import replace

from casegen._base.errors import NoTable
from casegen._core.algebra.formula import as_node, build
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.engine.integrand import Range, names_in, refolded, substituted
from casegen._core.engine.lattices.discrete import polynomial_mean
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import ARITHMETIC
from casegen._core.syntax.tree import Node


def made_independent(integrand: Node, ranges: list[Range], region: Region) -> tuple[Node, list[Range]]:
    """An integrand with the same mean, over ranges that do not depend on each other. The last variable goes first."""
    by_name = {variable.name: variable for variable in ranges}
    for name in reversed(list(by_name)):
        variable = by_name[name]
        used = variable.lower.names | variable.upper.names | names_in(variable.density or as_node(ONE))
        if not used & (by_name.keys() - {name}):
            continue
        width = variable.upper - variable.lower
        stays_linear = not width.names & by_name.keys() or not _is_in_a_kink(name, integrand)
        scaled = {name: variable.lower + width * Ratio.symbol(name)}
        weight = _scaled_density(variable, scaled, by_name)
        if stays_linear and weight is not None and not variable.discrete:
            integrand = refolded(build("mul", weight, substituted(integrand, scaled)))
            by_name[name] = replace(variable, lower=ZERO, upper=ONE, density=None)
        elif variable.discrete and integrand.op == "ratio":
            integrand = as_node(polynomial_mean(integrand.value, [by_name.pop(name)]))
        else:
            integrand = _on_a_fixed_range(integrand, name, by_name, region)
    return integrand, list(by_name.values())


def _scaled_density(variable: Range, scaled: dict[str, Ratio], ranges: dict[str, Range]) -> Ratio | None:
    """The density of the variable's position in its range, from 0 to 1, if that is a polynomial."""
    if variable.density is None:
        return ONE
    density = refolded(variable.density)
    if density.op != "ratio":
        return None
    found = density.value.substitute(scaled) * (variable.upper - variable.lower)
    return None if found.denominator.names & ranges.keys() else found


def _is_in_a_kink(name: str, node: Node) -> bool:
    return any(part.args and part.op not in ARITHMETIC and name in names_in(part) for part in node.walk())


def _on_a_fixed_range(integrand: Node, name: str, ranges: dict[str, Range], region: Region) -> Node:
    """Widen the variable's range to a fixed one, and weight the integrand by its density inside the true range.

    A continuous density 1/width would integrate to a logarithm, unless the density of an earlier variable cancels it.
    """
    variable, value = ranges[name], Ratio.symbol(name)
    if variable.is_exponential:
        raise NoTable(f"{name} is exponential, so casegen integrates it only in polynomials", variable.place)
    lowest, highest = _extreme(variable.lower, -1, ranges, region), _extreme(variable.upper, 1, ranges, region)
    ranges[name] = replace(variable, lower=lowest, upper=highest, density=None)
    inside = [build("le", variable.lower, value), build("le", value, variable.upper)]
    if variable.discrete:
        weight = build("div", highest - lowest + 1, variable.upper - variable.lower + 1)
        inside_only = build("if", build("and", *inside), build("mul", weight, integrand), ZERO)
        return refolded(inside_only, set(ranges))
    density = refolded(variable.density or as_node(ONE / (variable.upper - variable.lower)))
    if density.op != "ratio":
        raise _no_closed_form(variable)
    joint = density.value * (highest - lowest)
    for earlier in list(ranges.values()):
        if earlier.name in joint.denominator.names and earlier.density is not None and earlier.density.op == "ratio":
            if (earlier.lower.names | earlier.upper.names) & ranges.keys():
                raise _no_closed_form(variable)
            joint *= earlier.density.value * (earlier.upper - earlier.lower)
            ranges[earlier.name] = replace(earlier, density=None)
    if joint.denominator.names & ranges.keys():
        raise _no_closed_form(variable)
    return build("mul", joint, *inside, integrand)


def _no_closed_form(variable: Range) -> NoTable:
    cause = f"the joint density of {variable.name} and the variables in its bounds is not a polynomial"
    return NoTable(f"{cause}, which a kink in {variable.name} needs", variable.place)


def _extreme(bound: Ratio, way: int, ranges: dict[str, Range], region: Region) -> Ratio:
    """The greatest value of a linear bound, or with `way` -1 the least."""
    for earlier in reversed(ranges.values()):
        if earlier.name in bound.names:
            if earlier.is_exponential:
                raise NoTable(f"{earlier.name} is exponential, and it bounds a variable in a kink", earlier.place)
            is_rising = region.sign(bound.derivative(earlier.name)) * way > 0
            bound = bound.substitute({earlier.name: earlier.upper if is_rising else earlier.lower})
    return bound
