"""A model in which some variables are constants, as those with a range of no width are."""

from collections.abc import Callable
from dataclasses import replace

from casegen._core.model.spec import Spec
from casegen._core.syntax.operations import DRAWS
from casegen._core.syntax.tree import Node


def with_constants(spec: Spec, node: Node, are_equal: Callable[[Node, Node], bool]) -> tuple[Spec, Node]:
    """Each continuous variable of `node` whose bounds `are_equal` gives way to its bound."""
    constants: dict[str, Node] = {}

    def rewritten(part: Node) -> Node:
        if part.op == "var":
            return constants.get(part.value, part)
        if part.op in DRAWS:
            first_held = 2  # after the count and the time
        elif part.op == "given":
            first_held = 1
        else:
            first_held = len(part.args)
        held = tuple(arg for arg in part.args[first_held:] if arg.value not in constants)
        args = (*map(rewritten, part.args[:first_held]), *held)
        return Node("E", args, place=part.place) if part.op == "given" and not held else part.with_args(args)

    variables = {}
    for variable in spec.variables_in(node):
        variable = variable.with_parts(rewritten) if constants else variable
        has_fixed_bounds = variable.upper is not None and not any(bound.random for bound in variable.bounds)
        if not variable.discrete and has_fixed_bounds and are_equal(*variable.bounds):
            constants[variable.name] = variable.lower
        else:
            variables[variable.name] = variable
    return (replace(spec, variables=variables), rewritten(node)) if constants else (spec, node)
