"""The second algorithm: a model's value at one rational point, straight from its expression tree.

With the parameters fixed, the rack is an ordinary box. It is clipped at each kink, and the pieces are
triangulated. Discrete variables are enumerated. Nothing here comes from the engine.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from math import prod
from typing import Any

from flint import arb, fmpq

from casegen._base.errors import Undecided
from casegen._base.threads import precision
from casegen._core.model.spec import Spec, Variable
from casegen._core.syntax.operations import AVERAGES, COMPARISONS, CONDITIONS, DRAWS, OPERATIONS, SMOOTH
from casegen._core.syntax.tree import Node, apply, number
from casegen._core.verify.second_algorithm import integration
from casegen._core.verify.second_algorithm.context import Fixed
from casegen._core.verify.second_algorithm.dependence import definition, sources, variable_node
from casegen._core.verify.second_algorithm.law import Law, Stretch
from casegen._core.verify.second_algorithm.one_dimension import (
    BITS,
    exact_power,
    integral,
    rounded,
    to_fmpq,
    to_fraction,
)
from casegen._core.verify.second_algorithm.pieces import RING_OPERATIONS, TIED_DRAWS, Clipper
from casegen._core.verify.second_algorithm.polytope import Polytope

# Laws by what they depend on, each with whether it is exact; or why there is none.
Laws = dict[Any, tuple[Law, bool] | str]

_TIE = fmpq(1, 10**34)  # rounded numbers that differ by less than this, relatively, are taken to be equal
_ENOUGH_BITS = 100  # about 30 digits
_PRECISIONS = (BITS, 4 * BITS, 16 * BITS)  # tried in turn, as log(1 + 1e-60) needs more than the usual
_SHAKE = fmpq(1, 10**22)  # relative; well above the error of a rounded part, which has about 25 digits
_ROUNDED = {"pow", *SMOOTH, *AVERAGES} - {"floor", "ceil"}
_GUESS_MARGIN = fmpq(1, 10**18)  # relative; a guessed quantile must be right to more digits than are compared


class Reference:
    """`value` raises ZeroDivisionError where the quantity is undefined, and Undecided where it is out of reach.

    Values are exact while `exact` stays true, and otherwise good to about 25 digits.

    >>> import casegen
    >>> spec = casegen.load("live-cube")._system.spec
    >>> Reference(spec, dict.fromkeys("lwh", Fraction(1))).fraction(spec.quantities["ET"])
    Fraction(37, 24)
    """

    def __init__(
        self,
        spec: Spec,
        point: Mapping[str, Fraction],
        guess: Fraction | None = None,
        laws: Laws | None = None,
        is_shaken: bool = False,
    ) -> None:
        """A `guess` serves for a quantile that has no polynomial CDF, if it proves right. `laws` may be shared.

        If it `is_shaken`, each rounded part is moved by more than its error, which shows how far that error carries.
        """
        self._is_shaken = is_shaken
        self.spec = spec
        self.exact = True
        self._point = {name: to_fmpq(value) for name, value in point.items()}
        self._guess = None if guess is None else to_fmpq(guess)
        self._laws = {} if laws is None else laws
        self._known: dict[Node, fmpq] = {}
        self._means: dict[Node, fmpq] = {}
        self._demands: dict[tuple[Node, int], fmpq] = {}

    def fraction(self, node: Node) -> Fraction | None:
        """None where it has no value, as with a machine that cannot move, or all the demand in an empty class."""
        try:
            for policy in _class_policies_in(node):
                if not self.demand_exponent(policy):
                    self._zones(policy)
            return None if self.is_stuck(node) else to_fraction(self.value(node))
        except ZeroDivisionError:
            return None

    def is_unsteady(self, node: Node, other: Fraction | None) -> bool:
        """Whether its own rounding could explain that the value is not the `other`, as where digits cancel."""
        own = self.fraction(node)
        if own is None or self.exact:
            return False
        point = {name: to_fraction(value) for name, value in self._point.items()}
        shaken = Reference(self.spec, point, other, is_shaken=True).fraction(node)
        return shaken is None or (other is not None and abs(other - own) <= abs(shaken - own))

    def is_stuck(self, node: Node) -> bool:
        return any(not self.fraction(figure) for figure in _speeds_in(node))

    def value(self, node: Node, fixed: Fixed | None = None) -> fmpq:
        """`fixed` must give every variable that `node` has."""
        if node.random:
            assert fixed is not None
            found = fixed.get(node)
            return EVALUATED[node.op](self, node, fixed) if found is None else found
        found = self._known.get(node)
        if found is None:
            found = EVALUATED[node.op](self, node, {})
            if self._is_shaken and not self.exact and node.op in _ROUNDED:
                found *= 1 + _SHAKE * (len(self._known) + 1)
            self._known[node] = found
        return found

    def mean(self, node: Node, fixed: Fixed | None = None) -> fmpq:
        if fixed:
            return integration.mean(self, node, fixed)
        if node not in self._means:
            self._means[node] = integration.mean(self, node, {})
        return self._means[node]

    def law(self, node: Node, fixed: Fixed | None = None) -> Law:
        own = sources(self.spec, node)
        fixed = {part: value for part, value in (fixed or {}).items() if part.value in own}
        key = (self.spec, node, *(str(self._point[name]) for name in _parameters_in(self.spec, node)), *fixed.items())
        if key not in self._laws:
            with self.with_spec(self.spec) as fresh:
                try:
                    self._laws[key] = integration.law(fresh, node, fixed), fresh.exact
                except Undecided as error:
                    self._laws[key], fresh.exact = error.cause, True
        found = self._laws[key]
        if isinstance(found, str):
            raise Undecided(found)
        self.exact &= found[1]
        return found[0]

    @contextmanager
    def with_spec(self, spec: Spec) -> Iterator["Reference"]:
        """The same point with nothing yet rounded, in a model that may have more variables."""
        other = Reference(spec, {}, laws=self._laws, is_shaken=self._is_shaken)
        other._point = self._point
        yield other
        self.exact &= other.exact

    def range_of(self, variable: Variable) -> tuple[fmpq, fmpq]:
        low, high = variable.bounds
        return self.value(low), self.value(high)

    def vertices_where(self, condition: Node) -> list[list[Any]]:
        """The corners of the convex parts of the box in which the condition holds."""
        variables = self.spec.with_earlier(condition.free)
        clipper = Clipper(self, [variable_node(variable.name) for variable in variables], {})
        pieces = clipper.pieces(condition, Polytope.box(list(map(self.range_of, variables))))
        return [list(part.vertices) for part, holds in pieces if not holds.is_zero()]

    def power(self, base: fmpq, exponent: fmpq) -> fmpq:
        if base == 0 and exponent < 0:
            raise ZeroDivisionError
        if base == 0:
            return fmpq(1 if exponent == 0 else 0)
        if base < 0 and exponent.q != 1:
            raise ZeroDivisionError
        if base < 0:
            return self.power(-base, exponent) * (-1) ** int(exponent.p % 2)
        if (found := exact_power(base, exponent)) is not None:
            return found
        self.exact = False
        with precision(BITS):
            return rounded(arb(base) ** arb(exponent))

    def smooth(self, op: str, values: Sequence[fmpq]) -> fmpq:
        operation = OPERATIONS[op]
        assert operation.exact and operation.ball
        if (found := operation.exact(*map(to_fraction, values))) is not None:
            return to_fmpq(found)
        self.exact = False
        for bits in _PRECISIONS:
            with precision(bits):
                ball = operation.ball(*map(arb, values))
            if ball.rel_accuracy_bits() >= _ENOUGH_BITS:
                break
        with precision(BITS):
            return rounded(+ball)

    def product(self, factors: Sequence[Node], fixed: Fixed) -> fmpq:
        """The product of the means. A zone with no weight needs no mean, so a zero excuses an undefined factor."""
        values = []
        for factor in factors:
            with suppress(ZeroDivisionError):
                values.append(self.mean(factor, fixed) if factor.random else self.value(factor))
        if len(values) < len(factors) and 0 not in values:
            raise ZeroDivisionError
        return prod(values)

    def _mul(self, node: Node, fixed: Fixed) -> fmpq:
        if not node.random:
            return self.product(node.args, {})
        total = fmpq(1)
        for factor in node.args:
            total *= self.value(factor, fixed)
            if not total and factor.op in CONDITIONS:
                break  # it stands for an `if`
        return total

    def _excess(self, left: fmpq, right: fmpq) -> fmpq:
        """left - right, or zero where rounding may be all that parts them."""
        excess = left - right
        return excess if self.exact or abs(excess) > _TIE * abs(left) else fmpq(0)

    def _conditional(self, node: Node, _: Fixed) -> fmpq:
        inner, *condition = node.args
        if condition:
            return self.mean(apply("if", *condition, inner, number(0))) / self.value(apply("P", *condition))
        if inner.op in COMPARISONS and inner.args[0].random and not inner.args[1].random:
            with suppress(Undecided):
                law, threshold = self.law(inner.args[0]), self.value(inner.args[1])
                if self.exact or not law.atoms:  # otherwise rounding could decide a tie
                    return law.cdf(threshold) if inner.op == "le" else law.below(threshold)
        return self.mean(inner)

    def _pdf(self, node: Node, _: Fixed) -> fmpq:
        place, law = self.value(node.args[1]), self.law(node.args[0])
        if self.exact and law.atoms and law.densities:
            raise ZeroDivisionError  # a range of no width has left an atom, so there is no density
        return law.polynomial_at(place if self.exact else place + _TIE * abs(place)).derivative()(place)

    def _cdf(self, time: Node, threshold: fmpq) -> fmpq:
        return self.value(apply("P", apply("le", time, number(to_fraction(threshold)))))

    def _quantile(self, node: Node, _: Fixed) -> fmpq:
        time, probability = node.args[0], self.value(node.args[1])
        try:
            law = self.law(time)
            found, is_exact = law.quantile(self._snapped_to_level(law, probability))
        except Undecided:
            if self._guess is None:
                raise
            found, is_exact, margin = self._guess, False, abs(self._guess) * _GUESS_MARGIN
            if not self._cdf(time, found - margin) < probability <= self._cdf(time, found + margin):
                raise
        self.exact &= is_exact
        return found

    def _snapped_to_level(self, law: Law, probability: fmpq) -> fmpq:
        """Where the CDF is flat at the probability, a rounding would carry the quantile to the far end."""
        if self.exact or probability in (0, 1):
            return probability
        for level in map(law.cdf, law.breaks):
            if not self._excess(level, probability):
                return level
        return probability

    def demand_exponent(self, node: Node) -> fmpq:
        """The nearest share G of the places meets G^z of the demand, with z = 2s/(1 + s)."""
        skew = self.value(node.args[1])
        return 2 * skew / (1 + skew)

    def _served(self, node: Node, share: fmpq) -> fmpq:
        """The share of the demand that the nearest `share` of the places meets."""
        return self.power(share, self.demand_exponent(node)) if share > 0 else fmpq(0)

    def _turnover(self, node: Node, _: Fixed) -> fmpq:
        """The least time, plus the integral of 1 - F(t)^z from there."""
        law, exponent = self.law(node.args[0]), self.demand_exponent(node)
        total = law.breaks[-1]
        for low, high, cdf in law.stretches:
            if cdf.degree() > 0:
                self.exact = False
                total -= integral(lambda share: share**exponent, [cdf], low, high)
            else:
                total -= (high - low) * self._served(node, cdf[0])
        return total

    def _zones(self, node: Node) -> list[fmpq]:
        """0, the share of the places within each boundary, and 1."""
        within = (self.value(apply("P", apply("le", node.args[0], boundary))) for boundary in node.args[2:])
        shares = [fmpq(0), *(share if self._excess(fmpq(1), share) else fmpq(1) for share in within), fmpq(1)]
        if not shares[1] and not self.demand_exponent(node):
            raise ZeroDivisionError  # all the demand goes to a zone that has no places
        return shares

    def _demand_between(self, node: Node, nearer: fmpq, farther: fmpq) -> fmpq:
        return (self._served(node, farther) - self._served(node, nearer)) / (farther - nearer)

    def _classes(self, node: Node, _: Fixed) -> fmpq:
        """Each zone's demand per place, times E(time; zone)."""
        time, boundaries = node.args[0], node.args[2:]
        try:
            partial = self.law(time).partial_mean
            sums = [*map(partial.cdf, map(self.value, boundaries)), partial.cdfs[-1][0] if partial.cdfs else fmpq(0)]
        except Undecided:
            within = [apply("if", apply("le", time, boundary), time, number(0)) for boundary in boundaries]
            sums = list(map(self.mean, [*within, time]))
        total: Any = 0
        for (nearer, farther), (less, more) in zip(pairwise(self._zones(node)), pairwise([0, *sums]), strict=True):
            if nearer < farther:
                total += self._demand_between(node, nearer, farther) * (more - less)
        return total

    def demand_at(self, node: Node, time: fmpq) -> fmpq:
        """For classes, or for a time that has a probability of its own."""
        if len(node.args) == 2:
            law = self.law(node.args[0])
            return self._demand_between(node, law.below(time), law.cdf(time))
        zone = sum(self._excess(time, self.value(boundary)) > 0 for boundary in node.args[2:])
        if (node, zone) not in self._demands:
            self._demands[node, zone] = self._demand_between(node, *self._zones(node)[zone : zone + 2])
        return self._demands[node, zone]

    def _held(self, given: Node, fixed: Fixed) -> Fixed:
        if sources(self.spec, given) != given.free:
            raise Undecided("a mean is taken given a variable, but not given those that its range depends on")
        return {part: value for part, value in fixed.items() if part.op == "var" and part.value in given.free}

    def _given(self, node: Node, fixed: Fixed) -> fmpq:
        return self.mean(node.args[0], self._held(node, fixed))

    def conditional_mean(self, given: Node, variable: Node, fixed: Fixed) -> list[Stretch]:
        """E(f | x) is the density of x under the weight f, over its plain density."""
        held = self._held(given, fixed)
        weighted, plain = integration.law(self, variable, held, given.args[0]), self.law(variable, held)
        found = []
        for low, high in pairwise(sorted({*weighted.breaks, *plain.breaks})):
            if density := plain.polynomial_at(low).derivative():
                quotient, remainder = divmod(weighted.polynomial_at(low).derivative(), density)
                if remainder:
                    raise Undecided("a mean given a variable is not polynomial in it")
                found.append((low, high, quotient))
        return found

    def _draws(self, node: Node, fixed: Fixed) -> fmpq:
        """Random draws that are independent of the rest have been given a value, and never come here."""
        if node.random:
            raise Undecided(TIED_DRAWS)
        return fmpq(1) if node.op == "distinct" else self.value(node.args[1])


