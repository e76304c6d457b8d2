"""Split the space of variables and parameters at each kink, so that the integrand is a polynomial on each cone."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from casegen._base import limits
from casegen._base.errors import NoTable
from casegen._core.algebra.formula import UNDEFINED, as_ratio, atom, build, combine, free_names
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.engine.integrand import is_whole
from casegen._core.polyhedra.cone import Cone, Row, integer_row, opposite
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import ARITHMETIC, CONDITIONS, SMOOTH
from casegen._core.syntax.tree import Node

Pieces = list[tuple[Cone, Ratio]]
Values = tuple[Ratio, ...]
Decide = Callable[[Ratio, str], bool]  # whether 0 <= margin, for "le", or 0 < margin, for "lt"


class Splitter:
    """Its coordinates are the `variables`, each from 0 up, and then those of `region`.

    A comparison with no variable in it is a jump, and cuts the cone, unless there is a way to `decide` it.
    """

    def __init__(
        self, variables: list[str], region: Region, note_jump: Callable[[Ratio], None], decide: Decide | None = None
    ) -> None:
        self._decide = decide
        self.variables = variables
        self.region = region
        self._note_jump = note_jump
        self._rows: dict[Ratio, Row] = {}

    def box(self, widths: Sequence[Ratio], place: str) -> Cone:
        """The cone of the region, with each variable from 0 to its width."""
        rows = [(0,) * len(self.variables) + row for row in self.region.cone.walls()]
        rows += [
            self.row(width - Ratio.symbol(name), place) for name, width in zip(self.variables, widths, strict=True)
        ]
        cone = Cone().extended(len(self.variables) + 1).cut(rows)
        assert cone is not None  # the widths are positive
        return cone

    def product(self, factors: Sequence[Node], cone: Cone) -> Pieces:
        """The pieces on which the product is not zero. Conditions go first, as they discard the most."""
        pieces = [(cone, ONE)]
        for factor in sorted(factors, key=lambda node: node.op not in CONDITIONS):
            pieces = [
                (part, so_far * value)
                for whole, so_far in pieces
                for part, value in self.pieces(factor, whole)
                if value
            ]
        return pieces

    def pieces(self, node: Node, cone: Cone) -> Pieces:
        """Cones that fill `cone`, each with the value of `node` on it. Raises ZeroDivisionError if undefined on one."""
        if node.op == "ratio":
            return [(cone, node.value)]
        if node == UNDEFINED:
            raise ZeroDivisionError
        limits.check_time()
        if node.op == "if":
            decided = self.pieces(node.args[0], cone)
            return [piece for part, holds in decided for piece in self.pieces(node.args[1 if holds else 2], part)]
        if node.op not in _RULES:
            raise NoTable(f"casegen finds no closed form for {node.op}(...) of a random variable", node.place)
        cells: list[tuple[Cone, tuple[Ratio, ...]]] = [(cone, ())]
        for arg in node.args:
            cells = [(part, (*values, value)) for whole, values in cells for part, value in self.pieces(arg, whole)]
        found = [piece for part, values in cells for piece in _RULES[node.op](self, node, values, part)]
        return [(cone, found[0][1])] if all(value == found[0][1] for _, value in found) else found

    def _arithmetic(self, node: Node, values: Values, cone: Cone) -> Pieces:
        if node.op == "pow" and not is_whole(values[1]) and values[0].names & set(self.variables):
            return [(cone, atom(build("pow", *values)))]
        result = combine(node.op, *values)
        if result == UNDEFINED:
            raise ZeroDivisionError
        return [(cone, as_ratio(result))]

    def _smooth(self, node: Node, values: Values, cone: Cone) -> Pieces:
        if any(free_names(value) & set(self.variables) for value in values):
            raise NoTable(f"casegen finds no closed form for {node.op}(...) of a random variable", node.place)
        return self._arithmetic(node, values, cone)

    def _extreme(self, node: Node, values: Values, cone: Cone) -> Pieces:
        """For max, min and abs: each candidate, on the part where it beats the others."""
        candidates = list(dict.fromkeys([values[0], -values[0]] if node.op == "abs" else values))
        found = []
        for best in candidates:
            rows = [self.row(best - other, node.place) for other in candidates if other is not best]
            if (part := cone.cut(map(opposite, rows) if node.op == "min" else rows)) is not None:
                found.append((part, best))
        return found

    def _comparison(self, node: Node, values: Values, cone: Cone) -> Pieces:
        return self._compare(node, values[1] - values[0], cone)

    def _compare(self, node: Node, margin: Ratio, cone: Cone) -> Pieces:
        """1 where the margin is positive, and 0 elsewhere. A margin with no variable in it is a jump."""
        if not margin:
            return [(cone, ONE if node.op == "le" else ZERO)]
        if not margin.names & set(self.variables):
            if self._decide is not None:
                return [(cone, ONE if self._decide(margin, node.op) else ZERO)]
            self._note_jump(-margin if node.op == "le" else margin)
        elif not margin.is_linear:
            # Where a factor of the whole margin changes sign, the comparison turns round, and neither side owns that.
            for factor, _ in margin.factors()[1]:
                if len(factor.num) > 1 and not factor.names & set(self.variables):
                    self._note_jump(factor)
                    self._note_jump(-factor)
        halves = cone.split(self.row(margin, node.place))
        return [(half, value) for half, value in zip(halves, (ONE, ZERO), strict=True) if half is not None]

    def row(self, form: Ratio, place: str) -> Row:
        """The row for `form` >= 0."""
        if form not in self._rows:
            self._rows[form] = integer_row(self._vector(form, place))
        return self._rows[form]

    def _vector(self, form: Ratio, place: str) -> Sequence[Fraction | int]:
        """The coefficients of `form`, scaled so that those of the variables are numbers; or else NoTable."""
        if form.is_linear and not form.atom_names:  # most are, and then the coefficients are the row
            terms = {term: number for number, term in form.terms()}
            numbers: list[Fraction | int] = [terms.pop(Ratio.symbol(name), 0) for name in self.variables]
            return numbers + self.region.space.vector((number, term) for term, number in terms.items())
        slopes = [form.derivative(name) for name in self.variables]
        padding = (0,) * len(slopes)
        if not any(slopes):
            wall = self.region.wall(form)
            return (*padding, self.region.sign(form)) if isinstance(wall, Ratio) else padding + wall
        first = next(filter(None, slopes))
        size = first * self.region.sign(first)
        weights = [(slope / size).constant for slope in slopes]
        if None in weights:
            names = " and ".join(name for name, slope in zip(self.variables, slopes, strict=True) if slope)
            cause = f"the kinks weigh {names} by different parameters, so the walls between cases are not flat"
            raise NoTable(cause, place)
        offset = form.substitute(dict.fromkeys(self.variables, ZERO)) / size
        return [weight or 0 for weight in weights] + self.region.vector(offset)


def _logic(holds: Callable[[Values], bool]) -> "Callable[[Splitter, Node, Values, Cone], Pieces]":
    return lambda _splitter, _node, values, cone: [(cone, ONE if holds(values) else ZERO)]


# The pieces of an operation on one cone, given the values that its arguments have there.
_RULES: dict[str, Callable[[Splitter, Node, Values, Cone], Pieces]] = {
    **dict.fromkeys(ARITHMETIC, Splitter._arithmetic),
    **dict.fromkeys(SMOOTH, Splitter._smooth),
    **dict.fromkeys(("max", "min", "abs"), Splitter._extreme),
    **dict.fromkeys(("le", "lt"), Splitter._comparison),
    "and": _logic(all),
    "or": _logic(any),
    "not": _logic(lambda values: not values[0]),
}
