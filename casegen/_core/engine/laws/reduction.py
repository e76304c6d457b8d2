"""Reduce before integrating: a part whose variables occur nowhere else is one variable, with a law of its own.

This is what integrates `move`: the time of a move has a piecewise polynomial law, although it is not piecewise
linear in the distance. It also spares a kink of many variables the cones of all of them together.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate, count
from math import prod

from casegen._base.errors import CasegenError
from casegen._base.grouping import connected
from casegen._core.algebra import formula
from casegen._core.algebra.formula import as_node, build
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.algebra.roots import with_roots_reduced
from casegen._core.engine.context import Context
from casegen._core.engine.integrand import Product, Range, names_in, refolded, substituted
from casegen._core.engine.laws import truncated_powers as laws
from casegen._core.engine.laws.slicing import intervals_along
from casegen._core.engine.laws.truncated_powers import LEVEL, Law
from casegen._core.engine.motion import Drive
from casegen._core.polyhedra.piecewise import Cells, jointly, mapped, refined
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import COMPARISONS, CONDITIONS
from casegen._core.syntax.tree import Node

_FEW_VARIABLES = 6  # up to here cones are quicker, as they never put critical values in order


@dataclass(frozen=True)
class Reducer:
    """`mean_of` gives the mean of an integrand, over ranges, in a region."""

    context: Context
    ranges: list[Range]
    mean_of: Callable[[Node, list[Range], Region], Cells]

    def reduced_mean(self, product: Product, region: Region) -> Cells | None:
        """The mean, with one part reduced; None if there is no part that is worth it."""
        whole = build("mul", product.polynomial, *product.kinks)
        part = next((part for kink in product.kinks for part in self._parts(kink, whole)), None)
        if part is None:
            return None
        name = next(name for k in count() if (name := f"#part{k}") not in names_in(whole))
        rest = refolded(whole.replaced({part: as_node(Ratio.symbol(name))}.get))
        if not self._variables(rest) and (found := self._mean_from_terms(rest, name, part, region)) is not None:
            return found
        return self.mean_over_law(rest, name, part, region)

    def mean_over_law(self, rest: Node, name: str, part: Node, region: Region) -> Cells:
        """The mean of `rest`, in which `name` stands for the part."""
        others = [variable for variable in self.ranges if variable.name in names_in(rest) - {name}]
        ordered = refined(self.law(part, region), lambda cell, law: laws.in_order(law, cell))
        return refined(ordered, partial(self._mean_by_density, rest, name, others))

    def _variables(self, node: Node) -> set[str]:
        return names_in(node) & {variable.name for variable in self.ranges}

    def _parts(self, node: Node, whole: Node) -> Iterator[Node]:
        """The largest parts first."""
        own = self._variables(node)
        has_move = any(inner.op == "move" for inner in node.walk())
        if not own or not (has_move or (len(self.ranges) > _FEW_VARIABLES and len(own) > 1)):
            return
        elsewhere = names_in(whole.replaced({node: as_node(ZERO)}.get))
        is_continuous = not any(variable.discrete for variable in self.ranges if variable.name in own)
        if node.op not in CONDITIONS and is_continuous and not own & elsewhere:
            is_smaller = len(own) < len(self.ranges) and not has_move
            if is_smaller or self._falls_apart(node):
                yield node
        for arg in node.args:
            yield from self._parts(arg, whole)

    def _falls_apart(self, node: Node) -> bool:
        """Whether its law follows from those of smaller parts."""
        if node.op in ("ratio", "move"):
            return True
        if node.op in ("add", "max", "min"):
            groups = self._independent(node)
            return len(groups) > 1 and (sum(map(bool, map(self._variables, groups))) > 1 or self._all_fall(groups))
        return node.op in ("neg", "abs", "mul", "div") and self._is_of_one_part(node) and self._all_fall(node.args)

    def _all_fall(self, nodes: list[Node] | tuple[Node, ...]) -> bool:
        return all(map(self._falls_apart, nodes))

    def _is_of_one_part(self, node: Node) -> bool:
        return sum(bool(self._variables(arg)) for arg in node.args) == 1

    def _independent(self, node: Node) -> list[Node]:
        """The arguments, with those that share a variable joined by the node's own operation."""
        groups = connected(node.args, self._variables)
        return [group[0] if len(group) == 1 else node.with_args(tuple(group)) for group in groups]

    def law(self, node: Node, region: Region) -> Cells:
        key = ("law", node, tuple(v for v in self.ranges if v.name in names_in(node)), frozenset(region.walls()))
        return self.context.remembered(key, self._law, node, region)

    def _law(self, node: Node, region: Region) -> Cells:
        if node.op == "ratio":
            return self._linear_law(node.value, region)
        if node.op in _JOINING and len(groups := self._independent(node)) > 1:
            cells = self.law(groups[0], region)
            for group in groups[1:]:
                pairs = jointly(region, [cells, self.law(group, region)])
                cells = refined(pairs, lambda cell, pair: _JOINING[node.op](pair[0], pair[1], cell))
            return cells
        if node.op in ("neg", "abs", "mul", "div", "move") and self._is_of_one_part(node):
            inner = next(arg for arg in node.args if self._variables(arg))
            if all(arg is inner or arg.op == "ratio" for arg in node.args):
                return refined(self.law(inner, region), partial(self._transformed, node, inner))
        return self._law_by_integration(node, region)

    def _transformed(self, node: Node, inner: Node, region: Region, law: Law) -> Cells:
        if node.op == "abs":
            return laws.absolute(law, region)
        if node.op != "move":
            factor = refolded(node.replaced({inner: as_node(ONE)}.get)).value
            return [(region, laws.scaled(law, factor))]
        drive = Drive(*(arg.value for arg in node.args[1:]))
        if region.sign(drive.speed) <= 0 or region.sign(drive.rate) <= 0:
            raise ZeroDivisionError
        for start, _ in law:
            if region.sign(start) < 0:
                if all(number < 0 for number, _ in start.terms()):
                    raise CasegenError("the distance of a move can be negative here; write abs(...)", node.place)
                raise ZeroDivisionError
        return laws.moved(law, drive, self.context, region)

    def _linear_law(self, form: Ratio, region: Region) -> Cells:
        variables = [variable for variable in self.ranges if variable.name in form.names]
        offset = form.substitute({variable.name: ZERO for variable in variables})

        def law_of(variable: Range) -> Cells:
            if variable.density is None:
                return [(region, laws.uniform(variable.lower, variable.upper))]
            return self._law_by_integration(as_node(Ratio.symbol(variable.name)), region)

        def added(*own: Law) -> Law:
            terms = (laws.scaled(law, form.derivative(v.name)) for law, v in zip(own, variables, strict=True))
            return reduce(laws.convolved, terms, laws.constant(offset))

        return mapped(region, [law_of(variable) for variable in variables], added)

    def _law_by_integration(self, node: Node, region: Region) -> Cells:
        def cdf(level: Ratio) -> list[Cells]:
            return [self.mean_of(build("le", node, level), self.ranges, region)]

        def as_terms(intervals: tuple) -> Law:
            before = (ZERO, *(interval.cdf for interval in intervals))
            return laws.collected((each.start, each.cdf - cdf) for each, cdf in zip(intervals, before, strict=False))

        return mapped(region, [intervals_along(LEVEL, cdf, self.context, region, node.place)], as_terms)

    def _mean_from_terms(self, rest: Node, name: str, part: Node, region: Region) -> Cells | None:
        """For a polynomial in the part, times at most one comparison of it: these need no order of the starts."""
        factors = rest.args if rest.op == "mul" else (rest,)
        weight = prod((factor.value for factor in factors if factor.op == "ratio"), start=ONE)
        weight = weight.substitute({name: Ratio.symbol(LEVEL)})
        kinks = [factor for factor in factors if factor.op != "ratio"]
        if not kinks:
            return mapped(region, [self.law(part, region)], lambda law: laws.total(laws.weighted(law, weight)))
        test = kinks[0]
        if kinks[1:] or test.op not in COMPARISONS or any(side.op != "ratio" for side in test.args):
            return None
        margin = test.args[1].value - test.args[0].value
        slope = margin.derivative(name)
        if not slope:
            return None
        level, is_below = Ratio.symbol(name) - margin / slope, region.sign(slope) < 0
        if weight == ONE and (events := self._independent_events(part, level, test.op, is_below)):
            chances = [self.mean_of(event, self.ranges, region) for event in events]
            return mapped(region, chances, formula.multiply)

        def in_cell(cell: Region, law: Law) -> Cells:
            terms = laws.weighted(law, weight)
            below = laws.up_to(terms, level, (test.op == "lt") == is_below, self.context, cell)
            return below if is_below else [(inner, laws.total(terms) - value) for inner, value in below]

        return refined(self.law(part, region), in_cell)

    def _independent_events(self, part: Node, level: Ratio, comparison: str, is_below: bool) -> list[Node]:
        """A maximum is below a level if each of its independent arguments is; likewise a minimum above."""
        if part.op == "mul" and len(part.args) == 2:
            factor, inner = sorted(part.args, key=lambda arg: arg.op != "ratio")
            if (factor.value.constant or 0) > 0:
                return self._independent_events(inner, level / factor.value, comparison, is_below)
        if part.op != ("max" if is_below else "min") or len(groups := self._independent(part)) < 2:
            return []
        return [build(comparison, group, level) if is_below else build(comparison, level, group) for group in groups]

    def _mean_by_density(self, rest: Node, name: str, others: list[Range], region: Region, ordered: Law) -> Cells:
        """The part is a variable with a piecewise polynomial density, and each of its atoms is one more term."""
        masses = {start: mass for start, p in ordered if (mass := laws.at(p, start))}
        terms = [
            self.mean_of(refolded(build("mul", mass, substituted(rest, {name: start}))), others, region)
            for start, mass in masses.items()
        ]
        if spread_mass := with_roots_reduced(ONE - sum(masses.values(), ZERO)):
            variable = Ratio.symbol(name)
            *slopes, _ = accumulate(laws.at(p.derivative(LEVEL), variable) / spread_mass for _, p in ordered)
            density = as_node(slopes[-1])
            for slope, (end, _) in zip(slopes[-2::-1], ordered[-2:0:-1], strict=True):
                density = build("if", build("lt", variable, end), slope, density)
            spread = Range(name, ordered[0][0], ordered[-1][0], False, density, "")
            terms.append(self.mean_of(build("mul", spread_mass, rest), [*others, spread], region))
        return mapped(region, terms, formula.add)


_JOINING: dict[str, Callable[[Law, Law, Region], Cells]] = {
    "add": lambda first, second, region: [(region, laws.convolved(first, second))],
    "max": laws.maximum,
    "min": laws.minimum,
}
