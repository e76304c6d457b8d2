"""A printed formula in the model's own operations: integrals worked out, and sums as means over new variables."""

from collections.abc import Mapping
from functools import partial
from itertools import count, product

from casegen._base.errors import CasegenError, LimitError
from casegen._check.claims.antiderivatives import NotPolynomial, against_law, area
from casegen._check.claims.factorials import without_factorials
from casegen._check.claims.scope import Scope, argument_of
from casegen._core.model.spec import Variable
from casegen._core.syntax.operations import AVERAGES, OPERATIONS
from casegen._core.syntax.printer import to_text
from casegen._core.syntax.tree import Node, apply, name, number, subtract

_MOST_NESTED = 6  # sums and integrals: each level multiplies the work
_MONOTONE = {"add", "neg", "mul", "div", "max", "min", "var"}
Bound = Mapping[str, Node]  # for each index in reach: a variable, or a stand-in while an antiderivative is sought


def closed(scope: Scope, tree: Node, may_be_random: bool = False) -> Node:
    """The resolved tree of one branch of a printed formula, read in one way."""
    node = _Closer(scope).closed(without_factorials(tree, scope.substitutions), {})
    if stray := [part.op for part in node.walk() if part.op not in OPERATIONS]:
        raise CasegenError(f"a part of the kind '{stray[0]}' cannot stand here")
    if node.random and not may_be_random:
        raise CasegenError(f"the formula has the random variable {min(node.free)}")
    return node


