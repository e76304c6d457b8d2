"""Sure bounds on a result over a box of designs, from the model as it is written."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from casegen._core.algebra.formula import fold
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, Value
from casegen._core.model.spec import Spec
from casegen._core.syntax import trends
from casegen._core.syntax.operations import ARITHMETIC, AVERAGES, Sort, of_sort
from casegen._core.syntax.tree import Node, apply, number, subtract
from casegen._core.syntax.trends import RULES, Bound, Box, Trend

_REDRAWING = of_sort(Sort.AVERAGE, Sort.DRAW)
_MOST_CELLS = 81  # into which the random numbers are cut
_MOST_PARTS = 8  # of one variable's range: more give tighter bounds, but each cell is bounded anew for every box
_ROOT_SLACK = 1e-9  # so that a whole root which floats put just too low is not rounded down
_MOST_AFFINE_VARIABLES = 4  # each doubles the corners


class _Range(NamedTuple):
    """Of a variable that is evenly spread between bounds which are not random."""

    lower: Node
    upper: Node
    is_whole: bool


class Trends:
    """The Trend of each part of a model over one `box`, which has every parameter."""

    def __init__(self, spec: Spec, box: Box, ranges: Mapping[str, _Range] | None = None) -> None:
        self.box = box
        self._spec = spec
        self._ranges = _even_ranges(spec) if ranges is None else ranges
        self._known: dict[Node, Trend] = {}

    def of(self, node: Node) -> Trend:
        if node not in self._known:
            self._known[node] = self._worked_out(node)
        return self._known[node]

    def _worked_out(self, node: Node) -> Trend:
        if node.op == "num":
            whole = node.value.numerator if node.value.denominator == 1 else node.value  # integers are faster
            return Trend(whole, whole)
        if node.op == "name":
            return self._parameter(node.value)
        if node.op == "var":
            return self._variable(node.value)
        if node.op == "gap":
            return trends.hull([Trend(0, 0), self.of(node.args[0])])
        if node.op in ("E", "P") and len(node.args) == 1:
            return trends.total([self.of(_with_gaps(self._spec, term)) for term in node.args[0].operands("add")])
        if node.op not in RULES:
            return trends.range_without_rule(node.op, lambda: self.of(node.args[0])).erratic(self._moving(node))
        found = RULES[node.op](*map(self.of, node.args))
        if found.is_monotone or not node.random:
            return found
        if node.op in ARITHMETIC:
            return self._with_corners(node, found)
        return self._with_scale(node, found) if node.op == "abs" else found

    def _parameter(self, name: str) -> Trend:
        low, high = self.box[name]
        return Trend(low, high) if low == high else Trend(low, high, frozenset([name]))

    def _moving(self, *nodes: Node) -> frozenset[str]:
        return frozenset(name for name in self._spec.parameters_in(*nodes) if self._parameter(name).moving)

    def _variable(self, name: str) -> Trend:
        if name in self._ranges:
            lower, upper = self.of(self._ranges[name].lower), self.of(self._ranges[name].upper)
            return trends.following(lower.low, upper.high, [lower, upper])
        variable = self._spec.variables[name]
        if variable.mean is not None:
            return trends.following(0, math.inf, [self.of(variable.mean)])
        ends = trends.hull([self.of(end) for end in variable.bounds])
        return ends if variable.density is None else ends.erratic(self._moving(Node("var", value=name)))

    def _corners(self, node: Node) -> tuple[tuple[Ratio, ...], frozenset[str]] | None:
        if not node.free <= self._ranges.keys():
            return None
        return _corners(node, tuple((name, self._ranges[name]) for name in sorted(node.free)))

    def _with_corners(self, node: Node, found: Trend) -> Trend:
        """Something affine in its variables, such as H + 1 - i, does whatever it does at both ends of their ranges."""
        if (corners := self._corners(node)) is None:
            return found
        ends = trends.hull([self._polynomial(corner) for corner in corners[0]])
        slopes = frozenset(name for name in corners[1] if self._parameter(name).moving)
        return trends.both(found, ends.erratic(slopes) if slopes else ends)

    def _with_scale(self, node: Node, found: Trend) -> Trend:
        """|x - u| is l |u1 - u2|: if every corner is a multiple of one size, it goes with that size."""
        corners = self._corners(node.args[0])
        if corners is None or any(self._ranges[name].is_whole for name in node.free):
            return found
        size = next((corner for corner in corners[0] if corner), None)
        if size is None or any((corner / size).constant is None for corner in corners[0]):
            return found
        scale = trends.magnitude(self._polynomial(size))
        return trends.both(found, trends.following(found.low, found.high, [scale]))

    def _polynomial(self, ratio: Ratio) -> Trend:
        terms = [Trend(0, 0)]
        for coefficient, unit in ratio.terms():
            factors = (trends.power(self._parameter(name), Trend(k, k)) for name, k in unit.powers().items())
            terms.append(trends.product([Trend(coefficient, coefficient), *factors]))
        return trends.total(terms)

    def mean_by_cells(self, body: Node) -> tuple[Bound, Bound]:
        """Bounds on E(body): the means of its least and greatest values in equally likely cells of the variables."""
        ranges, cells = _cells(self._spec, body)
        finer = Trends(self._spec, self.box, ranges)
        mean = trends.product(
            [trends.total([finer.of(cell) for cell in cells]), self.of(number(Fraction(1, len(cells))))]
        )
        return mean.low, mean.high


class Bounds:
    """`value_at` gives a result's value at one design, or None if it has none."""

    def __init__(self, spec: Spec, value_at: Callable[[Node, Point], Value | None]) -> None:
        self._spec = spec
        self._value_at = value_at

    def least(self, node: Node, box: Box) -> Bound:
        return self._extreme(node, Trends(self._spec, box), -1)

    def greatest(self, node: Node, box: Box) -> Bound:
        return self._extreme(node, Trends(self._spec, box), 1)

    def _extreme(self, node: Node, known: Trends, side: int) -> Bound:
        """A monotone result is extreme at a corner of the box. Any other is bounded through its parts."""
        trend = known.of(node)
        plain = trend.high if side > 0 else trend.low
        if trend.low == trend.high or (trend.moving and not has_averages(node)):
            return plain
        if trend.is_monotone:
            raised = trend.rising if side > 0 else trend.falling
            corner = {name: known.box[name][1 if name in raised else 0] for name in self._spec.parameters_in(node)}
            if math.inf not in corner.values():
                value = self._value_at(node, {name: Fraction(end) for name, end in corner.items()})
                if value is not None:
                    return value.number + side * value.error
        by_parts = self._by_parts(node, known, side)
        return min(plain, by_parts) if side > 0 else max(plain, by_parts)

    def _by_parts(self, node: Node, known: Trends, side: int) -> Bound:
        if node.op in ("E", "P") and len(node.args) == 1:
            terms = node.args[0].operands("add")
            if len(terms) == 1:
                return known.mean_by_cells(terms[0])[1 if side > 0 else 0]
            return sum(self._extreme(apply("E", term) if term.random else term, known, side) for term in terms)
        if node.op not in RULES or node.op in AVERAGES:
            return side * math.inf
        rule = RULES[node.op]
        parts = [Trend(*known.of(arg)[:2], frozenset([str(k)])) for k, arg in enumerate(node.args)]
        effect = rule(*parts)  # each argument counts as a parameter here, to see which of its ends matters
        for k, arg in enumerate(node.args):
            raising, lowering = (effect.rising, effect.falling) if side > 0 else (effect.falling, effect.rising)
            if str(k) in raising:
                parts[k] = parts[k]._replace(high=self._extreme(arg, known, 1))
            if str(k) in lowering:
                parts[k] = parts[k]._replace(low=self._extreme(arg, known, -1))
        return rule(*parts).high if side > 0 else rule(*parts).low


