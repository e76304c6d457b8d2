"""Refuse a density that is negative somewhere, or that does not integrate to 1."""

from dataclasses import replace
from random import Random

from casegen._base.errors import CasegenError, NoTable, located
from casegen._core.algebra.formula import Formula, as_ratio, atoms_of, fold, free_names
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.algebra.values.evaluator import value_at
from casegen._core.engine.deriver import Deriver
from casegen._core.engine.domain import domain_of
from casegen._core.engine.integrals.continuous import continuous_mean
from casegen._core.engine.integrand import Product, Range, is_whole
from casegen._core.engine.linearity import degree, require_linear_kinks
from casegen._core.engine.mean import for_each_setting
from casegen._core.model.spec import Requirement, Spec, Variable
from casegen._core.polyhedra.cells import envelope
from casegen._core.polyhedra.piecewise import Cells, jointly
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import SMOOTH
from casegen._core.syntax.printer import quoted
from casegen._core.syntax.tree import Node, apply, name

_ASSUME = "; if that is so only for some parameters, rule those out under 'assume'"


def check_density(spec: Spec, variable: Variable) -> None:
    """Raises NoTable for a density that has no closed integral."""
    spec, variable = _with_earlier_as_parameters(spec, variable)
    assert variable.density is not None
    itself = Node("var", value=variable.name)
    with located(variable.place):
        domain = domain_of(spec, spec.requirements(itself), spec.parameters_in(itself))
        deriver = Deriver(spec, envelope(domain.parts))
        require_linear_kinks(variable.density, deriver)
        for part in variable.density.walk(random_only=True):
            if _has_no_closed_integral(part, deriver):
                raise NoTable(f"the density of {variable.name} has {quoted(part)}, which casegen cannot integrate")
        for _, (_, total) in jointly(deriver.base, [domain.cells, for_each_setting(deriver, itself, _total)]):
            total = deriver.finished(total)
            if total == ONE:
                continue
            if isinstance(total, Ratio) and not atoms_of(total):
                raise CasegenError(f"the density of {variable.name} integrates to {total}, not 1")
            if _is_not_one(total, domain.parts[0]):
                raise CasegenError(f"the density of {variable.name} does not integrate to 1")
            raise NoTable(f"undecided: it could not be proved that the density of {variable.name} integrates to 1")
        _require_non_negative(variable, deriver, domain.cells)


def _is_not_one(total: Formula, region: Region) -> bool:
    value = value_at(total, region.point(free_names(total), Random(0)))
    return value is None or abs(value.number - 1) > value.error


def _with_earlier_as_parameters(spec: Spec, variable: Variable) -> tuple[Spec, Variable]:
    """The density must be one for every value of the variables that it uses."""
    if not variable.earlier:
        return spec, variable
    values: dict[Node, Node] = {}
    parameters, assumptions = dict(spec.parameters), list(spec.assumptions)
    for earlier in spec.with_earlier(variable.earlier):
        parameters[earlier.name] = ""
        value = apply("add", earlier.lower.replaced(values.get), name(earlier.name))
        if earlier.upper is not None:
            assumptions.append(Requirement(apply("le", value, earlier.upper.replaced(values.get)), "", earlier.place))
        values[Node("var", value=earlier.name)] = value
    lower, upper, density = (part.replaced(values.get) for part in variable.parts)
    variable = replace(variable, lower=lower, upper=upper, density=density)
    return replace(spec, parameters=parameters, variables={variable.name: variable}, assumptions=assumptions), variable


def _has_no_closed_integral(part: Node, deriver: Deriver) -> bool:
    """A reciprocal, or a variable in an exponent, would integrate to a logarithm."""
    if part.op != "pow":
        return part.op in SMOOTH or part.op == "move" or (part.op == "div" and degree(part.args[1], deriver) > 0)
    exponent = as_ratio(fold(part.args[1]))
    return part.args[1].random or (is_whole(exponent) and exponent.num.leading_coefficient() < 0)


def _total(_: Node, ranges: list[Range], region: Region) -> Cells:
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
                hint = _ASSUME if variable.density.leaves("name") else ""
                raise CasegenError(f"the density of {variable.name} is negative on part of its range{hint}")
