"""The second algorithm: a model's value at one rational point, straight from its expression tree.

With the parameters fixed, the rack is an ordinary box. It is clipped at each kink, and the pieces are
triangulated. Discrete variables are enumerated. Nothing here comes from the engine.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import reduce
from itertools import pairwise, product
from math import prod
from operator import add, mul
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from casegen._base import limits
from casegen._model.spec import Spec, Variable
from casegen._syntax.tree import AVERAGES, KINKS, Node, apply, number
from casegen._verify.one_dimension import integral, interpolated, real_power
from casegen._verify.polytope import Polytope

Fixed = dict[str, fmpq]  # values given to some of the variables
Pieces = list[tuple[Polytope, Any]]


class Reference:
    """`value` raises ZeroDivisionError where the quantity is undefined."""

    def __init__(self, spec: Spec, point: Mapping[str, Fraction], guess: Fraction | None = None) -> None:
        """A `guess` only saves the search for a quantile, and only if it proves to be right."""
        self.spec = spec
        self.exact = True
        self._point = {name: fmpq(value.numerator, value.denominator) for name, value in point.items()}
        self._guess = None if guess is None else fmpq(guess.numerator, guess.denominator)
        self._known: dict[Node, fmpq] = {}

    def fraction(self, node: Node) -> Fraction | None:
        try:
            value = self.value(node)
        except ZeroDivisionError:
            return None
        return Fraction(int(value.p), int(value.q))

    def value(self, node: Node, fixed: Fixed | None = None) -> fmpq:
        """`fixed` must give every variable that `node` has."""
        if node.random:
            return self._computed(node, fixed or {})
        if node not in self._known:
            self._known[node] = self._average(node) if node.op in AVERAGES else self._computed(node, {})
        return self._known[node]

    def _computed(self, node: Node, fixed: Fixed) -> fmpq:
        match node.op:
            case "num":
                return fmpq(node.value.numerator, node.value.denominator)
            case "name" | "var":
                return (self._point if node.op == "name" else fixed)[node.value]
            case "if":
                return self.value(node.args[1 if self.value(node.args[0], fixed) else 2], fixed)
            case "mul" if not node.random:
                return self._product(node.args)
        values = [self.value(arg, fixed) for arg in node.args]
        match node.op:
            case "max" | "min":
                return max(values) if node.op == "max" else min(values)
            case "abs":
                return abs(values[0])
            case "le" | "lt":
                return fmpq(int(values[0] <= values[1] if node.op == "le" else values[0] < values[1]))
            case "pow":
                return self._power(*values)
        return _arithmetic(node.op, values)

    def _product(self, factors: tuple[Node, ...]) -> fmpq:
        """A zone with no weight needs no mean, so a zero factor excuses an undefined one."""
        values = [self.fraction(factor) for factor in factors]
        return fmpq(0) if 0 in values else prod(map(self.value, factors))

    def _power(self, base: fmpq, exponent: fmpq) -> fmpq:
        if exponent.q == 1:
            return base ** int(exponent)
        if base < 0 or (base == 0 and exponent < 0):
            raise ZeroDivisionError
        self.exact &= base in (0, 1)
        return base if base in (0, 1) else real_power(base, exponent)

    def _average(self, node: Node) -> fmpq:
        time, *rest = node.args
        if node.op in ("E", "P", "Var"):

            def given(inner: Node) -> fmpq:
                return (
                    self._mean(apply("if", rest[0], inner, number(0)), {}) / self.value(apply("P", rest[0]))
                    if rest
                    else self._mean(inner, {})
                )

            return given(apply("mul", time, time)) - given(time) ** 2 if node.op == "Var" else given(time)
        first = self.value(rest[0])
        if node.op == "quantile":
            return self._quantile(time, first)
        if node.op == "pdf":
            for low, high in pairwise(self._critical_times(time)):
                if low <= first < high:
                    return interpolated(lambda t: self._cdf(time, t), low, high).derivative()(first)
            return fmpq(0)
        exponent = 2 * first / (1 + first)
        return self._turnover(time, exponent) if node.op == "turnover" else self._classes(time, exponent, rest[1:])

    def _cdf(self, time: Node, threshold: fmpq) -> fmpq:
        return self.value(apply("P", apply("le", time, number(Fraction(int(threshold.p), int(threshold.q))))))

    def _quantile(self, time: Node, share: fmpq) -> fmpq:
        if self._guess and 0 < share < 1 and not all(v.discrete for v in self._variables(time, {})):
            margin = abs(self._guess) / 10**18
            if self._cdf(time, self._guess - margin) < share <= self._cdf(time, self._guess + margin):
                self.exact = False
                return self._guess
        times = self._critical_times(time)
        index = min(bisect_left(times, share, key=lambda t: self._cdf(time, t)), len(times) - 1)
        low, high = times[max(index - 1, 0)], times[index]
        if share == 1 or self._cdf(time, high - (high - low) / 10**30) < share or index == 0:
            return high
        self.exact = False
        for _ in range(52):
            middle = (low + high) / 2
            low, high = (low, middle) if self._cdf(time, middle) >= share else (middle, high)
        return high

    def _turnover(self, time: Node, exponent: fmpq) -> fmpq:
        times = self._critical_times(time)
        total = times[0]
        for low, high in pairwise(times):
            cdf = interpolated(lambda t: self._cdf(time, t), low, high)
            self.exact = False
            total += integral(cdf, lambda _, level: 1 - self._power(level, exponent), low, high, singular=False)
        return total

    def _classes(self, time: Node, exponent: fmpq, boundaries: list[Node]) -> fmpq:
        total, nearer, served = fmpq(0), fmpq(0), fmpq(0)
        for inner, outer in pairwise([None, *boundaries, None]):
            tests = [apply("lt", inner, time)] if inner else []
            zone = apply("and", *tests, apply("le", time, outer) if outer else number(1))
            if share := self.value(apply("P", zone)):
                nearer += share
                demand = self._power(nearer, exponent) - served
                served += demand
                total += demand * self.value(apply("E", time, zone))
        return total

    def _variables(self, node: Node, fixed: Fixed) -> list[Variable]:
        names = _random_names(node)
        return [variable for name, variable in self.spec.variables.items() if name in names and name not in fixed]

    def range_of(self, variable: Variable) -> tuple[fmpq, fmpq]:
        return self.value(variable.lower), self.value(variable.upper)

    def _settings(self, node: Node, fixed: Fixed) -> Iterator[Fixed]:
        """Every combination of values of the variables that are discrete, or whose range is one point."""
        choices = {}
        for variable in self._variables(node, fixed):
            low, high = self.range_of(variable)
            if variable.discrete or low == high:
                choices[variable.name] = [low + step for step in range(int(high - low) + 1)]
        return (fixed | dict(zip(choices, values, strict=True)) for values in product(*choices.values()))

    def _mean(self, node: Node, fixed: Fixed) -> fmpq:
        if node.op == "add" and node.random:
            return sum(self._mean(term, fixed) for term in node.args)
        values = [self._continuous_mean(node, setting) for setting in self._settings(node, fixed)]
        return sum(values) / len(values)

    def _continuous_mean(self, node: Node, fixed: Fixed) -> fmpq:
        limits.check_time()
        variables = self._variables(node, fixed)
        if not variables:
            return self.value(node, fixed)
        for position, variable in enumerate(variables):
            if variable.density is not None and self._is_power(variable.density):
                return self._power_density_mean(node, fixed, variable, position)
        weighted = apply("mul", node, *(variable.density for variable in variables if variable.density))
        widths = [high - low for low, high in map(self.range_of, (v for v in variables if v.density is None))]
        return sum((part.integral(value) for part, value in self._all_pieces(weighted, fixed)), fmpq(0)) / prod(widths)

    def _is_power(self, density: Node) -> bool:
        return any(part.op == "pow" and part.random and self.value(part.args[1]).q != 1 for part in density.walk())

    def _power_density_mean(self, node: Node, fixed: Fixed, variable: Variable, position: int) -> fmpq:
        """Slices across the variable are exact; the last integral, along it, is by quadrature."""
        density, name = variable.density, variable.name
        assert density is not None
        self.exact = False
        breaks = {
            vertex[position]
            for part, _ in self._all_pieces(self._with_kinks(node, fixed), fixed)
            for vertex in part.vertices
        }
        total = fmpq(0)
        for low, high in pairwise(sorted(breaks)):
            rest = interpolated(lambda at: self._continuous_mean(node, fixed | {name: at}), low, high)
            total += integral(rest, lambda at, value: value * self.value(density, {name: at}), low, high, singular=True)
        return total

    def _with_kinks(self, node: Node, fixed: Fixed) -> Node:
        """`node`, made to split wherever the densities of its variables do."""
        densities = [variable.density for variable in self._variables(node, fixed) if variable.density]
        kinks = [part for density in densities for part in density.walk() if part.op in KINKS]
        return apply("add", node, apply("mul", number(0), *kinks))

    def vertices_where(self, condition: Node) -> list[list[Any]]:
        """The corners of the convex parts of the box in which the condition holds."""
        return [list(part.vertices) for part, holds in self._all_pieces(condition, {}) if not holds.is_zero()]

    def density_breaks(self, variable: Variable) -> list[fmpq]:
        itself = Node("var", value=variable.name)
        return sorted(
            {vertex[0] for part, _ in self._all_pieces(self._with_kinks(itself, {}), {}) for vertex in part.vertices}
        )

    def _critical_times(self, time: Node) -> list[fmpq]:
        """The time at every vertex of every piece."""
        found = set()
        for fixed in self._settings(time, {}):
            if self._variables(time, fixed):
                found |= {
                    value(*vertex)
                    for part, value in self._all_pieces(self._with_kinks(time, fixed), fixed)
                    for vertex in part.vertices
                }
            else:
                found.add(self.value(time, fixed))
        return sorted(found)

    def _all_pieces(self, node: Node, fixed: Fixed) -> Pieces:
        variables = self._variables(node, fixed)
        ring = fmpq_mpoly_ctx.get(("x", len(variables)), "lex")
        leaves = {name: ring.constant(value) for name, value in fixed.items()}
        leaves |= {variable.name: generator for variable, generator in zip(variables, ring.gens(), strict=True)}

        def pieces(part: Node, polytope: Polytope) -> Pieces:
            if not part.random or part.op == "var":
                return [(polytope, leaves[part.value] if part.random else ring.constant(self.value(part)))]
            if part.op == "if":
                return [
                    piece
                    for cell, holds in pieces(part.args[0], polytope)
                    for piece in pieces(part.args[2 if holds.is_zero() else 1], cell)
                ]
            cells: Pieces = [(polytope, ())]
            for arg in part.args:
                cells = [(inner, (*values, value)) for cell, values in cells for inner, value in pieces(arg, cell)]
            return [piece for cell, values in cells for piece in _applied(part.op, values, cell)]

        return pieces(node, Polytope.box([self.range_of(variable) for variable in variables]))


def _random_names(node: Node) -> set[str]:
    if node.op == "var":
        return {node.value}
    return set().union(*(_random_names(arg) for arg in node.args if node.random))


def _arithmetic(op: str, values: Any) -> Any:
    """For numbers and polynomials alike. A condition is 1 or 0."""
    match op:
        case "add":
            return reduce(add, values)
        case "mul" | "and":
            return reduce(mul, values)
        case "or":
            return 1 - reduce(mul, [1 - value for value in values])
        case "not":
            return 1 - values[0]
        case "neg":
            return -values[0]
    return values[0] / values[1]


def _applied(op: str, values: tuple[fmpq_mpoly, ...], polytope: Polytope) -> Pieces:
    def choose(cell: Polytope, form: fmpq_mpoly, at_least_zero: Any, below: Any) -> Pieces:
        return [(half, value) for half, value in zip(cell.halves(form), (at_least_zero, below), strict=True) if half]

    one = values[0] ** 0
    match op:
        case "le":
            return choose(polytope, values[1] - values[0], one, 0 * one)
        case "lt":
            return choose(polytope, values[0] - values[1], 0 * one, one)
        case "abs":
            return choose(polytope, values[0], values[0], -values[0])
        case "max" | "min":
            found: Pieces = [(polytope, values[0])]
            for other in values[1:]:
                found = [
                    piece
                    for cell, best in found
                    for piece in choose(cell, (best - other) * (1 if op == "max" else -1), best, other)
                ]
            return found
        case "pow":
            exponent = int(values[1].leading_coefficient())
            return [(polytope, values[0] ** exponent if exponent >= 0 else one / values[0] ** -exponent)]
    return [(polytope, _arithmetic(op, values))]
