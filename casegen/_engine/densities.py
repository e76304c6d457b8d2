"""Refuse a density that is negative somewhere, or that does not integrate to 1."""

from casegen._algebra.formula import as_ratio, atoms_of, fold
from casegen._algebra.ratio import ONE, ZERO, Ratio
from casegen._base.errors import CasegenError, located
from casegen._engine.continuous import continuous_mean
from casegen._engine.deriver import Deriver
from casegen._engine.domain import domain_of
from casegen._engine.integrand import Product, Range, is_whole
from casegen._engine.linearity import degree, require_linear_kinks
from casegen._engine.mean import for_each_setting
from casegen._geometry.cells import envelope
from casegen._geometry.piecewise import Cells, jointly
from casegen._geometry.region import Region
from casegen._model.spec import Spec, Variable
from casegen._syntax.printer import quoted
from casegen._syntax.tree import Node, apply, name


def check_density(spec: Spec, variable: Variable) -> None:
    assert variable.density is not None
    itself = Node("var", value=variable.name)
    with located(variable.place):
        require_linear_kinks(variable.density)
        for part in variable.density.walk():
            if part.random and _is_reciprocal(part):
                raise CasegenError(f"the density of {variable.name} has {quoted(part)}, which casegen cannot integrate")
        domain = domain_of(spec, spec.requirements(itself), spec.parameters_in(itself))
        deriver = Deriver(spec, envelope(domain.parts))
        for _, (_, total) in jointly(deriver.base, [domain.cells, for_each_setting(deriver, itself, _total)]):
            if total != ONE:
                amount = (
                    f"integrates to {total}, not 1"
                    if isinstance(total, Ratio) and not atoms_of(total)
                    else "does not integrate to 1"
                )
                raise CasegenError(f"the density of {variable.name} {amount}")
        _require_non_negative(variable, deriver, domain.cells)


def _is_reciprocal(part: Node) -> bool:
    """Or has the variable in an exponent: either would integrate to a logarithm."""
    if part.op != "pow":
        return part.op == "div" and degree(part.args[1]) > 0
    exponent = as_ratio(fold(part.args[1]))
    return part.args[1].random or (is_whole(exponent) and exponent.num.leading_coefficient() < 0)


def _total(region: Region, _: Node, ranges: list[Range]) -> Cells:
    return continuous_mean(Product(ONE, ()), ranges, region, lambda _: None) if ranges else [(region, ZERO)]


def _require_non_negative(variable: Variable, deriver: Deriver, domain: Cells) -> None:
    """Look at the density as a function of one more parameter: the distance from its lower bound."""
    assert variable.density is not None
    place = apply("add", variable.lower, name("#distance"))
    density = variable.density.replaced(lambda node: place if node.op == "var" else None)
    inside = deriver.value(apply("le", place, variable.bounds[1]))
    for region, (_, within, value) in jointly(deriver.base, [domain, inside, deriver.value(density)]):
        if within == ONE and value != ZERO:
            number, factors = as_ratio(value).factors()
            signed = Ratio.of(number)
            for base, power in factors:
                if power % 2 and (len(base.num) > 1 or not atoms_of(base)):  # a power alone is positive
                    signed *= base
            below = region.cut([region.wall(-signed, keep_curved=True)])
            if below is not None and below.is_real:
                raise CasegenError(f"the density of {variable.name} is negative on part of its range")
