"""Give each name its meaning, and write out quantities, functions and shorthands."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, located, shortened, suggestion
from casegen._core.model.spec import KEY_LENGTH, Spec
from casegen._core.model.well_formed import check_arguments, too_deep, warn_of_idle_averages, warn_of_idle_weights
from casegen._core.syntax.definitions import defined, with_braking, without_cancelled_root
from casegen._core.syntax.distributions import DISTRIBUTIONS
from casegen._core.syntax.operations import CONDITIONS, OPERATIONS
from casegen._core.syntax.parser import FUNCTIONS, check_arity
from casegen._core.syntax.tree import Node, apply, number

Arguments = Mapping[str, Node]  # inside a function of the model, the value of each of its arguments


class Resolver:
    """Writes quantities out inside each other, and marks the random variables."""

    def __init__(self, spec: Spec, variables: list[str], unresolved: dict[str, Node]) -> None:
        self._spec = spec
        self._variables = variables
        self._unresolved = unresolved
        self._resolved = dict(spec.quantities)
        self._open: list[str] = []
        self._depth = 0
        self._calls = 0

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

    def resolve(self, node: Node, place: str, arguments: Arguments | None = None) -> Node:
        with located(place):
            self._depth += 1
            if self._depth > 2 * limits.NESTING:
                raise too_deep()
            if node.op in DISTRIBUTIONS:
                raise CasegenError(f"{node.op}(...) stands alone, as the definition of a name under [variables]")
            if node.op == "name":
                resolved = (arguments or {}).get(node.value) or self._meaning(node.value, place)
            else:
                args = tuple([self.resolve(arg, place, arguments) for arg in node.args])
                resolved = self._rewritten(Node(node.op, args, node.value, place))
            self._depth -= 1
            return resolved

    def check_functions(self) -> None:
        """Refuse recursion and unknown names, also in a function that nothing uses yet."""
        functions = self._spec.functions
        calls = {key: [part.value for part in f.body.walk() if part.op == "call"] for key, f in functions.items()}
        try:
            TopologicalSorter(calls).prepare()
        except CycleError as error:
            cycle = error.args[1][::-1]
            cause = f"a function cannot use itself: {shortened(' -> '.join(cycle))}"
            raise CasegenError(cause, functions[cycle[0]].place) from None
        for function in functions.values():
            for name in function.body.leaves("name"):
                if name not in function.arguments and name not in self._unresolved:
                    with located(function.place):
                        self._meaning(name, function.place)

    def _rewritten(self, node: Node) -> Node:
        """`node`, whose arguments are resolved, in the operations that later stages know."""
        if node.op == "call":
            return self._called(node)
        if node.op in ("E", "P") and node.args[1:] and any(arg.op not in CONDITIONS for arg in node.args[1:]):
            return self._given_variables(node)
        if node.op in ("E", "P") and node.args[2:]:
            node = node.with_args((node.args[0], Node("and", node.args[1:], place=node.place)))
        check_arguments(node, self._spec)
        if node.op == "move" and len(node.args) == 4:
            return with_braking(node)
        if (plain := without_cancelled_root(node)) is not None:
            return plain
        is_plain_variance = node.op == "Var" and len(node.args) <= 2 and node.args[-1].op in CONDITIONS
        is_rewritten = node.op in OPERATIONS and OPERATIONS[node.op].is_rewritten
        if is_rewritten or (node.op == "Var" and node.args[1:] and not is_plain_variance):
            return self._with_means_rewritten(defined(node), node.args)
        return node

    def _with_means_rewritten(self, node: Node, finished: tuple[Node, ...]) -> Node:
        if node in finished:
            return node
        return self._rewritten(node.with_args(tuple(self._with_means_rewritten(arg, finished) for arg in node.args)))

    def _given_variables(self, node: Node) -> Node:
        """E(f | x, c) is the mean of f where c holds, over the chance of c, both given x."""
        body, *after_bar = node.args
        conditions = [part for part in after_bar if part.op in CONDITIONS]
        variables = tuple(dict.fromkeys(part for part in after_bar if part.op not in CONDITIONS))
        check_arguments(node.with_args((body,)), self._spec)

        def mean(value: Node, *tests: Node) -> Node:
            if tests:
                value = apply("if", apply("and", *tests) if tests[1:] else tests[0], value, number(0))
            return self._rewritten(Node("given", (value, *variables), place=node.place))

        above = mean(number(1), body, *conditions) if node.op == "P" else mean(body, *conditions)
        return Node("div", (above, mean(number(1), *conditions)), place=node.place) if conditions else above

    def _called(self, call: Node) -> Node:
        function = self._spec.functions[call.value]
        check_arity(call.value, len(call.args), (len(function.arguments), len(function.arguments)))
        self._calls += 1
        if self._calls > limits.EXPRESSION_NODES:
            raise LimitError(f"written out, this is past the size limit of {limits.EXPRESSION_NODES:,} operations")
        return self.resolve(function.body, call.place, dict(zip(function.arguments, call.args, strict=True)))

    def _meaning(self, name: str, place: str) -> Node:
        if name in self._spec.parameters:
            return Node("name", value=name, place=place)
        if name in self._variables:
            return Node("var", value=name, place=place)
        if name in self._resolved or name in self._unresolved:
            return self.quantity(name)
        if name in FUNCTIONS or name in self._spec.functions:
            raise CasegenError(f"{name} is a function: write {name}(...)")
        if name in ("pi", "π"):
            return Node("pi", place=place)
        known = [*self._spec.parameters, *self._variables, *self._resolved, *self._unresolved]
        if all(letter in known for letter in name):
            raise CasegenError(f"unknown name '{name}'; for a product write {'*'.join(name)}")
        raise CasegenError(f"unknown name '{name}'{suggestion(name, dict.fromkeys(known))}")


def resolve_tree(spec: Spec, tree: Node, place: str) -> Node:
    """A parsed tree with the names of a finished model."""
    return Resolver(spec, list(spec.variables), {}).resolve(tree, place)


def resolve_constant(tree: Node) -> Node:
    """A parsed tree with no names but pi."""
    return resolve_tree(Spec("", "", Path(), "", "", {}), tree, "")


def resolve_text(spec: Spec, text: str) -> Node:
    """A quantity's name, or any expression in the model's names."""
    if text in spec.quantities:
        return spec.quantities[text]
    place = f"{spec.origin}, '{shortened(text, KEY_LENGTH)}'"
    return resolve_tree(spec, spec.parse(text, place), place)


def resolve_result(spec: Spec, text: str) -> Node:
    node = resolve_text(spec, text)
    if node.random:
        average = "P" if node.op in CONDITIONS else "E"
        cause = f"{text} is random, so it has no single value; ask for {average}({text})"
        raise CasegenError(cause + suggestion("", spec.results).replace("known", "results"), spec.origin)
    warn_of_idle_averages(node)
    warn_of_idle_weights(node)
    return node
