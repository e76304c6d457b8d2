"""E(f) for a piecewise polynomial f: split it into independent products, average each, and put the results together."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import factorial

from casegen._base import limits
from casegen._base.errors import CasegenError, NoTable
from casegen._core.algebra import formula
from casegen._core.algebra.formula import UNDEFINED, Formula
from casegen._core.algebra.ratio import ONE, ZERO
from casegen._core.engine.context import Context
from casegen._core.engine.dependence import made_independent
from casegen._core.engine.integrals.continuous import continuous_mean
from casegen._core.engine.integrand import Product, Range, constants_in, independent_factors, names_in, with_values
from casegen._core.engine.lattices import discrete, series
from casegen._core.engine.laws.reduction import Reducer
from casegen._core.engine.laws.restriction import restricted_mean
from casegen._core.engine.linearity import require_polynomial
from casegen._core.engine.slanted_floors.mean import slanted_mean
from casegen._core.model.constants import with_constants
from casegen._core.model.spec import Variable
from casegen._core.polyhedra.piecewise import Cells, jointly, mapped, refined
from casegen._core.polyhedra.region import Region, UnknownSign
from casegen._core.syntax.tree import Node, subtract


def mean(context: Context, node: Node, as_uniform: bool = False) -> Cells:
    """With `as_uniform`, every variable counts as uniform on its range."""
    require_polynomial(node, context)
    return for_each_setting(context, node, partial(integrand_mean, context), as_uniform)


def for_each_setting(
    context: Context, node: Node, rule: Callable[[Node, list[Range], Region], Cells], as_uniform: bool = False
) -> Cells:
    """Apply `rule` to `node` as an integrand, in each region where its constant parts have one formula."""
    spec = context.spec
    if context.is_as_written:  # a range of no width is a constant, and so is a move over it
        spec, node = with_constants(spec, node, partial(_is_same, context))
    variables = spec.with_earlier(node.free)
    if as_uniform:
        variables = [v if v.upper is None else replace(v, kind="uniform", density=None) for v in variables]
    roots = [node, *(part for variable in variables for part in variable.parts)]
    constants = list(dict.fromkeys(part for root in roots for part in constants_in(root)))

    def apply_rule(region: Region, formulas: tuple[Formula, ...]) -> Cells:
        values = dict(zip(constants, formulas, strict=True))
        try:
            found = [_range(context, variable, values, region) for variable in variables]
            ranges = [each for each in found if each is not None]
            integrand = with_values(node, values, {each.name for each in ranges})
            return rule(*made_independent(integrand, ranges, region), region)
        except ZeroDivisionError:
            return [(region, context.finished(UNDEFINED))]

    return refined(jointly(context.base, [context.value(part) for part in constants]), apply_rule)


def _is_same(context: Context, lower: Node, upper: Node) -> bool:
    if not context.given:
        return lower == upper
    return formula.substitute(formula.fold(subtract(upper, lower)), context.given) == ZERO


def _range(context: Context, variable: Variable, values: dict[Node, Formula], region: Region) -> Range | None:
    """None for a range that is a single point, which then joins `values`."""
    names = {variable.name, *variable.earlier}
    ends = [with_values(end, values, names) for end in (variable.lower, variable.upper or variable.mean) if end]
    if any(end.op != "ratio" or end.value.degree(variable.earlier) > 1 for end in ends):
        raise NoTable(f"the bounds of {variable.name} are not linear in the earlier variables", variable.place)
    lower, upper = (end.value for end in ends)
    if not variable.discrete and not (upper - lower).names & variable.earlier:
        sign = region.sign(upper - lower)
        if sign < 0 or (not sign and not context.is_as_written and variable.mean is None):
            raise ZeroDivisionError
        if not sign:
            values[Node("var", value=variable.name)] = lower
            return None
    density = None if variable.density is None else with_values(variable.density, values, names)
    return Range(variable.name, lower, upper, variable.discrete, density, variable.place, variable.mean is not None)


def integrand_mean(context: Context, integrand: Node, ranges: list[Range], region: Region) -> Cells:
    total: Cells = [(region, ZERO)]
    for constant, products in independent_factors(integrand, [variable.name for variable in ranges]):
        factors = []
        for product in products:
            names = product.polynomial.names.union(*map(names_in, product.kinks))
            own = [variable for variable in ranges if variable.name in names]
            key = (product, tuple(own), frozenset(region.walls()))
            factors.append(context.remembered(key, _product_mean, context, product, own, region))
        term = [(cell, formula.multiply(constant, *values)) for cell, values in jointly(region, factors)]
        total = mapped(region, [total, term], formula.add)
    return [(cell, context.finished(value)) for cell, value in total]


def _product_mean(context: Context, product: Product, ranges: list[Range], region: Region) -> Cells:
    if exponential := next((variable for variable in ranges if variable.is_exponential), None):
        return [(region, _exponential_moment(product, exponential))]
    mean_of = partial(integrand_mean, context)
    reducer = Reducer(context, ranges, mean_of)
    if reduced := reducer.reduced_mean(product, region) or restricted_mean(reducer, product, region):
        return reduced
    names = ", ".join(variable.name for variable in ranges)
    if context.at_point and len(ranges) > limits.work_limits().variables:
        raise NoTable(f"one kink couples {len(ranges)} variables ({names}), which is too many to integrate exactly")
    limits.require_within("variables", len(ranges), f"one kink couples {len(ranges)} variables ({names})")
    indices = [variable for variable in ranges if variable.discrete]
    if product.kinks:
        require_true_integers(context, indices)
    if not series.is_piecewise_polynomial(product.kinks, ranges):
        return series.series_mean(product, ranges, region, mean_of)
    if indices:
        return discrete.discrete_mean(product, ranges, region)
    note_jump = partial(context.note_jump, region=region)
    try:  # with no range left, each has shrunk to a point
        return continuous_mean(product, ranges or [Range("#unused", ZERO, ONE, False, None, "")], region, note_jump)
    except NoTable as refusal:
        if isinstance(refusal, UnknownSign) or len(ranges) != 2:
            raise
    return slanted_mean(product, ranges, region, note_jump)


def _exponential_moment(product: Product, variable: Range) -> Formula:
    """The k-th moment is k! times the mean to the power k."""
    if product.kinks:
        raise NoTable(f"{variable.name} is exponential, so casegen integrates it only in polynomials", variable.place)
    moments = product.polynomial.coefficients(variable.name)
    return sum((coefficient * variable.upper**k * factorial(k) for k, coefficient in moments.items()), ZERO)


def require_true_integers(context: Context, indices: list[Range]) -> None:
    for index in indices:
        if context.spec.variables[index.name].kind == "relaxed_integers":
            cause = f"{index.name} has relaxed bounds, so it can stand only in polynomials; use integers(a, b)"
            raise CasegenError(cause, index.place)
