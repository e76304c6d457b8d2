"""Split a box of integers at the kinks, into half-open cones that hold each whole point once.

A point counts for the cone that it enters when it is moved down a little along the first index, far less along
the second, and so on. So a row keeps its own points if its first index has a negative coefficient, and otherwise
leaves them to its neighbour. That is no matter for max, min and abs, which have one value on both sides.
A comparison is moved by one step where it would lose its points: i >= j becomes i > j - 1.

No value may jump at a wall between parameters, or the whole points where walls meet would have two values.
So a comparison of sizes is moved half a step, and one of other parameters is given an index that is always 1.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil, floor, gcd, lcm

from casegen._base.errors import NoTable
from casegen._core.algebra.formula import as_ratio, smooth
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.engine.integrals.splitting import Pieces, Splitter
from casegen._core.engine.integrand import Range
from casegen._core.engine.lattices.wholes import Wholes
from casegen._core.polyhedra.cone import Cone, Row, integer_row
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import COMPARISONS
from casegen._core.syntax.tree import Node, subtract

UNIT = Range("#unit", ONE, ONE, True, None, "")

_MOST_CUTS = 20_000  # past this, the explicit sum is the more useful answer


class NotClosed(NoTable):
    """The sum has no closed form, or none that this order of the indices finds."""

    def __init__(self, is_final: bool = True) -> None:
        super().__init__("this sum has no closed form")
        self.is_final = is_final


class LatticeSplitter(Splitter):
    """Its variables are the `continuous` ones, and then the `indices` in the order in which they will be summed.

    If it `rounds`, an index is compared with floor(t) or ceil(t) in place of a threshold t that need not be whole.
    Each of those is one more whole parameter, for which `rounded` has the threshold and the rounded value.
    """

    def __init__(self, continuous: list[str], indices: list[str], region: Region, wholes: Wholes, rounds: bool) -> None:
        super().__init__([*continuous, *indices], region, note_jump=lambda _: None)
        self.wholes = wholes
        self.rounded: dict[str, tuple[Ratio, Ratio]] = {}
        self._continuous = frozenset(continuous)
        self._indices = indices
        self._rounds = rounds
        self._flat: dict[Ratio, Row] = {}
        self._moved: dict[tuple[Ratio, str], Ratio] = {}
        self._cuts = 0

    def row(self, form: Ratio, place: str) -> Row:
        self._cuts += 1
        if self._cuts > _MOST_CUTS:
            raise NotClosed
        if form not in self._flat:
            self._flat[form] = integer_row(self._entries(form))
        return self._flat[form]

    def _entries(self, form: Ratio) -> Sequence[Fraction]:
        slopes = [form.derivative(name) for name in self.variables]
        first = next(filter(None, slopes), ONE)
        if first.names and len(first.num) == len(first.den) == 1:  # a slot time that the whole kink shares
            unit = first / first.terms()[0][0]
            form, slopes = form / unit, [slope / unit for slope in slopes]
            if unit.atom_names or self.wholes.multiplier(form) is None:
                raise NotClosed
        if any(slope.names for slope in slopes):
            raise NotClosed
        terms = form.substitute(dict.fromkeys(self.variables, ZERO)).terms()
        for _, term in terms:
            if term.atom_names or len(term.den) > 1 or not (term.is_symbol or term in self.wholes.terms):
                raise NotClosed
        return [slope.constant or Fraction(0) for slope in slopes] + self.region.space.vector(terms)

    def pieces(self, node: Node, cone: Cone) -> Pieces:
        if node.op not in COMPARISONS:
            return super().pieces(node, cone)
        margins = super().pieces(subtract(node.args[1], node.args[0]), cone)
        found = [piece for part, margin in margins for piece in self._halves(node, margin, part)]
        return [(cone, found[0][1])] if all(value == found[0][1] for _, value in found) else found

    def _halves(self, node: Node, margin: Ratio, cone: Cone) -> Pieces:
        if not margin.names:
            holds = margin.num.leading_coefficient() > 0 if margin else node.op == "le"
            return [(cone, ONE if holds else ZERO)]
        if not margin.names & self._continuous:
            if (margin, node.op) not in self._moved:
                self._moved[margin, node.op] = self._between_points(margin, is_strict=node.op == "lt")
            margin = self._moved[margin, node.op]
        halves = cone.split(self.row(margin, node.place))
        return [(half, value) for half, value in zip(halves, (ONE, ZERO), strict=True) if half is not None]

    def _between_points(self, margin: Ratio, is_strict: bool) -> Ratio:
        """A form whose half-open side has the whole points at which `margin` >= 0, or > 0."""
        slopes = [margin.derivative(name).constant for name in self._indices]
        if None in slopes:
            raise NotClosed
        leading = next(filter(None, slopes), 0)
        multiples, rest = self.wholes.coordinates(margin)
        if rest.names:
            if not leading:
                nothing = Ratio.symbol(UNIT.name) - 1
                return self._between_points(margin + nothing * (1 if is_strict else -1), is_strict)
            if self._rounds:
                return self._between_points(self._with_rounded(margin, is_strict), is_strict)
            if is_strict != (leading > 0):
                raise NotClosed(is_final=False)
            return margin
        scale = Fraction(lcm(*(m.denominator for m in multiples)), gcd(*(m.numerator for m in multiples)))
        offset = (rest.constant or 0) * scale
        whole = (margin - rest) * scale + (ceil(offset) - 1 if is_strict else floor(offset))
        if not leading:
            return whole + Fraction(1, 2)
        return whole + 1 if leading > 0 else whole

    def _with_rounded(self, margin: Ratio, is_strict: bool) -> Ratio:
        """For a whole w: w + t >= 0 exactly if w + floor(t) >= 0, and w + t > 0 exactly if w + ceil(t) > 0."""
        multiples, rest = self.wholes.coordinates(margin)
        constant = sum((number for number, term in rest.terms() if term == ONE), Fraction(0))
        scale = lcm(*(number.denominator for number in (*multiples, constant)))
        real = (rest - constant) * scale
        signs = {1 if number > 0 else -1 for number, _ in real.terms()}
        if len(signs) > 1 or not real.is_linear or real.atom_names:
            raise NotClosed
        (sign,) = signs
        rounding = "floor" if (sign > 0) != is_strict else "ceil"
        name = f"#{rounding}({real * sign})"
        if name not in self.rounded:
            self.rounded[name] = real * sign, as_ratio(smooth(rounding, real * sign))
            self.wholes = self.wholes.including(Ratio.symbol(name))
        return margin * scale - real + Ratio.symbol(name) * sign