class _Closer:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._used: set[str] = set()
        self._random_names = [key for key, node in scope.spec.quantities.items() if node.random]

    def closed(self, tree: Node, bound: Bound) -> Node:
        if len(bound) > _MOST_NESTED:
            raise LimitError(f"the formula is past the limit of {_MOST_NESTED} nested sums and integrals")
        special = {"sum": self._sum, "integral": self._integral, "between": self._between, "applied": self._applied}
        inner: dict[str, Node] = {}

        def set_aside(part: Node, is_linear: bool) -> Node:
            """Of a mean inside another only the body is kept, which is right only in a term or a factor."""
            if part.op == "infinity":
                raise CasegenError("infinity is read only as the upper limit of an integral of F(t) or f(t)")
            if part.op in AVERAGES:  # a paper may use T for a random time here, and for its largest value elsewhere
                part = part.replaced({name(f"#{key}"): name(key) for key in self._random_names}.get)
            if part.op not in special:
                linear_args = {"add": len(part.args), "mul": len(part.args), "neg": 1, "div": 1}.get(part.op, 0)
                args = [set_aside(arg, is_linear and k < linear_args) for k, arg in enumerate(part.args)]
                return part.with_args(tuple(args))
            found = special[part.op](part, bound)
            if not is_linear and found.free - {leaf.value for leaf in bound.values()}:
                raise CasegenError("a sum that has another sum's index must be a term or a factor of it")
            key = f"#part{len(inner)}"
            inner[key] = found
            return name(key)

        outer = set_aside(tree, True)
        if any(part.op in AVERAGES and not self._is_random(part.args[0]) for part in outer.walk()):
            raise CasegenError("it has a mean or a chance of something that is not random in the model")
        return _with_indices(self._scope.resolved(outer, {**bound, **inner}), bound, set(inner.values()))

    def _is_random(self, tree: Node) -> bool:
        return self._scope.resolved(tree).random

    def _applied(self, tree: Node, bound: Bound) -> Node:
        """F(2h) is F with 2h for t. ET(l, h) only shows the parameters."""
        result = self._scope.spec.quantities[tree.value]
        args = [self.closed(arg, bound) for arg in tree.args]
        if any(leaf in bound.values() for arg in args for leaf in arg.walk()):
            raise CasegenError(f"a sum or an integral of {tree.value} itself cannot be checked")
        if len(args) == 1 and (argument := argument_of(result)):
            return result.replaced({name(argument): args[0]}.get)
        if all(arg.op == "name" and arg.value in self._scope.spec.parameters for arg in args):
            return result
        raise CasegenError(f"it is not clear which parameters the arguments of {tree.value} stand for")

    def _between(self, tree: Node, bound: Bound) -> Node:
        """A bracket with limits, [F(x)]_a^b, as F(b) - F(a)."""
        body, lower, upper = tree.args
        known = {*self._scope.parameters, *self._scope.spec.quantities}
        unknown = [key for key in body.leaves("name") if key not in known and key[0] != "#" and key not in bound]
        if not unknown:
            unknown = [key for key in body.leaves("name") if key not in self._scope.names_in(self._scope.quantity)]
        if len(unknown) != 1 or unknown[0][0] == "#":
            raise CasegenError("it is not clear which variable takes the limits after the bracket")
        ends = (body.replaced({name(unknown[0]): end}.get) for end in (upper, lower))
        return self.closed(subtract(*ends), bound)

    def _integral(self, tree: Node, bound: Bound) -> Node:
        """By an antiderivative if there is one. Otherwise as the range's length times a mean over a new variable."""
        body, variable, *ends = tree.args
        index, stand_in = variable.value, name(f"§{len(bound)}")
        if not bound and (found := self._over_a_law(tree, stand_in)):
            return found
        lower, upper = (self.closed(end, bound) for end in ends)
        try:
            return area(self.closed(body, {**bound, index: stand_in}), stand_in, lower, upper)
        except NotPolynomial:
            if _has_stand_ins(bound):
                raise
        low, high = self._box(lower, upper)
        point = self._variable(index, "uniform", low, high)
        inner = self.closed(body, {**bound, index: point})
        if not (lower.random or upper.random):
            return _mean(subtract(upper, lower), inner, bound)
        backwards = apply("if", _within(upper, point, lower), apply("neg", inner), number(0))
        return _mean(subtract(high, low), apply("if", _within(lower, point, upper), inner, backwards), bound)

    def _over_a_law(self, tree: Node, stand_in: Node) -> Node | None:
        """An integral whose body has the model's F(t) or f(t), as a mean of the time itself."""
        body, variable, lower, upper = tree.args
        results = self._scope.spec.quantities
        laws: dict[Node, Node] = {}
        for part in body.walk():
            if variable.value not in part.leaves("name"):
                continue
            if part.op == "applied" and part.args == (variable,) and (argument := argument_of(results[part.value])):
                laws[part] = results[part.value].replaced({name(argument): stand_in}.get)
            elif part.op == "P":
                laws[part] = self._scope.resolved(part, {variable.value: stand_in})
        if len(set(laws.values())) != 1:
            return None
        marker = name("§law")
        inner = self.closed(body.replaced(dict.fromkeys(laws, marker).get), {variable.value: stand_in, "§law": marker})
        low = self.closed(lower, {})
        high = None if upper.op == "infinity" else self.closed(upper, {})
        integral = partial(against_law, inner, marker, next(iter(laws.values())), stand_in)
        try:
            if high is None:
                return integral(low, high)
            return apply("if", apply("le", low, high), integral(low, high), apply("neg", integral(high, low)))
        except NotPolynomial:
            raise CasegenError("an integral of a distribution is read only with polynomials beside it") from None

    def _sum(self, tree: Node, bound: Bound) -> Node:
        """The number of terms times their mean over a new variable."""
        if _has_stand_ins(bound):
            raise NotPolynomial
        body, variable, *ends = tree.args
        lower, upper = (self.closed(end, bound) for end in ends)
        is_dependent = lower.random or upper.random
        low, high = self._box(lower, upper) if is_dependent else (lower, upper)
        point = self._variable(variable.value, "integers", low, high)
        inner = self.closed(body, {**bound, variable.value: point})
        if is_dependent:
            inner = apply("if", _within(lower, point, upper), inner, number(0))
        return _mean(apply("add", subtract(high, low), number(1)), inner, bound)

    def _box(self, *ends: Node) -> tuple[Node, Node]:
        """The least and the most that the ends can be. They are monotone in the outer variables, so corners suffice."""
        corners = []
        for end in ends:
            parts = list(end.walk(random_only=True)) if end.random else []
            uses = [arg for part in parts for arg in part.args if arg.op == "var"]
            if any(part.op not in _MONOTONE for part in parts) or len(uses) > len(set(uses)):
                raise CasegenError("a limit that depends on an outer variable must be linear in it")
            outer = sorted(end.free)
            variables = [Node("var", value=key) for key in outer]
            for values in product(*(self._scope.spec.variables[key].bounds for key in outer)):
                corner = dict(zip(variables, values, strict=True))
                corners.append(end.replaced(corner.get))
        return apply("min", *dict.fromkeys(corners)), apply("max", *dict.fromkeys(corners))

    def _variable(self, index: str, kind: str, lower: Node, upper: Node) -> Node:
        """Equal ranges in different formulas share a variable, so that the engine meets the same means again."""
        variables = self._scope.spec.variables
        stem = "".join(filter(str.isalnum, index))
        for key in (f"{stem}_{k}_" for k in count()):
            new = Variable(key, kind, lower, upper, None, f"{kind}({to_text(lower)}, {to_text(upper)})", "")
            if key not in self._used and variables.setdefault(key, new) == new:
                break
        self._used.add(key)
        return Node("var", value=key)


def _has_stand_ins(bound: Bound) -> bool:
    return any(leaf.op == "name" for leaf in bound.values())


def _within(lower: Node, point: Node, upper: Node) -> Node:
    return apply("and", apply("le", lower, point), apply("le", point, upper))


def _mean(size: Node, body: Node, bound: Bound) -> Node:
    """`size` times the mean of `body`. If the body has an outer index, the outer mean averages over both."""
    is_inner = any(leaf.value in body.free for leaf in bound.values())
    return apply("mul", size, body if is_inner or not body.random else apply("E", body))


def _with_indices(node: Node, bound: Bound, finished: set[Node]) -> Node:
    """An index may have a parameter's name, which the paper's notation then uses too."""
    indices = {name(key): leaf for key, leaf in bound.items()}

    def replacement(part: Node) -> Node | None:
        if part.op in AVERAGES and part not in finished and any(name(key) in indices for key in part.leaves("name")):
            raise CasegenError("a sum or an integral of one of the model's results cannot be checked")
        return part if part in finished else indices.get(part)

    return node.replaced(replacement) if bound else node