@lru_cache(maxsize=5000)
def _speeds_in(node: Node) -> list[Node]:
    """And accelerations."""
    return [arg for part in node.walk() if part.op == "move" for arg in part.args[1:] if not arg.random]


@lru_cache(maxsize=5000)
def _class_policies_in(node: Node) -> list[Node]:
    return [part for part in node.walk() if part.op == "demand" and part.args[2:]]


_parameters_in = lru_cache(maxsize=5000)(Spec.parameters_in)
Rule = Callable[[Reference, Node, Fixed], fmpq]


def _on_values(operation: Callable[[Reference, list[fmpq]], fmpq]) -> Rule:
    return lambda reference, node, fixed: operation(reference, [reference.value(arg, fixed) for arg in node.args])


def _plain(operation: Callable[[list[fmpq]], fmpq]) -> Rule:
    return lambda reference, node, fixed: operation([reference.value(arg, fixed) for arg in node.args])


def _smooth(reference: Reference, node: Node, fixed: Fixed) -> fmpq:
    return reference.smooth(node.op, [reference.value(arg, fixed) for arg in node.args])


def _if(reference: Reference, node: Node, fixed: Fixed) -> fmpq:
    condition, then, otherwise = node.args
    return reference.value(then if reference.value(condition, fixed) else otherwise, fixed)


