"""Say what kind of slip would turn the derived formula into the printed one. Each answer is proved."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from casegen._check.deciding.comparison import Comparison, Witness
from casegen._check.deciding.pieces import ClaimedPiece, completed
from casegen._core.algebra.formula import multiply, substitute
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import value_at
from casegen._core.table.symbolic.to_sympy import Converter
from casegen._output.content.plain import condition_text, formula_text

_FACTOR_DENOMINATOR = 10**4  # the largest of a factor that is guessed from inexact values
_NEAR = 10**13  # a factor is worth a proof only if it misses by so many times less than the value
_NEAR_CASE = 10**12  # the same for the formula of another case


@dataclass(frozen=True)
class Mismatch:
    """A witness at which both sides have a formula."""

    comparison: Comparison
    witness: Witness

    @cached_property
    def converter(self) -> Converter:
        converter = Converter(list(self.comparison.scope.parameters), self.witness.piece.region.inequalities())
        converter.look_from(self.witness.point)
        return converter

    def region_text(self, piece: ClaimedPiece) -> str:
        return ", ".join(condition_text(self.converter.condition(wall)) for wall in piece.region.inequalities())

    @cached_property
    def factor(self) -> Fraction | None:
        """The number that the derived formula was multiplied by, if that is all that happened to it."""
        piece, right, wrong = self.witness.piece, self.witness.derived, self.witness.printed
        if wrong is None or not right.number or not wrong.number or len(piece.values) < 2:
            return None
        factor = wrong.number / right.number
        factor = factor if right.exact and wrong.exact else factor.limit_denominator(_FACTOR_DENOMINATOR)
        if abs(factor * right.number - wrong.number) > abs(wrong.number) / _NEAR:
            return None
        scaled = multiply(Ratio.of(factor), piece.values[0])
        return factor if self.comparison.is_equal(piece, piece.values[1], scaled) else None

    @cached_property
    def difference(self) -> Ratio | None:
        """The derived formula less the printed one, if both are rational."""
        values = [value for value in self.witness.piece.values if isinstance(value, Ratio) and not value.atom_names]
        return values[0] - values[1] if len(values) == 2 else None

    def partly_right(self) -> str:
        if not self.comparison.right:
            return ""
        piece = self.comparison.right[0]
        where = self.region_text(piece)
        text = f"right on only part of its region, such as case {self.comparison.label(piece)}"
        return f"{text} ({where})" if where else text

    def whole_slips(self) -> Iterator[str]:
        """Those that are about the formula as a whole."""
        scope, piece, wrong = self.comparison.scope, self.witness.piece, self.witness.printed
        if wrong is None:
            yield "the printed formula has no value here"
            return
        if self.factor == -1:
            yield "opposite sign"
        elif self.factor:
            yield f"constant factor: it is {self.factor} times the derived formula"
        if "differentiate" in scope.claim or len(piece.values) < 2:
            return
        full, _ = completed(scope, self.witness.point)
        labels = []
        for label, _, (other,) in scope.system.cells(scope.claim.text("quantity"), scope.quantity):
            value = value_at(other, full)
            is_near = value is not None and abs(value.number - wrong.number) <= abs(wrong.number) / _NEAR_CASE
            if is_near and self.comparison.is_equal(piece, piece.values[1], substitute(other, scope.substitutions)):
                labels.append(label)
        if labels:
            yield f"the formula of another case: {', '.join(labels)}"

    def term_slips(self) -> Iterator[str]:
        """Those that show when both formulas are multiplied out."""
        if (difference := self.difference) is None:
            return
        derived = self.witness.piece.values[0]
        assert isinstance(derived, Ratio)
        printed = derived - difference
        if len(difference.num) == 1 or len((difference * derived.denominator).num) == 1:
            yield f"one term or coefficient off: adding {self._text(difference)} corrects it"
        elif len(difference.num) == 2 and len(difference.den) == 1:
            yield f"one term replaced by another: adding {self._text(difference)} corrects it"
        elif derived and printed:
            ratio = printed / derived
            if len(ratio.num) == len(ratio.den) == 1:
                yield f"a factor off: it is {self._text(ratio)} times the derived formula"
                return
            missing = difference / (derived * printed)
            if len(missing.num) == 1:
                yield f"one term or coefficient off in the denominator: 1/printed - 1/derived = {self._text(missing)}"

    def _text(self, ratio: Ratio) -> str:
        return formula_text(self.converter.expression(ratio))
