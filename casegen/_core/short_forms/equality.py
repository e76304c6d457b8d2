"""Check that one formula is the function that a case table gives: exactly in each case, and at points on the walls."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import pairwise, product
from math import ceil
from random import Random

from casegen._core.algebra.formula import (
    BINDERS,
    UNDEFINED,
    Formula,
    as_ratio,
    fold,
    subtract,
)
from casegen._core.algebra.powers import Normaliser
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.algebra.values.evaluator import Point, Value, value_at
from casegen._core.engine.deriver import Deriver
from casegen._core.model.spec import Spec
from casegen._core.polyhedra.boundary import point_on
from casegen._core.polyhedra.cone import opposite
from casegen._core.polyhedra.curved.signs import evident_sign
from casegen._core.polyhedra.piecewise import Cells, mapped
from casegen._core.polyhedra.region import Region, Wall
from casegen._core.syntax.tree import Node, apply, number
from casegen._core.table.symbolic.from_sympy import formula_of, tree_of
from casegen._core.table.table import Table, Tie, case_value, cases_at, table_value
from casegen._core.table.values import point_text

_POINTS_PER_WALL = 3  # each in another case; more would cost time on walls that many cases have
_MOST_POINTS = 5  # at which roots and integrals are compared, as each needs quadrature or a root search
_CLOSE = Fraction(1, 10**10)  # the relative error allowed there: far above that of either
_ROUNDING_SLACK = Fraction(1, 10**30)  # roots and powers are worked out to many more digits than this


def differences(
    spec: Spec,
    tree: Node,
    definitions: Mapping[str, Node],
    guards: Collection[Node],
    table: Table,
    regions: Sequence[Region],
    whole: Sequence[Node],
) -> Iterator[str]:
    """Where `tree` is not the quantity of `table`. Its cases fill the `regions`, and its sizes must be `whole`."""
    (quantity,) = table.quantities
    for case, region in zip(table.cases, regions, strict=True):
        formula = case.formulas[quantity]
        expected = UNDEFINED if formula is None else formula_of(formula)
        as_printed = None if formula is None else tree_of(formula)
        if not equals_in(spec, region, tree, definitions, guards, expected, as_printed):
            yield f"in case {case.label}"
    if not any(part.op in BINDERS for root in (tree, *definitions.values()) for part in root.walk()):
        yield from _differences_on_walls(tree, definitions, table, regions, whole)


def equals_in(
    spec: Spec,
    region: Region,
    tree: Node,
    definitions: Mapping[str, Node],
    guards: Collection[Node],
    expected: Formula,
    as_printed: Node | None = None,
) -> bool:
    """In every part of the region that the tree's max, min and if make."""
    engine = _InSteps(spec, region, definitions, guards)
    for part, found in engine.value(tree):
        if are_equal(found, expected) or not part.is_real:
            continue
        if as_printed is None:
            return False
        # The engine may take something out of a root that the table has left in it.
        others = _InSteps(spec, part, {}, ()).value(as_printed)
        if not all(are_equal(found, other) for _, other in others):
            return False
    return True


