"""Give a name to each long part that a formula repeats, and cut a formula that is too long to be read back."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import count

import sympy

from casegen._base import limits
from casegen._core.table.symbolic.assembly import rebuilt
from casegen._core.table.symbolic.operations import IMPLICIT, piecewise
from casegen._core.table.symbolic.text import ModelPrinter

_WORTH_A_NAME = 40  # characters saved
_SHORTEST = 24  # characters; a shorter part is quicker to read than to look up
_NAME_LENGTH = 3  # characters, as in u12
_MOST_UNNAMED_USES = 3  # of a max or min that is no positive part, however short it is
_LONGEST = limits.EXPRESSION_CHARACTERS // 2  # well within what the parser reads back
_LONG_TERM = _LONGEST // 8  # in a formula that is too long, each term past this gets a name
_BINDERS = (sympy.Sum, sympy.Integral, *IMPLICIT.values())
Definitions = dict[str, sympy.Expr]


def with_repeats_named(
    formula: sympy.Expr, definitions: Definitions, taken: Collection[str], printer: ModelPrinter
) -> tuple[sympy.Expr, Definitions]:
    """The same formula and definitions, with more definitions among them, each before its first use."""
    uses: Counter[sympy.Basic] = Counter()
    pending = [formula, *definitions.values()]
    while pending:
        part = pending.pop()
        uses[part] += 1
        if uses[part] == 1 and not isinstance(part, _BINDERS):
            pending += part.args
    numbered = (f"u{k}" for k in count(1))
    labels = (label for label in numbered if label not in taken and label not in definitions)
    namer = _Namer(uses, labels, printer.text)
    for name, step in definitions.items():
        namer.found[name] = namer.shortened(step)
    return namer.shortened(formula), namer.found


def _has_value_everywhere(part: sympy.Basic) -> bool:
    """A definition is worked out even where its branch is not taken, so it must have no pole or root of its own."""
    if part.is_Pow and not (part.exp.is_Integer and part.exp > 0) and not _is_positive(part.base):
        return False
    return (
        part is not sympy.nan
        and not isinstance(part, (sympy.log, *_BINDERS))
        and all(map(_has_value_everywhere, part.args))
    )


def _is_positive(part: sympy.Basic) -> bool:
    if part.is_Pow:
        return _is_positive(part.base)
    if part.is_Add or part.is_Mul:
        return all(map(_is_positive, part.args))
    return bool(part.is_Symbol or (part.is_Rational and part > 0))


class _Namer:
    def __init__(self, uses: Counter[sympy.Basic], labels: Iterator[str], text: Callable[[sympy.Basic], str]) -> None:
        self.found: Definitions = {}
        self._uses = uses
        self._labels = labels
        self._text = text
        self._done: dict[sympy.Basic, sympy.Basic] = {}

    def shortened(self, part: sympy.Basic) -> sympy.Basic:
        if not part.args or isinstance(part, _BINDERS):
            return part
        if part not in self._done:
            args = [self.shortened(arg) for arg in part.args]
            new = part if all(a is b for a, b in zip(args, part.args, strict=True)) else rebuilt(part, args)
            if isinstance(new, sympy.Expr):
                new = self._cut(new)
                if self._is_worth_a_name(new, self._uses[part]) and _has_value_everywhere(part):
                    new = self._defined(new)
            self._done[part] = new
        return self._done[part]

    def _is_worth_a_name(self, part: sympy.Expr, uses: int) -> bool:
        length = len(self._text(part))
        if isinstance(part, sympy.Min | sympy.Max) and sympy.S.Zero not in part.args:
            return uses > _MOST_UNNAMED_USES
        return length >= _SHORTEST and (uses - 1) * (length - _NAME_LENGTH) >= _WORTH_A_NAME

    def _defined(self, part: sympy.Expr) -> sympy.Symbol:
        label = next(self._labels)
        self.found[label] = part
        return sympy.Symbol(label)

    def _cut(self, part: sympy.Expr) -> sympy.Expr:
        """Name the end of a long chain of ifs, or the long terms of a sum."""
        if len(self._text(part)) <= _LONGEST or part.has(*_BINDERS):
            return part
        if not part.is_Piecewise:
            return rebuilt(part, [self._defined(a) if len(self._text(a)) > _LONG_TERM else a for a in part.args])
        kept: list[tuple[sympy.Expr, sympy.Basic]] = []
        for value, test in reversed(part.args):
            if kept and len(self._text(piecewise((value, test), *kept))) > _LONGEST:
                kept = [(self._defined(piecewise(*kept) if kept[1:] else kept[0][0]), sympy.true)]
            kept.insert(0, (value, test))
        return piecewise(*kept)
