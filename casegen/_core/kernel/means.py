"""The meaning of a model's means, reduced step by step to integrals in one variable and over a box."""

from collections.abc import Callable, Sequence
from functools import partial

from casegen._base.errors import Undecided, Undefined
from casegen._core.kernel import laws
from casegen._core.kernel.arithmetic import Arithmetic, Sign, known
from casegen._core.kernel.polytope import Box
from casegen._core.kernel.powers import integral, quotient
from casegen._core.kernel.ratio import Ratio
from casegen._core.kernel.run import Run, merged
from casegen._core.kernel.sums import Sums
from casegen._core.kernel.symbols import IMPLICIT
from casegen._core.model.spec import Spec, Variable
from casegen._core.syntax.definitions import defined, demand_exponent, has_definition, written_out, zone_demands
from casegen._core.syntax.operations import AVERAGES, DRAWS
from casegen._core.syntax.tree import Node, apply, name, number

Variables = tuple[Variable, ...]  # those that have no value yet, in the model's order


class Model:
    """Gives the value of a result, or of a printed formula, in one run."""

    def __init__(self, spec: Spec, run: Run, whole: Sequence[Ratio]) -> None:
        self._sums = Sums(run, whole)
        self._run = run
        self._symbols = run.symbols
        self._variables = tuple(spec.variables.values())

    def value(self, node: Node, sign: Sign | None = None) -> Ratio:
        """Of what is random, only on a cell, which gives the `sign`."""
        return self._arithmetic(sign).value(node)

    def _arithmetic(self, sign: Sign | None = None) -> Arithmetic:
        return Arithmetic(self._run, sign or self._run.sign, self._beyond_arithmetic)

    def _beyond_arithmetic(self, node: Node) -> Ratio:
        run, args = self._run, node.args
        match node.op:
            case "E" | "P":
                mean = self._mean(_product([*args[1:], args[0]]), self._variables)
                return quotient(run, mean, self._mean(_product(list(args[1:])), self._variables))
            case "pdf":
                return laws.density(run, self._law(args[0], self._variables), self.value(args[1]))
            case "quantile":
                return laws.quantile(run, self._law(args[0], self._variables), self.value(args[1]))
            case "turnover" | "classes":
                return self._mean(apply("mul", args[0], apply("demand", *args)), self._variables)
            case "Var":
                return self.value(defined(node))
            case "derivative":
                return self._symbols.derivative(*map(self.value, args))
            case "root":
                return self._printed_root(*args)
            case "integral" if len(args) == 4:
                return self._printed_integral(*args)
        raise Undecided(_beyond_reach(node.op))

    def _printed_root(self, equation: Node, unknown: Node, low: Node, high: Node) -> Ratio:
        """It is the model's own root if it has the same equation and bounds."""
        key = tuple(map(self.value, (self._as_function(equation, unknown), low, high)))
        if key not in self._run.roots:
            raise Undecided("a root has another equation, or other bounds, than the quantile of the model")
        return self._run.roots[key]

    def _printed_integral(self, integrand: Node, variable: Node, low: Node, high: Node) -> Ratio:
        total = self._symbols.zero
        for term in self._as_function(integrand, variable).operands("add"):
            parts = _split_power(term, lambda base: self._symbols.argument in base.leaves("known"))
            value = integral(self._run, *map(self.value, (*parts, low, high)))
            self._run.printed_integrals |= {symbol for symbol in value.names if symbol.startswith(IMPLICIT)}
            total += value
        return total

    def _as_function(self, body: Node, variable: Node) -> Node:
        """All functions have the same argument, so none may lie inside another."""
        if any(part.op in (*AVERAGES, "root", "integral") for part in body.walk()):
            raise Undecided("an integral or a root lies inside another")
        return _with(body, variable, self._symbols.argument)

    def _mean(self, node: Node, variables: Variables) -> Ratio:
        if not node.random:
            return self.value(node)
        if node.op == "add":
            return sum((self._mean(term, variables) for term in node.args), self._symbols.zero)
        factors = _factors(node)
        if constants := [factor for factor in factors if not factor.random]:
            try:
                constant = self.value(apply("mul", *constants))
            except Undefined:
                raise Undecided("a factor inside a mean has no value") from None
            return constant and constant * self._mean(_product([f for f in factors if f.random]), variables)
        for place, factor in enumerate(factors):
            if factor.op == "demand":
                return self._under_demand(factor, _product(factors[:place] + factors[place + 1 :]), variables)
        node = written_out(node, "demand") if _parts(node, "demand") else node
        variables = _needed(node, variables)
        return self._run.remembered((node, variables, self._sums.whole), lambda: self._integrated(node, variables))

    def _under_demand(self, demand: Node, rest: Node, variables: Variables) -> Ratio:
        time, skew, *boundaries = demand.args
        if not has_definition(demand):  # under full turnover, the time has the CDF F^exponent
            if _parts(apply("mul", rest, time), *DRAWS) or not _is_alone(time, rest, variables):
                raise Undecided("full turnover weights more than a function of its own time")
            function = partial(self._mean_given, rest, variables, time)
            return laws.stieltjes(self._run, function, self._law(time, variables), self.value(demand_exponent(skew)))
        insides = [number(0), *(apply("le", time, boundary) for boundary in boundaries), number(1)]
        shares = [self._mean(inside, self._variables) for inside in insides]
        means = [self._mean(apply("mul", inside, rest), variables) for inside in insides]
        zones = enumerate(zone_demands(demand))
        filled = (self.value(weight) * (means[k + 1] - means[k]) for k, weight in zones if shares[k + 1] - shares[k])
        return sum(filled, self._symbols.zero)

    def _integrated(self, node: Node, variables: Variables) -> Ratio:
        """Take out one part that has a law of its own, or else one variable; what is left at last is a box."""
        run = self._run
        if unknown := _parts(node, "given", "demand", "distinct"):
            raise Undecided(_beyond_reach(unknown[0].op))
        if _parts(node, *DRAWS):
            return self._over_draws(node, variables)
        for move in _parts(node, "move"):
            if _is_alone(move, node, variables) and not any(arg.random for arg in move.args[1:]):
                law = laws.of_move(run, self._law(move.args[0], variables), *self._arithmetic().speed_and_rate(move))
                return laws.stieltjes(run, partial(self._mean_given, node, variables, move), law, self._symbols.one)
        depended_on = {earlier for variable in variables for earlier in variable.earlier}
        for variable in variables:
            if variable.upper is None:
                raise Undecided("a variable has no upper bound")
            if variable.discrete:
                term = partial(self._mean_given, node, variables, Node("var", value=variable.name))
                return self._sums.mean(term, variable, *map(self.value, variable.bounds))
            if variable.density is not None or variable.name in depended_on:
                return self._swept(node, variable, variables)
        coordinates = tuple(self._symbols.coordinates[variable.name] for variable in variables)
        ranges = tuple(map(self._range, variables))
        box = run.remembered((coordinates, ranges), lambda: Box(self._symbols, coordinates, ranges))
        return box.mean(run, partial(self.value, node))

    def _over_draws(self, node: Node, variables: Variables) -> Ratio:
        """The largest of n has the CDF F^n, and the smallest 1 - (1 - F)^n. Draws are independent of the rest."""
        draws, *others = _parts(node, *DRAWS)
        count, time, *held = draws.args
        if others or held or count.random:
            raise Undecided("its draws share a variable, or are used twice")
        law, function = self._law(time, self._variables), partial(self._mean_given, node, variables, draws)
        if draws.op == "largest":
            return laws.stieltjes(self._run, function, law, self.value(count))
        return -laws.stieltjes(self._run, function, laws.survival(self._run, law), self.value(count))

    def _mean_given(self, node: Node, variables: Variables, part: Node, value: Ratio) -> Ratio:
        """The mean where a random `part` has this value."""
        fixed = partial(_with, part=part, value=value)
        others = (variable for variable in variables if (part.op, part.value) != ("var", variable.name))
        return self._mean(fixed(node), tuple(other.with_parts(fixed) if other.earlier else other for other in others))

    def _law(self, time: Node, variables: Variables) -> laws.Law:
        def cdf(limit: Ratio) -> tuple[Ratio]:
            return (self._mean(apply("le", time, known(limit)), variables),)

        def pieces() -> laws.Law:
            law = merged(self._run.sweep(None, None, cdf))
            for piece in law:
                self._run.chamber.include(piece.chamber)
            return law

        with self._run.apart():  # a quantile needs only one piece, and so has a larger chamber
            return self._run.remembered(("law", time, variables, self._sums.whole), pieces)

    def _range(self, variable: Variable) -> tuple[Ratio, Ratio]:
        low, high = map(self.value, variable.bounds)
        if self._run.sign(high - low, may_jump=True) <= 0:
            raise Undecided(f"the range of {variable.name} has no width")
        return low, high

    def _swept(self, node: Node, variable: Variable, variables: Variables) -> Ratio:
        itself, (low, high) = Node("var", value=variable.name), self._range(variable)
        density = variable.density or known(self._symbols.one / (high - low))
        factor, base, exponent = _split_power(density, lambda base: base.random)

        def integrand(x: Ratio) -> tuple[Ratio, Ratio]:
            weight = self.value(_with(factor, itself, x))
            return weight * self._mean_given(node, variables, itself, x), self.value(_with(base, itself, x))

        total = self._symbols.zero
        for start, end, (weighted, raised) in laws.stretches(self._run, low, high, integrand):
            total += integral(self._run, weighted, raised, self.value(exponent), start, end)
        return total


