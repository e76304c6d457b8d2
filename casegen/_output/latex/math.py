"""Formulas as LaTeX that TeX can break across lines.

TeX breaks in-line mathematics at any operator outside a box. So brackets are never \\left...\\right boxes,
and a fraction, a root or a list of cases is set as one only if it is narrow enough to fit on a line.
SymPy's own LaTeX printer sets such boxes whatever their width, so a long formula would run off the page.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from math import inf

import sympy
from sympy.core.function import AppliedUndef

from casegen._core.syntax.operations import OPERATIONS
from casegen._core.table.symbolic.operations import RankedQuantile, RankedTurnover, RootBetween
from casegen._core.table.symbolic.order import kink_arguments, signed_terms, split_fraction, split_sign
from casegen._output.content.chains import InequalityChain, chained
from casegen._output.content.notation import PLAIN, Notation
from casegen._output.latex.text import function_names, name_in, symbol, unescaped, word
from casegen._output.latex.widths import (
    RELATION_WIDTH,
    SCRIPT_SCALE,
    SIGN_WIDTH,
    SLACK,
    TIMES_AT_BREAK,
    lines_of,
    width_of,
)

_RELATIONS = {"<=": r"\le", "<": "<", ">=": r"\ge", ">": ">", "==": "=", "!=": r"\ne"}
_NAMED = function_names() | {"cot": r"\cot"}
_FENCES = {"Abs": (r"\lvert ", r"\rvert "), "floor": (r"\lfloor ", r"\rfloor "), "ceiling": (r"\lceil ", r"\rceil ")}
_CONSTANTS = {sympy.pi: r"{\pi}", sympy.E: r"\mathrm{e}", sympy.nan: r"\text{undefined}", sympy.oo: r"\infty "}
_CONSTANTS |= {sympy.true: r"\text{true}", sympy.false: r"\text{false}"}
_AVERAGES = {"E": "E", "given": "E", "P": "P", "Var": "Var", "Cov": "Cov"}
_OPEN_ENDED = (sympy.Sum, sympy.Integral)  # these reach to the end of their term
_CLOSED = (sympy.Max, sympy.Min, sympy.Abs, sympy.floor, sympy.ceiling, AppliedUndef)  # by brackets of their own
_MOST_STACKED = 4  # lines above or below a fraction's bar; a taller fraction is hard to read
_MOST_PULLED_OUT = 3  # simple factors that stay over the bar when the rest of a long numerator goes beside it
_MOST_ROWS = 14  # of a list of cases, which cannot break across pages
_LONG_INTEGER = 20  # digits, from which a number may break after every ten
_LONG_PRODUCT = 40  # characters of LaTeX in two factors, beyond which a line may break between them
_LONGEST_UNBROKEN = 16  # ems: a longer inequality may break, or it would leave much of a line empty
# Ems that a construct takes from the line, beside its content. They are estimates.
_BRACKETS = 1.5
_TALL_BRACKETS = 2  # or brackets with a script
_ROOT_SIGN = 1
_EXTREME = 3.5  # max( )
_FUNCTION = 4  # a name and its brackets
_BRACED_SET = 3
_CASES_BRACE = 1.7
_CASES_COLUMNS = 2.7  # the brace, and the gap between a value and its condition
_CASES_INDENTED = 3.7  # those, and the indent of a value's later lines
_QUAD = 1
_BESIDE_LINK = 1.2  # beside one side of an inequality that cannot break
_BESIDE_RANGE = 4  # beside the range of a root that cannot break
_COMMA = r",\allowbreak "
_AND = r"\allowbreak\text{ and }\allowbreak "
INDICATOR = r"\mathbf{1}"


def portable_latex(expression: sympy.Basic, notation: Notation = PLAIN, cases: bool = True) -> str:
    r"""For MathJax and for converters: on one line, with no hints for breaking it, and perhaps no `cases`.

    >>> l, h = sympy.symbols("l h")
    >>> portable_latex(l + sympy.Max(h - l, 0)**2/(2*h), Notation(("l", "h")))
    'l + \\frac{(h - l)_{+}^{2}}{2 h}'
    """
    latex = unescaped(LatexPrinter(inf, notation, cases).math(expression))
    return " ".join(re.sub(r"\\allowbreak(\{\})?|\\\*|\\displaystyle|(?<=\\\\)\[\w+\]", " ", latex).split())


def unbroken_width(room: float) -> float:
    """How wide an inequality may be, in ems, and still be kept on one line of this `room`."""
    return min(room - 0.5, _LONGEST_UNBROKEN)


def alternatives(choice: sympy.Basic) -> Iterator[tuple[sympy.Basic, tuple[sympy.Basic, ...]]]:
    """The values of a choice and of the choices in it, each with its tests. The first that passes applies."""
    if not isinstance(choice, sympy.Piecewise):
        yield choice, ()
        return
    for value, condition in (branch.args for branch in choice.args):
        own: tuple[sympy.Basic, ...] = ()
        if condition != sympy.true:
            own = condition.args if isinstance(condition, sympy.And) else (condition,)
        yield from ((inner, (*own, *tests)) for inner, tests in alternatives(value))


class LatexPrinter:
    """`room` is the width of a line, in ems. Without `cases`, a choice is written in running text."""

    def __init__(self, room: float = inf, notation: Notation = PLAIN, cases: bool = True) -> None:
        self.room = room
        self.notation = notation
        self._cases = cases
        self._flat = False
        self._writers: dict[type, Callable[[sympy.Basic], str]] = {
            sympy.Add: self._sum,
            sympy.Pow: self._power,
            InequalityChain: self._chain,
            sympy.Max: self._extreme,
            sympy.Min: self._extreme,
            sympy.And: self._junction,
            sympy.Or: self._junction,
            sympy.Not: lambda part: self._call(r"\text{not }", [self.math(part.args[0])]),
            sympy.binomial: lambda part: r"\binom{{{}}}{{{}}}".format(*map(self.flat, part.args)),
            sympy.Piecewise: self._piecewise,
            sympy.Integral: self._integral,
            sympy.Sum: self._summation,
            RootBetween: self._root,
            RankedQuantile: self._ranked,
            RankedTurnover: self._ranked,
        }

    def math(self, expression: sympy.Basic) -> str:
        kind = type(expression)
        if expression.is_Symbol:
            return name_in(self.notation, expression.name)
        if expression.is_Integer:
            digits = str(expression)
            return digits if len(digits) < _LONG_INTEGER else r"\allowbreak ".join(re.findall(".{1,10}", digits))
        if expression.is_Float:
            mantissa, _, exponent = str(expression).partition("e")
            return mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")
        if expression in _CONSTANTS:
            return _CONSTANTS[expression]
        if expression.is_Mul or expression.is_Rational or (expression.is_Pow and _is_negative(expression.exp)):
            sign, rest = split_sign(expression)
            text = self._factor(rest) if rest.is_Add else self._fraction(*split_fraction(rest, self.notation.order))
            return "-" + text if sign == "-" else text
        if expression.is_Relational:
            return f"{self.math(expression.lhs)} {_RELATIONS[expression.rel_op]} {self.math(expression.rhs)}"
        if kind in self._writers:
            return self._writers[kind](expression)
        return self._function(expression) if expression.args else str(sympy.latex(expression))

    def flat(self, expression: sympy.Basic) -> str:
        """On one level, with a/b for fractions: for exponents, limits and running text."""
        outer, self._flat = self._flat, True
        text = self.math(expression)
        self._flat = outer
        return text

    def narrower(self, expression: sympy.Basic, ems: float) -> str:
        """On a line that is shorter by `ems`, because what surrounds the expression may have to stay beside it."""
        outer, self.room = self.room, self.room - ems
        text = self.math(expression)
        self.room = outer
        return text

    def _sum(self, total: sympy.Add) -> str:
        terms = sorted(signed_terms(total, self.notation.order), key=lambda pair: _is_choice(pair[1]))
        outer, self.room = self.room, self.room - SIGN_WIDTH
        text = "".join(f" {sign} {self._factor(term)}" for sign, term in terms)
        self.room = outer
        return text.removeprefix(" +").strip()

    def _bracketed(self, latex: str, pair: Iterable[str] = "()") -> str:
        is_tall = any(mark in latex for mark in (r"\frac", r"\sum", r"\int", r"\binom", r"\begin"))
        size = ""
        if is_tall:
            size = r"\bigg"
        elif "(" in latex:
            size = r"\big"
        left, right = ("\\" + mark if mark in "{}" else mark for mark in pair)
        if r"\begin{cases}" in latex and width_of(latex) + _TALL_BRACKETS <= self.room:
            return rf"{{\left{left}{latex}\right{right}}}"
        return f"{size}l{left}{latex}{size}r{right}" if size else f"{left}{latex}{right}"

    def _factor(self, expression: sympy.Expr) -> str:
        if expression.is_Add or (expression.is_Symbol and _has_outside_brackets(self.math(expression), "-+/")):
            return self._bracketed(self.narrower(expression, _BRACKETS))
        return self.math(expression)

    def _product(self, factors: list[sympy.Expr]) -> str:
        *others, last = sorted(factors, key=lambda factor: isinstance(factor, _OPEN_ENDED)) or [sympy.S.One]
        texts = [self._bracketed(self.math(f)) if isinstance(f, _OPEN_ENDED) else self._factor(f) for f in others]
        texts.append(self._factor(last))
        return texts[0] + "".join(_glue(previous, following) + following for previous, following in pairwise(texts))

    def _fraction(self, above: list[sympy.Expr], below: list[sympy.Expr]) -> str:
        if not below:
            return self._product(above)
        beside = [factor for factor in above if _is_tall(factor)]  # a fraction would shrink these
        if beside and not self._flat:
            plain = self._fraction([factor for factor in above if factor not in beside], below)
            plain = plain if plain.startswith(r"\frac") else self._bracketed(plain)
            return rf"{plain}\,{TIMES_AT_BREAK} {self._product(beside)}"
        top, bottom = (self.math(part[0]) if len(part) == 1 else self._product(part) for part in (above, below))
        if not self._flat and (stacked := self._over_a_bar(above, below, top, bottom)):
            return stacked
        bottom = self._factor(below[0]) if len(below) == 1 else self._bracketed(bottom)
        return self._product(above) + ("/" if self._flat else r"\big/\allowbreak ") + bottom

    def _over_a_bar(self, above: list[sympy.Expr], below: list[sympy.Expr], top: str, bottom: str) -> str | None:
        """The factors, which are set as `top` and `bottom`, in a true fraction. None if there is no room for one."""
        # Over a short denominator, a long numerator reads best as a bracket that TeX breaks.
        is_short = width_of(bottom) <= self.room / 3 and not any(factor.has(sympy.Add) for factor in below)
        stacks = [self._stacked(top, 1 if is_short else _MOST_STACKED), self._stacked(bottom, _MOST_STACKED)]
        if all(stacks):
            return rf"\frac{{{stacks[0]}}}{{{stacks[1]}}}"
        if width_of(bottom) > self.room / 2:
            return None
        simple = [factor for factor in above if not factor.has(sympy.Add)][:_MOST_PULLED_OUT] if len(above) > 1 else []
        rest = self._product([factor for factor in above if factor not in simple] or [sympy.S.One])
        return rf"\frac{{{self._product(simple)}}}{{{bottom}}}\,{TIMES_AT_BREAK} {rest}"

    def _stacked(self, latex: str, most: int) -> str | None:
        """A numerator or denominator, in a few lines if it is too wide for one. None if that is not enough."""
        if width_of(latex) <= self.room - SLACK:
            return latex
        lines = lines_of(latex, self.room - SLACK) if most > 1 and r"\frac" not in latex else None
        if lines is None or len(lines) > most:
            return None
        return r"\begin{gathered}" + r" \\[-1.5pt] ".join(lines) + r"\end{gathered}"

    def _power(self, power: sympy.Pow) -> str:
        base, exponent = power.base, self.flat(power.exp)
        text = self.narrower(base, _TALL_BRACKETS + SCRIPT_SCALE * width_of(exponent))
        if power.exp == sympy.S.Half and width_of(text) + _ROOT_SIGN <= self.room and r"\sum" not in text:
            return rf"\sqrt{{{text if base.has(sympy.Add) else self.flat(base)}}}"
        is_bare = (base.is_Integer and base > 0) or base in _CONSTANTS or isinstance(base, _CLOSED)
        is_name = base.is_Symbol and not _has_outside_brackets(text, "-+/^'")
        return f"{text if is_bare or is_name else self._bracketed(text)}^{{{exponent}}}"

    def _call(self, name: str, args: Iterable[str], pair: str = "()") -> str:
        return name + self._bracketed(_COMMA.join(args), pair)

    def _extreme(self, kink: sympy.Expr) -> str:
        arguments = kink_arguments(kink, self.notation.order)
        if _is_positive_part(kink):
            (inner,) = (argument for argument in arguments if argument != 0)
            return self._bracketed(self.narrower(inner, _TALL_BRACKETS)) + "_{+}"
        texts = (self.narrower(argument, _EXTREME) for argument in arguments)
        return self._call("\\" + type(kink).__name__.lower(), texts)

    def _chain(self, chain: InequalityChain) -> str:
        texts = []
        for position, group in enumerate(chain.groups):
            extreme = r"\min" if position else r"\max"
            texts.append(self.math(group[0]) if len(group) == 1 else self._call(extreme, map(self.math, group)))
        if len(texts) == 2 and all(low.is_number for low in chain.groups[0]):  # n >= 1
            return f"{texts[1]} {_RELATIONS[chain.signs[0].replace('<', '>')]} {texts[0]}"
        if self.room < inf:
            width = width_of(" ".join(texts)) + RELATION_WIDTH * len(chain.signs)
            if width > unbroken_width(self.room):  # braces make it break at its signs only
                texts = [f"{{{text}}}" if 1 < width_of(text) < self.room - _BESIDE_LINK else text for text in texts]
        return texts[0] + "".join(f" {_RELATIONS[s]} {text}" for s, text in zip(chain.signs, texts[1:], strict=True))

    def _junction(self, junction: sympy.Basic) -> str:
        parts = chained(junction.args, self.notation) if isinstance(junction, sympy.And) else junction.args
        texts = (self._bracketed(self.math(p)) if isinstance(p, sympy.And | sympy.Or) else self.math(p) for p in parts)
        return rf"\allowbreak\text{{ {type(junction).__name__.lower()} }}\allowbreak ".join(texts)

    def _piecewise(self, choice: sympy.Piecewise) -> str:
        """A value times an indicator, if the only other value is 0. Otherwise a list of cases."""
        *branches, (otherwise, _) = (branch.args for branch in choice.args)
        if len(branches) == 1 and otherwise == 0:
            value, condition = branches[0]
            indicator = INDICATOR + self._bracketed(self.flat(condition), "[]")
            if value == 1:
                return indicator
            text = self._bracketed(self.math(value)) if value.has(*_OPEN_ENDED) else self._factor(value)
            return (self._bracketed(text) if text.startswith("-") else text) + rf"\,{TIMES_AT_BREAK} {indicator}"
        rows = [(value, self._provided(tests)) for value, tests in alternatives(choice)]
        if self._cases and not self._flat and (block := self._as_cases(rows)):
            return rf"{{\begin{{cases}}{block}\end{{cases}}}}"
        texts = (rf"{self.math(value)}\allowbreak\ {condition}" for value, condition in rows)
        return self._bracketed(r";\ \allowbreak ".join(texts), "{}")

    def _provided(self, tests: tuple[sympy.Basic, ...]) -> str:
        texts = (self.flat(test) for test in chained(tests, self.notation))
        shown = (f"({text})" if r"\text{ or }" in text and tests[1:] else text for text in texts)
        return r"\text{if }" + _AND.join(shown) if tests else r"\text{otherwise}"

    def _as_cases(self, rows: list[tuple[sympy.Expr, str]]) -> str | None:
        """The conditions stand beside the values, or else under them."""
        widest = max(width_of(condition) for _, condition in rows)
        is_beside = widest < self.room / 4
        if not is_beside:
            is_beside = all(width_of(self.math(value)) + widest + _CASES_INDENTED <= self.room for value, _ in rows)
        taken = widest + _CASES_COLUMNS if is_beside else _CASES_BRACE
        blocks, count = [], 0
        for value, condition in rows:
            lines = lines_of(self.narrower(value, taken + _QUAD), self.room - taken, _QUAD)
            under = [] if is_beside else lines_of(condition, self.room - taken - 2 * _QUAD)
            if lines is None or under is None:
                return None
            texts = [lines[0], *(rf"\quad {line}" for line in lines[1:]), *(rf"\quad\quad {line}" for line in under)]
            block = r" \\ ".join(rf"\displaystyle {text}" if r"\frac" in text else text for text in texts)
            blocks.append(f"{block} & {condition}" if is_beside else block)
            count += 1 + block.count("\\\\")
        gap = r" \\[8pt] " if count > len(rows) or any(r"\frac" in block for block in blocks) else r" \\ "
        return gap.join(blocks) if count <= _MOST_ROWS or self.room == inf else None

    def _integral(self, integral: sympy.Integral) -> str:
        variable, low, high = map(self.flat, integral.args[1])
        return rf"\int_{{{low}}}^{{{high}}}\allowbreak {self._factor(integral.args[0])}\allowbreak\,d{variable}"

    def _summation(self, total: sympy.Sum) -> str:
        body, *ranges = total.args

        def follows_an_index(limits: sympy.Tuple) -> bool:
            return any(end.has(other[0]) for other in total.args[1:] for end in limits[1:])

        ranges.sort(key=follows_an_index)
        signs = (rf"\sum_{{{self.flat(i)}={self.flat(a)}}}^{{{self.flat(b)}}}\allowbreak " for i, a, b in ranges)
        return "".join(signs) + self._factor(body)

    def _root(self, root: sympy.Expr) -> str:
        variable, low, high = map(self.flat, root.args[1:])
        within = rf"{variable} \in [{low}{_COMMA}{high}]"
        if width_of(within) < self.room - _BESIDE_RANGE:
            within = f"{{{within}}}"  # braces keep it on one line
        return r"\min" + self._bracketed(rf"{within} : {self.narrower(root.args[0], _BRACED_SET)} \ge 0", "{}")

    def _ranked(self, ranked: sympy.Expr) -> str:
        time, argument, *rest = ranked.args
        triples = (map(self.flat, rest[k : k + 3]) for k in range(0, len(rest), 3))
        ranges = (r"{} = {} \dots {}".format(*triple) for triple in triples)
        return self._call(rf"\mathrm{{{type(ranked).__name__}}}", [self.math(time), self.math(argument), *ranges])

    def _function(self, call: sympy.Basic) -> str:
        name, args = type(call).__name__, [self.narrower(arg, _FUNCTION) for arg in call.args]
        if not isinstance(call, AppliedUndef) and name in _FENCES:
            return self._bracketed(args[0], _FENCES[name])
        if not isinstance(call, AppliedUndef) and name in _NAMED:
            return self._call(_NAMED[name], args)
        record = OPERATIONS.get(name)
        if record and record.has_bar and args[record.least :]:
            args = [_COMMA.join(args[: record.least]) + r" \mid " + _COMMA.join(args[record.least :])]
        if name in _AVERAGES:
            return self._call(rf"\mathrm{{{_AVERAGES[name]}}}", args, "[]")
        spelled = self.notation.symbols.get(name)
        if not spelled:
            is_letter = re.fullmatch(r"[^_]\d*", name)  # such as f or m1
            spelled = symbol(name) if is_letter else word(name, "mathrm")
        return self._call(spelled, args)


def _is_negative(exponent: sympy.Expr) -> bool:
    return bool(exponent.is_Rational and exponent < 0)


def _is_positive_part(expression: sympy.Basic) -> bool:
    """Such as (h - l)+. The larger of zero and a plain name is left as it is."""
    if not isinstance(expression, sympy.Max) or len(expression.args) != 2 or sympy.S.Zero not in expression.args:
        return False
    return any(argument.has(sympy.Add) for argument in expression.args)


def _is_choice(term: sympy.Expr) -> bool:
    """Such a term goes last, where nothing can seem to belong to its last line."""
    return isinstance(term, sympy.Piecewise) and (len(term.args) > 2 or term.args[-1].expr != 0)


def _is_tall(factor: sympy.Expr) -> bool:
    powers = (power for power in factor.atoms(sympy.Pow) if not power.exp.is_Rational)
    return factor.has(*_OPEN_ENDED, sympy.Piecewise) or any(not power.base.is_Atom for power in powers)


def _has_outside_brackets(latex: str, marks: str) -> bool:
    """Whether a symbol such as a + b or T^1 would be misread, or refused, next to other things."""
    while (shorter := re.sub(r"\{[^{}]*\}|\([^()]*\)|\[[^][]*\]|(?<=[_^])[-+]", ".", latex)) != latex:
        latex = shorter
    return any(mark in latex for mark in marks)


def _glue(previous: str, following: str) -> str:
    """What stands between two factors: a dot before a digit, a thin space beside a word, and otherwise nothing."""
    place = TIMES_AT_BREAK if len(previous + following) > _LONG_PRODUCT else ""
    if following[0].isdigit():
        return place + r" \cdot "
    is_word = (re.match(r"\\math(it|rm)|[A-Za-z]{2}|[A-Za-z]\[", text) for text in (previous, following))
    return place + (r"\," if any(is_word) else " ")
