"""An entry of [variables] as a Variable."""

from casegen._base.errors import CasegenError, located, shortened
from casegen._core.model.resolve import Resolver
from casegen._core.model.spec import Spec, Variable
from casegen._core.syntax.distributions import DISTRIBUTIONS
from casegen._core.syntax.operations import CONDITIONS, Sort, of_sort
from casegen._core.syntax.parser import parse
from casegen._core.syntax.printer import to_text
from casegen._core.syntax.tree import Node, apply, number


def variable_of(name: str, spec: Spec, text: str, resolver: Resolver, place: str) -> Variable:
    """`spec` has the variables before this one."""
    tree = spec.trees[name]
    with located(place):
        if tree.op not in DISTRIBUTIONS:
            wanted = "uniform(a, b), triangular(a, mode, b), exponential(mean), density(f, a, b) or integers(a, b)"
            raise CasegenError(f"a variable is {wanted}, not {shortened(text)}")
        distribution = DISTRIBUTIONS[tree.op]
        fields = dict(zip(distribution.arguments, (resolver.resolve(arg, place) for arg in tree.args), strict=True))
        for field, part in fields.items():
            _check_part(part, name, spec, is_density=field == "density", is_discrete=distribution.is_discrete)
    kind, density = tree.op, fields.get("density")
    if distribution.density:
        values = fields | {"x": Node("var", value=name, place=place)}
        kind, density = "density", parse(distribution.density).replaced(lambda leaf: values.get(leaf.value))
        density = _one_sided(density, fields) if "mode" in fields else density
    elif density is not None:
        density = _without_divisors(density, name)
    lower, upper = fields.get("lower", number(0)), fields.get("upper")
    return Variable(name, kind, lower, upper, density, text, place, fields.get("mean"), fields.get("mode"))


def _one_sided(density: Node, fields: dict[str, Node]) -> Node:
    """A density whose mode is one of its bounds has only one of its two branches."""
    *factors, choice = density.args
    branch = {fields["upper"]: 1, fields["lower"]: 2}.get(fields["mode"])
    return density.with_args((*factors, choice.args[branch])) if branch else density


def _check_part(part: Node, name: str, spec: Spec, is_density: bool, is_discrete: bool) -> None:
    if part.op in CONDITIONS:
        raise CasegenError(f"{shortened(to_text(part))} is a condition, not a number")
    if any(node.op in of_sort(Sort.AVERAGE, Sort.DRAW) for node in part.walk()):
        raise CasegenError(f"{name} cannot be defined with an average or with draws")
    for other in sorted(part.free - ({name} if is_density else set())):
        if other not in spec.variables:
            raise CasegenError(f"{name} may use only the variables above it, and {other} is not one")
        if is_discrete and spec.variables[other].kind != "integers":
            raise CasegenError(f"the bounds of {name} must be whole numbers, so they cannot use {other}")


def _without_divisors(density: Node, name: str) -> Node:
    """1/(2*sqrt(m)) as a product with a negative power, which is the form that the engine integrates."""

    def inverse(node: Node) -> Node:
        if name in node.free and node.op == "mul":
            return node.with_args(tuple(map(inverse, node.args)))
        if name in node.free and node.op == "pow":
            return node.with_args((node.args[0], apply("neg", node.args[1])))
        return apply("div", number(1), node)

    node = density.with_args(tuple(_without_divisors(arg, name) for arg in density.args))
    is_divided = node.op == "div" and name in node.args[1].free
    return apply("mul", node.args[0], inverse(node.args[1])) if is_divided else node
