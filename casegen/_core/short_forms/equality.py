"""Check that one formula is the function that a case table gives: exactly in each case, and at points on the walls."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import pairwise, product
from math import ceil
from random import Random

from casegen._base import limits
from casegen._core.algebra.formula import (
    BINDERS,
    UNDEFINED,
    Formula,
    as_ratio,
    combine,
    fold,
    negate,
    subtract,
)
from casegen._core.algebra.powers import Normaliser
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.algebra.roots import without_whole_powers
from casegen._core.algebra.values.evaluator import Point, Value, value_at
from casegen._core.polyhedra.boundary import point_on
from casegen._core.polyhedra.cone import opposite
from casegen._core.polyhedra.curved.signs import evident_sign
from casegen._core.polyhedra.region import Region, UnknownSign, Wall
from casegen._core.syntax.operations import ARITHMETIC, COMPARISONS, SMOOTH
from casegen._core.syntax.tree import Node, apply, number
from casegen._core.table.symbolic.from_sympy import formula_of, tree_of
from casegen._core.table.table import Table, Tie, case_value, cases_at, table_value
from casegen._core.table.values import point_text

_POINTS_PER_WALL = 3
_MOST_POINTS = 5
_CLOSE = Fraction(1, 10**10)


def differences(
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
        if not equals_in(region, tree, definitions, guards, expected, None if formula is None else tree_of(formula)):
            yield f"in case {case.label}"
    if not any(part.op in BINDERS for root in (tree, *definitions.values()) for part in root.walk()):
        yield from _differences_on_walls(tree, definitions, table, regions, whole)


def equals_in(
    whole: Region,
    tree: Node,
    definitions: Mapping[str, Node],
    guards: Collection[Node],
    expected: Formula,
    as_printed: Node | None = None,
) -> bool:
    """The region is split wherever a max, min or if of the tree changes its mind."""
    pending = [whole]
    while pending:
        limits.check_time()
        region = pending.pop()
        resolver = InRegion(region, definitions, guards)
        try:
            found = resolver.value(tree)
            # The resolver may take something out of a root that the table has left in it.
            is_equal = are_equal(found, expected) or (as_printed and are_equal(found, resolver.value(as_printed)))
        except UnknownSign as unknown:
            pending += [part for part in region.split(region.wall(unknown.factor)) if part is not None]
            continue
        if not is_equal and region.is_real:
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
    return apply(
        "add", *(apply("integral", *node.args[:2], *pair) for pair in pairwise([node.args[2], *inner, node.args[3]]))
    )


def are_equal(first: Formula, second: Formula) -> bool:
    """Whether exact algebra shows that they are one function, wherever both have a value."""
    return Normaliser(evident_sign).are_equal(first, second)


def _is_root(exponent: Formula) -> bool:
    return isinstance(exponent, Ratio) and exponent.constant is not None and exponent.constant.denominator > 1


class InRegion:
    """The formula of an expression inside one region, with each max, min and if decided. Raises UnknownSign."""

    def __init__(self, region: Region, definitions: Mapping[str, Node], guards: Collection[Node] = ()) -> None:
        self._region = region
        self._definitions = definitions
        self._guards = guards
        self._known: dict[Node, Formula] = {}

    def value(self, node: Node) -> Formula:
        if node not in self._known:
            self._known[node] = self._value(node)
        return self._known[node]

    def _value(self, node: Node) -> Formula:
        while node.op == "if":
            test = self.value(node.args[0])
            if test == UNDEFINED:
                return UNDEFINED
            node = node.args[1 if test else 2]
        if node.op == "name" and node.value in self._definitions:
            return self.value(self._definitions[node.value])
        if node.op in ("num", "name") or node.op in BINDERS:
            return fold(node)
        if node.op == "and":
            return self._all(node.args)
        values = [self.value(arg) for arg in node.args]
        if node.op == "pow" and isinstance(values[0], Ratio) and values[0] and _is_root(values[1]):
            return without_whole_powers(values[0], as_ratio(values[1]).constant or Fraction(1), self._region.sign)
        if node.op in ARITHMETIC or node.op in SMOOTH:
            return combine(node.op, *values)
        if UNDEFINED in values:
            return UNDEFINED
        return self._decided(node, values)

    def _decided(self, node: Node, values: list[Formula]) -> Formula:
        """A condition or a kink, from the `values` of its arguments."""
        match node.op:
            case "or":
                return ONE if any(values) else ZERO
            case "not":
                return ZERO if values[0] else ONE
            case "le" | "lt":
                margin = as_ratio(subtract(values[1], values[0]))
                sign = 1 if margin and node in self._guards else self._sign(margin)
                return ONE if sign > 0 or (not sign and node.op == "le") else ZERO
            case "max":
                return self._extreme(values, 1)
            case "min":
                return self._extreme(values, -1)
            case "abs":
                return self._extreme([values[0], negate(values[0])], 1)
        raise AssertionError(f"a formula has {node.op} in it")

    def _extreme(self, values: list[Formula], sign: int) -> Formula:
        """The greatest for a `sign` of 1, and the least for -1."""
        best, *others = values
        for other in others:
            if self._sign(as_ratio(subtract(other, best))) == sign:
                best = other
        return best

    def _all(self, tests: Sequence[Node]) -> Formula:
        """One test that is known to fail spares splitting the region by the others."""
        for test in tests:
            sides = [self.value(arg) for arg in test.args] if test.op in COMPARISONS else [UNDEFINED]
            margin = ZERO if UNDEFINED in sides else as_ratio(subtract(sides[1], sides[0]))
            if margin and self._known_sign(margin) < 0:
                return ZERO
        return ONE if all(self.value(test) == ONE for test in tests) else ZERO

    def _known_sign(self, margin: Ratio) -> int:
        region = self._region
        return region.side(region.wall(margin)) or region.side(region.wall(margin, keep_curved=True))

    def _sign(self, margin: Ratio) -> int:
        return (self._known_sign(margin) or self._region.sign(margin)) if margin else 0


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
    """Roots and powers are worked out to many more digits than this."""
    return (
        Fraction(0) if first.exact and second.exact else first.error + second.error + (1 + abs(first.number)) / 10**30
    )
