"""Clip a polytope at each kink of an expression, until the expression has one formula on each piece."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from itertools import pairwise
from operator import add, mul
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from casegen._base.errors import Undecided
from casegen._core.syntax.operations import OPERATIONS, SMOOTH
from casegen._core.syntax.tree import Node
from casegen._core.verify.second_algorithm.context import Fixed, ModelAtPoint
from casegen._core.verify.second_algorithm.dependence import definition, variable_node
from casegen._core.verify.second_algorithm.law import Stretch, distinct, real_roots
from casegen._core.verify.second_algorithm.polytope import Polytope
from casegen._core.verify.second_algorithm.smooth import Curve, Integrand, Smooth, in_one_form

Pieces = list[tuple[Polytope, Any]]

TIED_DRAWS = "several statistics of the same draws, or draws with a common continuous start"

# For numbers and polynomials alike. A condition is 1 or 0.
RING_OPERATIONS: dict[str, Callable[[Sequence[Any]], Any]] = {
    "add": partial(reduce, add),
    "mul": partial(reduce, mul),
    "neg": lambda values: -values[0],
    "and": partial(reduce, mul),
    "or": lambda values: 1 - reduce(mul, [1 - value for value in values]),
    "not": lambda values: 1 - values[0],
}


class Clipper:
    """Each of the `axes`, a variable or a larger random part, is a coordinate of the polytopes."""

    def __init__(self, reference: ModelAtPoint, axes: Sequence[Node], fixed: Fixed) -> None:
        self._reference = reference
        self._fixed = fixed
        self.ring = fmpq_mpoly_ctx.get(("x", len(axes)), "lex")
        self._one, self._zero = self.ring.constant(1), self.ring.constant(0)
        self._leaves = {node: self.ring.constant(value) for node, value in fixed.items()}
        self._leaves.update(zip(axes, self.ring.gens(), strict=True))

    def pieces(self, node: Node, cell: Polytope) -> Pieces:
        if not node.random and node not in self._leaves:
            self._leaves[node] = self.ring.constant(self._reference.value(node))
        if (leaf := self._leaves.get(node)) is not None:
            return [(cell, leaf)]
        return CLIPPED[node.op](self, node, cell)

    def _arguments(self, args: Sequence[Node], cell: Polytope) -> Pieces:
        """The pieces on which every argument has one formula, each with the tuple of these."""
        cells: Pieces = [(cell, ())]
        for arg in args:
            cells = [(inner, (*values, value)) for outer, values in cells for inner, value in self.pieces(arg, outer)]
        return cells

    def _ring_operation(self, node: Node, cell: Polytope) -> Pieces:
        operation = RING_OPERATIONS[node.op]
        return [(part, operation(values)) for part, values in self._arguments(node.args, cell)]

    def _defined(self, node: Node, cell: Polytope) -> Pieces:
        return self.pieces(definition(node), cell)

    def _if(self, node: Node, cell: Polytope) -> Pieces:
        condition, then, otherwise = node.args
        sides = self.pieces(condition, cell)
        return [piece for part, holds in sides for piece in self.pieces(otherwise if holds.is_zero() else then, part)]

    def _choice(self, cell: Polytope, margin: Integrand, at_least_zero: Any, below: Any) -> Pieces:
        """The cell, cut where the `margin` changes sign, with one of the two values on each part."""
        form, inner = in_one_form(margin)
        if inner.degree() == 1:
            halves = zip(cell.halves(form), (at_least_zero, below), strict=True)
            return [(half, value) for half, value in halves if half]
        roots = real_roots(inner)
        self._reference.exact &= all(is_exact for _, is_exact in roots)
        slabs = _slabs(cell, form, [place for place, _ in roots])
        return [(slab, at_least_zero if inner(middle) >= 0 else below) for slab, middle in slabs]

    def _comparison(self, node: Node, cell: Polytope) -> Pieces:
        found: Pieces = []
        for part, (left, right) in self._arguments(node.args, cell):
            if node.op == "le":
                found += self._choice(part, right + -left, self._one, self._zero)
            else:
                found += self._choice(part, left + -right, self._zero, self._one)
        return found

    def _abs(self, node: Node, cell: Polytope) -> Pieces:
        inner = self.pieces(node.args[0], cell)
        return [piece for part, value in inner for piece in self._choice(part, value, value, -value)]

    def _extreme(self, node: Node, cell: Polytope) -> Pieces:
        sign = fmpq(1 if node.op == "max" else -1)
        found = self.pieces(node.args[0], cell)
        for arg in node.args[1:]:
            so_far, found = found, []
            for outer, best in so_far:
                for part, other in self.pieces(arg, outer):
                    found += self._choice(part, (best + -other) * sign, best, other)
        return found

    def _quotient(self, node: Node, cell: Polytope) -> Pieces:
        found: Pieces = []
        for part, (top, bottom) in self._arguments(node.args, cell):
            if not isinstance(top, Smooth) and not isinstance(bottom, Smooth) and (top % bottom).is_zero():
                found.append((part, top / bottom))
            else:
                found.append((part, top * self._raised(bottom, fmpq(-1))))
        return found

    def _power(self, node: Node, cell: Polytope) -> Pieces:
        found: Pieces = []
        for part, (base, exponent) in self._arguments(node.args, cell):
            if (power := _constant(exponent)) is not None:
                found.append((part, self._raised(base, power)))
            elif (number := _constant(base)) is not None:
                found.append((part, Smooth.of(exponent, partial(pow, number))))
            else:
                raise Undecided("both the base and the exponent of a power are random")
        return found

    def _raised(self, base: Integrand, exponent: fmpq) -> Integrand:
        if (number := _constant(base)) is not None:
            return self.ring.constant(self._reference.power(number, exponent))
        if exponent.q == 1 and exponent >= 0:
            return reduce(mul, [base] * int(exponent), self._one)
        return Smooth.of(base, partial(pow, exp=exponent), exponent)

    def _smooth(self, node: Node, cell: Polytope) -> Pieces:
        found: Pieces = []
        for part, values in self._arguments(node.args, cell):
            numbers = list(map(_constant, values))
            ball = OPERATIONS[node.op].ball
            if None not in numbers:
                found.append((part, self.ring.constant(self._reference.smooth(node.op, numbers))))
            elif len(values) == 1 and ball and node.op not in ("floor", "ceil"):
                found.append((part, Smooth.of(values[0], ball)))
            else:
                raise Undecided(f"the second algorithm does not integrate {node.op} of a continuous variable")
        return found

    def _demand(self, node: Node, cell: Polytope) -> Pieces:
        """A step function of the time for classes, and z F(time)^(z - 1) for full turnover."""
        reference = self._reference
        found: Pieces = []
        for part, time in self.pieces(node.args[0], cell):
            if (number := _constant(time)) is not None:
                found.append((part, self.ring.constant(reference.demand_at(node, number))))
                continue
            form = _linear(time)
            if boundaries := list(map(reference.value, node.args[2:])):
                slabs = _slabs(part, form, boundaries)
                found += [(slab, self.ring.constant(reference.demand_at(node, middle))) for slab, middle in slabs]
                continue
            law, exponent = reference.law(node.args[0]), reference.demand_exponent(node)
            if not exponent:
                raise ZeroDivisionError  # all the demand is at the nearest place, which only a limit can say
            for slab, middle in _slabs(part, form, law.breaks):
                curve = Curve(form, law.polynomial_at(middle), partial(pow, exp=exponent - 1))
                found.append((slab, Smooth({(curve,): self._one * exponent})))
        return found

    def _given(self, node: Node, cell: Polytope) -> Pieces:
        """E(f | x) is a piecewise polynomial in one continuous x."""
        held = [variable_node(variable.name) for variable in self._reference.spec.with_earlier(node.free)]
        loose = [variable for variable in held if variable not in self._fixed]
        if not loose:
            return [(cell, self.ring.constant(self._reference.value(node, self._fixed)))]
        if len(loose) > 1:
            raise Undecided("a mean is taken given several continuous variables")
        axis = self._leaves[loose[0]]
        stretches = self._reference.conditional_mean(node, loose[0], self._fixed)
        slabs = _slabs(cell, axis, [low for low, _, _ in stretches])
        return [(slab, composed(_polynomial_at(stretches, middle), axis)) for slab, middle in slabs]

    def _tied_draws(self, node: Node, cell: Polytope) -> Pieces:
        """Draws that are independent of the rest are axes, and never come here."""
        raise Undecided(TIED_DRAWS)


# For random nodes. Variables are axes or fixed.
CLIPPED: dict[str, Callable[[Clipper, Node, Polytope], Pieces]] = {
    **dict.fromkeys(RING_OPERATIONS, Clipper._ring_operation),
    **dict.fromkeys(SMOOTH, Clipper._smooth),
    **dict.fromkeys(("le", "lt"), Clipper._comparison),
    **dict.fromkeys(("max", "min"), Clipper._extreme),
    **dict.fromkeys(("largest", "smallest", "distinct"), Clipper._tied_draws),
    "abs": Clipper._abs,
    "if": Clipper._if,
    "div": Clipper._quotient,
    "pow": Clipper._power,
    "move": Clipper._defined,
    "demand": Clipper._demand,
    "given": Clipper._given,
}


def composed(polynomial: fmpq_poly, form: fmpq_mpoly) -> fmpq_mpoly:
    """polynomial(form), by Horner's rule."""
    total = 0 * form
    for coefficient in reversed(polynomial.coeffs()):
        total = total * form + coefficient
    return total


def _constant(value: Integrand) -> fmpq | None:
    return None if isinstance(value, Smooth) or not value.is_constant() else value.leading_coefficient()


def _linear(value: Integrand) -> fmpq_mpoly:
    if isinstance(value, Smooth) or value.total_degree() > 1:
        raise Undecided("a time is not linear in the variables, and they occur elsewhere too")
    return value


def _polynomial_at(stretches: list[Stretch], place: fmpq) -> fmpq_poly:
    return next((polynomial for low, high, polynomial in stretches if low <= place <= high), fmpq_poly([]))


def _slabs(cell: Polytope, form: fmpq_mpoly, levels: Sequence[fmpq]) -> Iterator[tuple[Polytope, fmpq]]:
    """The parts between the levels of a linear form, each with a height inside it."""
    least, greatest = cell.extent(form)
    ends = distinct([least, greatest, *(level for level in levels if least < level < greatest)])
    rest: Any = cell
    for low, high in pairwise(ends):
        slab, rest = rest.halves(high - form)
        yield slab, (low + high) / 2
