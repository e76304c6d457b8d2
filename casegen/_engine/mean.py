"""E(f): split f into independent products, average each, and put the results together."""

from dataclasses import replace
from typing import TYPE_CHECKING

from casegen._algebra import formula
from casegen._algebra.formula import UNDEFINED, Formula
from casegen._algebra.ratio import ONE, ZERO
from casegen._base import limits
from casegen._base.errors import CasegenError, NoTable
from casegen._engine import discrete
from casegen._engine.continuous import continuous_mean
from casegen._engine.integrand import (
    Product,
    Range,
    constants_in,
    independent_factors,
    names_in,
    with_values,
)
from casegen._engine.linearity import require_polynomial
from casegen._geometry.piecewise import Cells, jointly, mapped, refined
from casegen._geometry.region import Region
from casegen._model.spec import Variable
from casegen._syntax.tree import Node

if TYPE_CHECKING:
    from collections.abc import Callable

    from casegen._engine.deriver import Deriver


def mean(deriver: "Deriver", node: Node, as_uniform: bool = False) -> Cells:
    """With `as_uniform`, every variable counts as uniform on its range."""
    require_polynomial(node)
    return for_each_setting(deriver, node, lambda *setting: _integrand_mean(deriver, *setting), as_uniform)


def for_each_setting(
    deriver: "Deriver",
    node: Node,
    rule: "Callable[[Region, Node, list[Range]], Cells]",
    as_uniform: bool = False,
) -> Cells:
    """Apply `rule` to `node` as an integrand, in each region where its constant parts have one formula."""
    variables = deriver.spec.variables_in(*random_leaves(node))
    for variable in variables:
        if variable.upper is None or variable.earlier:
            raise NoTable(f"{variable.name} = {variable.text} has no closed form here", variable.place)
    if as_uniform:
        variables = [replace(v, kind="uniform", density=None) for v in variables]
    roots = [node, *(part for variable in variables for part in variable.parts)]
    constants = list(dict.fromkeys(part for root in roots for part in constants_in(root)))

    def apply_rule(region: Region, formulas: tuple[Formula, ...]) -> Cells:
        values = dict(zip(constants, formulas, strict=True))
        try:
            ranges = [_range(deriver, variable, values, region) for variable in variables]
            return rule(region, with_values(node, values), [found for found in ranges if found is not None])
        except ZeroDivisionError:
            return [(region, deriver.settled(UNDEFINED))]

    return refined(jointly(deriver.base, [deriver.value(part) for part in constants]), apply_rule)


def random_leaves(node: Node) -> list[Node]:
    """The variables that `node` itself depends on, as opposed to those averaged out inside it."""
    if node.op == "var":
        return [node]
    return [leaf for arg in dict.fromkeys(node.args) if arg.random and node.random for leaf in random_leaves(arg)]


def _range(deriver: "Deriver", variable: Variable, values: dict[Node, Formula], region: Region) -> Range | None:
    """None for a range that is a single point, which then joins `values`."""
    lower, upper = (with_values(end, values).value for end in variable.bounds)
    if not variable.discrete:
        sign = region.sign(upper - lower)
        if sign < 0 or (not sign and deriver.at_point):
            raise ZeroDivisionError
        if not sign:
            values[Node("var", value=variable.name)] = lower
            return None
    density = None if variable.density is None else with_values(variable.density, values)
    return Range(variable.name, lower, upper, variable.discrete, density, variable.place)


def _integrand_mean(deriver: "Deriver", region: Region, integrand: Node, ranges: list[Range]) -> Cells:
    total: Cells = [(region, ZERO)]
    for constant, products in independent_factors(integrand, [variable.name for variable in ranges]):
        factors = []
        for product in products:
            names = product.polynomial.names.union(*map(names_in, product.kinks))
            own = [variable for variable in ranges if variable.name in names]
            key = (product, tuple(own), frozenset(region.walls()))
            factors.append(deriver.remembered(key, _product_mean, deriver, product, own, region))
        term = [(cell, formula.multiply(constant, *values)) for cell, values in jointly(region, factors)]
        total = mapped(region, [total, term], formula.add)
    return [(cell, deriver.settled(value)) for cell, value in total]


def _product_mean(deriver: "Deriver", product: Product, ranges: list[Range], region: Region) -> Cells:
    names = ", ".join(variable.name for variable in ranges)
    limits.require_within("variables", len(ranges), f"one kink couples {len(ranges)} variables ({names})")
    indices = [variable for variable in ranges if variable.discrete]
    continuous = [variable for variable in ranges if not variable.discrete]
    if not ranges:  # every range in it has shrunk to a point
        continuous = [Range("#unused", ZERO, ONE, False, None, "")]
    if not indices:
        return continuous_mean(product, continuous, region, lambda wall: deriver.note_jump(wall, region))
    if product.kinks:
        require_true_integers(deriver, indices)
    return discrete.discrete_mean(product, ranges, region, lambda wall: deriver.note_jump(wall, region))


def require_true_integers(deriver: "Deriver", indices: list[Range]) -> None:
    for index in indices:
        if deriver.spec.variables[index.name].kind == "relaxed_integers":
            cause = f"{index.name} has relaxed bounds, so it can stand only in polynomials; use integers(a, b)"
            raise CasegenError(cause, index.place)