@lru_cache(maxsize=1000)
def has_averages(node: Node) -> bool:
    return any(part.op in AVERAGES for part in node.walk())


@lru_cache(maxsize=16)
def _even_ranges(spec: Spec) -> dict[str, _Range]:
    variables = (v for v in spec.variables.values() if v.kind in ("uniform", "integers") and not v.earlier)
    return {variable.name: _Range(*variable.bounds, variable.discrete) for variable in variables}


def _as_ratio(node: Node) -> Ratio | None:
    is_plain = all(part.op in ARITHMETIC or not part.args for part in node.walk())
    return formula if is_plain and isinstance(formula := fold(node), Ratio) else None


@lru_cache(maxsize=2000)
def _corners(node: Node, ranges: tuple[tuple[str, _Range], ...]) -> tuple[tuple[Ratio, ...], frozenset[str]] | None:
    """An affine node at each corner of the ranges, and the parameters in the slopes of its whole variables."""
    names = [name for name, _ in ranges]
    ratio, ends = _as_ratio(node), [(_as_ratio(span.lower), _as_ratio(span.upper)) for _, span in ranges]
    if ratio is None or len(names) > _MOST_AFFINE_VARIABLES or ratio.degree(names) > 1:
        return None
    choices = [[end for end in pair if end is not None] for pair in ends]
    corners = tuple(ratio.substitute(dict(zip(names, corner, strict=True))) for corner in product(*choices))
    if len(corners) < 2 ** len(names) or any(len(corner.den) > 1 for corner in corners):
        return None
    return corners, frozenset().union(*(ratio.derivative(name).names for name, span in ranges if span.is_whole))


