"""Means given some variables, by independent copies of the others: E(g*E(f | x)) is E(g*f) with f's y drawn anew."""

from dataclasses import replace
from itertools import count

from casegen._base.errors import NoTable
from casegen._core.engine.context import Context
from casegen._core.model.spec import Variable
from casegen._core.polyhedra.piecewise import Cells
from casegen._core.syntax.operations import DRAWS
from casegen._core.syntax.printer import quoted
from casegen._core.syntax.tree import Node, apply

_MOST_VARIABLES = 8  # past this, the numerical route is the quicker one


def mean_by_copies(context: Context, given: Node, factors: tuple[Node, ...]) -> Cells:
    body, held = given.args[0], given.free
    if given not in factors or any(part.op in DRAWS for part in body.walk(random_only=True)):
        cause = f"casegen finds a closed form for {quoted(given)} only in a low power, and without draws inside it"
        raise NoTable(cause, given.place)
    if {variable.name for variable in context.spec.with_earlier(held)} != held:
        raise NoTable(f"{quoted(given)} holds a variable fixed, but not those in its bounds", given.place)
    others = list(factors)
    others.remove(given)
    copy = drawn_anew(body, held, apply("mul", given, *others), context)
    rewritten = apply("mul", copy, *others)
    if len(rewritten.free) > _MOST_VARIABLES:
        raise NoTable(f"written out, {quoted(given)} couples more than {_MOST_VARIABLES} variables", given.place)
    return context.value(apply("E", rewritten))


def drawn_anew(node: Node, held: frozenset[str], beside: Node, context: Context) -> Node:
    """`node` with its variables, but for those `held`, made independent of the ones `beside` it."""
    spec = context.spec
    own = [variable for variable in spec.with_earlier(node.free) if variable.name not in held]
    in_use = {variable.name for variable in spec.with_earlier(beside.free)}
    if not any(variable.name in in_use for variable in own):
        return node
    in_use |= {*spec.parameters, *spec.quantities, *(variable.name for variable in spec.variables_in(node, beside))}
    for number in count(1):
        names = {variable.name: f"{variable.name}_{number}" for variable in own}
        copies = [_copy(variable, names) for variable in own]
        if all(copy.name not in in_use and spec.variables.get(copy.name, copy) == copy for copy in copies):
            break
    spec.variables.update({copy.name: copy for copy in copies})
    return _renamed(node, names)


def _renamed(node: Node, names: dict[str, str]) -> Node:
    """An average inside has variables of its own, so it stays as it is."""

    def replacement(part: Node) -> Node | None:
        if part.op == "var":
            return Node("var", value=names.get(part.value, part.value), place=part.place)
        return None if part.random else part

    return node.replaced(replacement)


def _copy(variable: Variable, names: dict[str, str]) -> Variable:
    return replace(variable.with_parts(lambda part: _renamed(part, names)), name=names[variable.name])