def _with(node: Node, part: Node, value: Ratio) -> Node:
    """With a value in place of a part. A mean inside draws its variables anew, so they stay."""
    return node.replaced(lambda inner: known(value) if inner == part else inner if part.random > inner.random else None)


def _parts(node: Node, *operations: str) -> list[Node]:
    return [part for part in node.walk(random_only=True) if part.op in operations]


def _factors(node: Node) -> list[Node]:
    match node.op:
        case "mul":
            return [factor for arg in node.args for factor in _factors(arg)]
        case "neg":
            return [number(-1), *_factors(node.args[0])]
        case "div" if not node.args[1].random:
            return [*_factors(node.args[0]), apply("div", number(1), node.args[1])]
    return [node]


def _product(factors: list[Node]) -> Node:
    return factors[0] if len(factors) == 1 else apply("mul", *factors)


def _needed(node: Node, variables: Variables) -> Variables:
    """Those that the node depends on, directly or through another's range."""
    names = set(node.free)
    for variable in reversed(variables):
        names |= variable.earlier if variable.name in names else set()
    return tuple(variable for variable in variables if variable.name in names)


def _is_alone(part: Node, node: Node, variables: Variables) -> bool:
    """Whether the rest of the node is independent of the part."""
    rest = node.replaced({part: name("")}.get)
    return not _parts(rest, "demand") and set(_needed(part, variables)).isdisjoint(_needed(rest, variables))


def _split_power(node: Node, varies: Callable[[Node], bool]) -> tuple[Node, Node, Node]:
    """A product as a factor, a base that varies, and its exponent, which is not a whole number."""
    factors = _factors(node)
    for place, factor in enumerate(factors):
        base, exponent = factor.args if factor.op == "pow" else (factor, number(1))
        if varies(base) and not varies(exponent) and (exponent.op != "num" or exponent.value.denominator > 1):
            return apply("mul", *factors[:place], *factors[place + 1 :]), base, exponent
    return node, number(1), number(1)


def _beyond_reach(operation: str) -> str:
    names = {
        "sum": "an explicit sum",
        "integral": "a multiple integral",
        "given": "a mean given a variable",
        "demand": "a weight of full turnover that is not a factor",
    }
    ranked = "the sorted times of a discrete rack" if operation.startswith("ranked") else operation
    return f"the kernel has no rule for {names.get(operation, ranked)}"