@lru_cache(maxsize=200)
def _with_gaps(spec: Spec, body: Node) -> Node:
    """With a "gap" for each |i - j| of two places in one row that occur nowhere else.

    Over n places P(|i - j| >= k) = (n - k)(n - k + 1)/n^2, which rises with n.
    """
    ranges = _even_ranges(spec)
    for node in [part for part in body.walk(random_only=True) if part.op == "abs" and len(part.free) == 2]:
        first, second = sorted(node.free)
        span, ratio = ranges.get(first), _as_ratio(node.args[0])
        if span is None or not span.is_whole or span != ranges.get(second) or ratio is None:
            continue
        if not node.free.isdisjoint((ratio / (Ratio.symbol(first) - Ratio.symbol(second))).names):
            continue
        step = node.replaced({Node("var", value=first): number(1), Node("var", value=second): number(0)}.get)
        rewritten = body.replaced({node: apply("mul", step, apply("gap", subtract(span.upper, span.lower)))}.get)
        is_plain = all(part.op not in _REDRAWING for part in body.walk())
        if is_plain and node.free.isdisjoint(variable.name for variable in spec.variables_in(rewritten)):
            body = rewritten
    return body


@lru_cache(maxsize=200)
def _cells(spec: Spec, body: Node) -> tuple[dict[str, _Range], list[Node]]:
    """The body in each cell, where a variable x is "x#k", which stays within the k-th part of its range."""
    ranges = dict(_even_ranges(spec))
    names = sorted(body.free & ranges.keys())
    parts = min(int(_MOST_CELLS ** (1 / max(len(names), 1)) + _ROOT_SLACK), _MOST_PARTS)
    for name, k in product(names, range(parts)):
        lower, upper, is_whole = ranges[name]
        slack = number(int(is_whole))  # for rounding down
        length = apply("add", subtract(upper, lower), slack)
        start, end = (apply("add", lower, apply("mul", number(Fraction(j, parts)), length)) for j in (k, k + 1))
        ranges[f"{name}#{k}"] = _Range(subtract(start, slack), end, False)

    def in_cell(cell: Mapping[str, int]) -> Node:
        def narrowed(node: Node) -> Node | None:
            if node.op == "var" and node.value in cell:
                return Node("var", value=f"{node.value}#{cell[node.value]}")
            return node if node.op in _REDRAWING else None

        return body.replaced(narrowed)

    return ranges, [in_cell(dict(zip(names, cell, strict=True))) for cell in product(range(parts), repeat=len(names))]