def differences_at_points(
    tree: Node, definitions: Mapping[str, Node], kinks: Collection[Ratio], table: Table, regions: Sequence[Region]
) -> Iterator[str]:
    """Algebra cannot compare two different roots or integrals, so their values are, in cases spread over the table."""
    for case, region in list(zip(table.cases, regions, strict=True))[:: 1 + len(regions) // _MOST_POINTS]:
        point = region.point(table.parameters, Random(0))
        times = sorted({value.number for kink in kinks if (value := value_at(kink, point)) is not None})
        split = partial(_split_at, times, point)
        steps = {name: fold(step.replaced(split)) for name, step in definitions.items()}
        found = _value_with(fold(tree.replaced(split)), steps, point)
        expected = case_value(case, table.quantities[0], point)
        if found is None or expected is None:
            if found is not expected:
                yield f"at {point_text(point)}"
        elif abs(found.number - expected.number) > _CLOSE * abs(expected.number):
            yield f"at {point_text(point)}"


def _split_at(times: list[Fraction], point: Point, node: Node) -> Node | None:
    """An integral as a sum of integrals between the `times`, where its integrand is smooth."""
    ends = [value_at(fold(end), point) for end in node.args[2:]] if node.op == "integral" else [None]
    if ends[0] is None or ends[1] is None:
        return None
    inner = [number(time) for time in times if ends[0].number < time < ends[1].number]
    stretches = pairwise([node.args[2], *inner, node.args[3]])
    return apply("add", *(apply("integral", *node.args[:2], *stretch) for stretch in stretches))


def are_equal(first: Formula, second: Formula) -> bool:
    """Whether exact algebra shows that they are one function, wherever both have a value."""
    return Normaliser(evident_sign).are_equal(first, second)


class _InSteps(Deriver):
    """The engine, for a short form: it has named steps, and may hold integrals, roots and sums.

    Each of the `guards` only keeps a division from 0/0, so it holds unless its two sides are the same formula.
    """

    def __init__(self, spec: Spec, region: Region, steps: Mapping[str, Node], guards: Collection[Node]) -> None:
        super().__init__(spec, region)
        self._steps = steps
        self._guards = guards

    def value(self, node: Node) -> Cells:
        # A chain of ifs may be as long as a table, so it is not followed by recursion.
        while node.op == "if" and (holds := self._throughout(node.args[0])) in (ZERO, ONE):
            node = node.args[1 if holds else 2]
        if node.op == "name" and node.value in self._steps:
            return self.value(self._steps[node.value])
        if node.op in BINDERS or node == UNDEFINED:
            return [(self.base, fold(node))]
        if node in self._guards:
            return mapped(self.base, [self.value(side) for side in node.args], partial(_guard_value, node.op))
        if node.op == "and" and any(self._throughout(test) == ZERO for test in node.args):
            return [(self.base, ZERO)]  # which spares splitting the region by the other tests
        return super().value(node)

    def _throughout(self, condition: Node) -> Formula | None:
        """Its value, if it has only one."""
        values = {value for _, value in self.value(condition)}
        return values.pop() if len(values) == 1 else None


def _guard_value(op: str, smaller: Formula, larger: Formula) -> Formula:
    if UNDEFINED in (smaller, larger):
        return UNDEFINED
    return ONE if op == "le" or as_ratio(subtract(larger, smaller)) else ZERO


def _differences_on_walls(
    tree: Node, definitions: Mapping[str, Node], table: Table, regions: Sequence[Region], whole: Sequence[Node]
) -> Iterator[str]:
    """On the edge of the domain a formula may be 0/0, and stand for its limit. Between two cases it may not."""
    walls = {wall for region in regions for wall in region.cone.walls()}
    tried: Counter[Wall] = Counter()
    formula = fold(tree)
    steps = {name: fold(step) for name, step in definitions.items()}
    for region in regions:
        for wall in region.cone.walls():
            point = point_on(region, [wall], table.parameters) if tried[wall] < _POINTS_PER_WALL else None
            if point is None or (point := _at_whole_sizes(point, whole)) is None:
                continue
            tried[wall] += 1
            values = (case_value(case, table.quantities[0], point) for case in cases_at(table, point))
            expected = next((value for value in values if value is not None), None)
            found = _value_with(formula, steps, point)
            if expected is None or (found is None and opposite(wall) not in walls):
                continue
            if found is None or abs(found.number - expected.number) > _allowance(found, expected):
                yield f"at {point_text(point)}"


def agrees_at_ties(other: Table, table: Table, more: Sequence[Point] = ()) -> bool:
    """Whether another form of the table has its values where those may jump. At a zero, it may have none."""
    steps = {name: formula_of(step) for name, step in other.definitions.items()}
    ties = [*table._ties, *(Tie(point, {}, on_a_jump=True) for point in more)]
    for (point, truths, on_a_jump), quantity in product(ties, table.quantities):
        known = _with_steps(steps, point)
        if not known.keys() >= set(other.new_names):
            continue
        cases = cases_at(other, {name: value.number for name, value in known.items()})
        formulas = (case.formulas[quantity] for case in cases)
        found = [_value_with(formula_of(formula), steps, point) for formula in formulas if formula is not None]
        expected = next(filter(None, (case_value(case, quantity, point) for case in cases_at(table, point))), None)
        if expected is None and any(found) and not on_a_jump:
            expected = table_value(table, quantity, point)
        if (expected := expected or truths.get(quantity)) is None:
            continue
        if not any(found) and all(point.values()):
            return False
        if any(value and abs(value.number - expected.number) > _allowance(value, expected) for value in found):
            return False
    return True


def _at_whole_sizes(point: Point, whole: Sequence[Node]) -> Point | None:
    """A closed sum holds only where its sizes are whole. Parameters that are equal stay so, as most walls ask."""
    sizes = {point[name] for size in whole for name in size.leaves("name") if name in point}
    moved = {name: Fraction(ceil(value)) if value in sizes else value for name, value in point.items()}
    values = (value_at(fold(size), moved) for size in whole if {*size.leaves("name")} <= moved.keys())
    return moved if all(value is not None and value.number.denominator == 1 for value in values) else None


def _with_steps(steps: Mapping[str, Formula], point: Point) -> dict[str, Value]:
    """The parameters, and each step that has a value."""
    known = {name: Value(number, exact=True) for name, number in point.items()}
    for name, step in steps.items():
        with suppress(KeyError):  # it needs a step that has no value here
            if (value := value_at(step, known)) is not None:
                known[name] = value
    return known


def _value_with(formula: Formula, steps: Mapping[str, Formula], point: Point) -> Value | None:
    return _with_steps({**steps, "": formula}, point).get("")


def _allowance(first: Value, second: Value) -> Fraction:
    """How far apart two values of one function may be."""
    if first.exact and second.exact:
        return Fraction(0)
    return first.error + second.error + (1 + abs(first.number)) * _ROUNDING_SLACK