def _demand(reference: Reference, node: Node, fixed: Fixed) -> fmpq:
    return reference.demand_at(node, reference.value(node.args[0], fixed))


EVALUATED: dict[str, Rule] = {
    **{op: _plain(operation) for op, operation in RING_OPERATIONS.items()},
    **dict.fromkeys(SMOOTH, _smooth),
    **dict.fromkeys(("move", "Var"), lambda reference, node, fixed: reference.value(definition(node), fixed)),
    **dict.fromkeys(("E", "P"), Reference._conditional),
    **dict.fromkeys(DRAWS, Reference._draws),
    "num": lambda reference, node, fixed: to_fmpq(node.value),
    "name": lambda reference, node, fixed: reference._point[node.value],
    "var": lambda reference, node, fixed: fixed[node],
    "mul": Reference._mul,
    "div": _plain(lambda values: values[0] / values[1]),
    "pow": _on_values(lambda reference, values: reference.power(*values)),
    "max": _plain(max),
    "min": _plain(min),
    "abs": _plain(lambda values: abs(values[0])),
    "le": _on_values(lambda reference, values: fmpq(int(reference._excess(*values) <= 0))),
    "lt": _on_values(lambda reference, values: fmpq(int(reference._excess(*values) < 0))),
    "if": _if,
    "pdf": Reference._pdf,
    "quantile": Reference._quantile,
    "turnover": Reference._turnover,
    "classes": Reference._classes,
    "demand": _demand,
    "given": Reference._given,
}
