"""Say what kind of slip would turn the derived formula into the printed one. Each answer is proved."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

from casegen._algebra.formula import Formula, fold, multiply, substitute
from casegen._algebra.numeric import Point, value_at
from casegen._algebra.ratio import Ratio
from casegen._base.errors import shortened
from casegen._check.pieces import Piece, completed, small_points
from casegen._check.scope import Scope
from casegen._emit.formats import condition_text, formula_text
from casegen._syntax.printer import to_text
from casegen._syntax.tree import AVERAGES, KINKS, Node, apply, number
from casegen._table.to_sympy import Converter
from casegen._verify.reference import Reference

_MOST_EDITS = 150


@dataclass(frozen=True)
class Mismatch:
    """The printed `tree` is wrong at `point`, which is in `piece`."""

    scope: Scope
    tree: Node
    piece: Piece
    point: Point
    converter: Converter
    is_equal: Callable[[Formula, Formula], bool]

    def cases(self) -> list:
        return self.scope.system.cells(self.scope.claim.text("quantity"), self.scope.quantity)

    def label_at(self, point: Point) -> str | None:
        for label, region, _ in self.cases():
            margins = (value_at(wall, point) for wall in region.inequalities())
            if all(margin is not None and margin.number >= 0 for margin in margins):
                return label
        return None


def diagnosis(mismatch: Mismatch, right: list[Piece]) -> str:
    found = [*_partly_right(mismatch, right), *islice(_slips(mismatch), 1)]
    return "; ".join(found) or "no simple slip explains the difference"


def _partly_right(mismatch: Mismatch, right: list[Piece]) -> Iterator[str]:
    if right:
        walls = right[0].region.inequalities()
        where = ", ".join(condition_text(mismatch.converter.condition(wall)) for wall in walls)
        point, _ = completed(mismatch.scope, next(small_points(right[0].region, list(mismatch.point))))
        yield f"right on only part of its region, such as case {mismatch.label_at(point)}" + f" ({where})" * bool(where)


def _slips(mismatch: Mismatch) -> Iterator[str]:
    derived, printed = mismatch.piece.values
    right, wrong = (value_at(formula, mismatch.point) for formula in mismatch.piece.values)
    if right is None or wrong is None:
        yield "the printed formula has no value here"
        return
    scope, is_exact = mismatch.scope, right.exact and wrong.exact
    full, _ = completed(scope, mismatch.point)
    factor = _simple(wrong.number / right.number, is_exact) if right.number else None
    if factor and mismatch.is_equal(printed, multiply(Ratio.of(factor), derived)):
        yield "opposite sign" if factor == -1 else f"constant factor: it is {factor} times the derived formula"
    labels = []
    for label, _, (other,) in mismatch.cases() if "differentiate" not in scope.claim else ():
        value = value_at(other, full)
        if value is not None and abs(value.number - wrong.number) <= abs(wrong.number) / 10**12:
            labels += [label] * mismatch.is_equal(printed, substitute(other, scope.substitutions))
    if labels:
        yield f"the formula of another case: {', '.join(labels)}"
    yield from _one_edit(mismatch, full, right.number, is_exact)
    if isinstance(derived, Ratio) and isinstance(printed, Ratio) and not (derived.atom_names or printed.atom_names):
        yield from _one_term(mismatch, derived, printed)


def _simple(value: Fraction, is_exact: bool) -> Fraction | None:
    """The short fraction that a rounded value stands for, if there is one."""
    near = value if is_exact else value.limit_denominator(10**4)
    return near if abs(near - value) <= Fraction(1, 10**13) else None


def _one_edit(mismatch: Mismatch, point: Point, target: Fraction, is_exact: bool) -> Iterator[str]:
    """Give one printed term an unknown weight k. The formula is (a + bk)/(1 + ck), so three values fix k."""
    scope = mismatch.scope
    if any(part.op in ("sum", "integral") for part in mismatch.tree.walk()):
        return
    tree = scope.closed(mismatch.tree)
    if any(part.op in AVERAGES | KINKS for part in tree.walk()):
        return
    reference = Reference(scope.spec, point)
    for term, path in islice(sorted(_terms(tree, ()), key=lambda pair: pair[0].size), _MOST_EDITS):
        values = [reference.fraction(_weighted(tree, path, Fraction(k))) for k in (1, 2, 3)]
        misses = [value - target for value in values if value is not None]
        if len(misses) < 3:
            continue
        near, far = misses[0] * (misses[2] - misses[1]), misses[2] * (misses[0] - misses[1])
        weight = _simple((3 * near + far) / (near + far), is_exact) if near + far else None
        if weight is None or max(weight.numerator.bit_length(), weight.denominator.bit_length()) > 400:
            continue
        if mismatch.is_equal(
            substitute(fold(_weighted(tree, path, weight)), scope.substitutions), mismatch.piece.values[0]
        ):
            change = (
                "has the wrong sign" if weight == -1 else f"needs the factor {weight}" if weight else "does not belong"
            )
            yield f"one term or coefficient off: {shortened(to_text(term), 80)} {change}"


def _terms(tree: Node, path: tuple[int, ...]) -> Iterator[tuple[Node, tuple[int, ...]]]:
    """Each term of each sum, and the positions that lead to it."""
    for position, arg in enumerate(tree.args):
        if tree.op == "add":
            yield arg, (*path, position)
        yield from _terms(arg, (*path, position))


def _weighted(tree: Node, path: tuple[int, ...], weight: Fraction) -> Node:
    if not path:
        return apply("mul", number(weight), tree)
    return tree.with_args(tuple(_weighted(a, path[1:], weight) if k == path[0] else a for k, a in enumerate(tree.args)))


def _one_term(mismatch: Mismatch, derived: Ratio, printed: Ratio) -> Iterator[str]:
    def text(ratio: Ratio) -> str:
        return formula_text(mismatch.converter.expression(ratio))

    difference = derived - printed
    if len(difference.num) == 1 or len((difference * derived.denominator).num) == 1:
        yield f"one term or coefficient off: adding {text(difference)} corrects it"
    elif len(difference.num) == 2 and len(difference.den) == 1:
        yield f"one term replaced by another: adding {text(difference)} corrects it"
    elif derived and printed and len((ratio := printed / derived).num) == len(ratio.den) == 1:
        yield f"a factor off: it is {text(ratio)} times the derived formula"
    elif derived and printed and len((missing := (derived - printed) / (derived * printed)).num) == 1:
        yield f"one term or coefficient off in the denominator: 1/printed - 1/derived = {text(missing)}"
