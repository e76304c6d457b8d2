"""Give each name its meaning, and refuse expressions that are not well formed."""

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, located, shortened, suggestion
from casegen._model.spec import Spec
from casegen._syntax.parser import FUNCTIONS, SMOOTH_FUNCTIONS, parse
from casegen._syntax.printer import to_text
from casegen._syntax.tree import CONDITIONS, Node

DISTRIBUTIONS = ("uniform", "density", "integers", "relaxed_integers")


class Resolver:
    """Writes quantities out inside each other, and marks the random variables."""

    def __init__(self, spec: Spec, variables: list[str], unresolved: dict[str, Node]) -> None:
        self._spec = spec
        self._variables = variables
        self._unresolved = unresolved
        self._resolved = dict(spec.quantities)
        self._open: list[str] = []
        self._depth = 0

    def quantity(self, name: str) -> Node:
        if name not in self._resolved:
            place = f"{self._spec.origin}, quantities.{name}"
            if name in self._open:
                cycle = " -> ".join([*self._open[self._open.index(name) :], name])
                raise CasegenError(f"cyclic definition: {shortened(cycle)}", place)
            self._open.append(name)
            self._resolved[name] = self.resolve(self._unresolved[name], place)
            self._open.pop()
        return self._resolved[name]

    def resolve(self, node: Node, place: str) -> Node:
        with located(place):
            self._depth += 1
            if self._depth > 2 * limits.NESTING:
                raise _too_deep()
            if node.op == "name":
                resolved = self._meaning(node.value, place)
            else:
                _refuse_misplaced(node)
                resolved = Node(node.op, tuple([self.resolve(arg, place) for arg in node.args]), node.value, place)
                _check_arguments(resolved)
            self._depth -= 1
            return resolved

    def _meaning(self, name: str, place: str) -> Node:
        if name in self._spec.parameters:
            return Node("name", value=name, place=place)
        if name in self._variables:
            return Node("var", value=name, place=place)
        if name in self._resolved or name in self._unresolved:
            return self.quantity(name)
        if name in SMOOTH_FUNCTIONS:
            raise CasegenError(_not_piecewise(name))
        if name in FUNCTIONS:
            raise CasegenError(f"{name} is a function: write {name}(...)")
        known = [*self._spec.parameters, *self._variables, *self._resolved, *self._unresolved]
        if all(letter in known for letter in name):
            raise CasegenError(f"unknown name '{name}'; for a product write {'*'.join(name)}")
        raise CasegenError(f"unknown name '{name}'{suggestion(name, dict.fromkeys(known))}")


def resolve_tree(spec: Spec, tree: Node, place: str) -> Node:
    """A parsed tree with the names of a finished model."""
    return Resolver(spec, list(spec.variables), {}).resolve(tree, place)


def resolve_text(spec: Spec, text: str) -> Node:
    """A quantity's name, or any expression in the model's names."""
    if text in spec.quantities:
        return spec.quantities[text]
    place = f"{spec.origin}, '{shortened(text, 60)}'"
    return resolve_tree(spec, parse(text, place), place)


def resolve_result(spec: Spec, text: str) -> Node:
    node = resolve_text(spec, text)
    if node.random:
        average = "P" if node.op in CONDITIONS else "E"
        cause = f"{text} is random, so it has no single value; ask for {average}({text})"
        raise CasegenError(cause + suggestion("", spec.results).replace("known", "results"), spec.origin)
    return node


def _too_deep() -> LimitError:
    return LimitError(f"with its quantities written out, this is past the nesting limit of {limits.NESTING} levels")


def _not_piecewise(part: str) -> str:
    return f"{part} is not piecewise linear or polynomial; use arithmetic, max, min, abs and if"


def _refuse_misplaced(node: Node) -> None:
    if node.op in SMOOTH_FUNCTIONS:
        raise CasegenError(_not_piecewise(shortened(to_text(node))))
    if node.op in DISTRIBUTIONS:
        raise CasegenError(f"{node.op}(...) stands alone, as the definition of a name under [variables]")


def _check_arguments(node: Node) -> None:
    if node.depth > limits.NESTING:
        raise _too_deep()
    if node.size > limits.EXPRESSION_NODES:
        raise LimitError(f"written out, this is past the size limit of {limits.EXPRESSION_NODES:,} operations")
    for position, arg in enumerate(node.args):
        wants_condition = (
            node.op in ("and", "or", "not", "P")
            or (node.op == "if" and position == 0)
            or (node.op in ("E", "Var") and position == 1)
        )
        if wants_condition and arg.op not in CONDITIONS:
            raise CasegenError(f"{node.op} needs a condition such as T <= t here, not {shortened(to_text(arg))}")
        if arg.op in CONDITIONS and not wants_condition:
            raise CasegenError(f"{shortened(to_text(arg))} is a condition, not a number; use P(...) or if(...)")
        if arg.random and position > 0 and node.op in ("pdf", "quantile", "turnover", "classes"):
            raise CasegenError(f"only the first argument of {node.op} may be random, not {shortened(to_text(arg))}")
