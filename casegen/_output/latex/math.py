"""Formulas as LaTeX that TeX can break across lines.

TeX breaks in-line mathematics at any operator outside a box. So brackets are never \\left...\\right boxes,
and a fraction, a root or a list of cases is set as one only if it is narrow enough to fit on a line.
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
from casegen._output.latex.widths import TIMES_AT_BREAK, lines_of, width_of

_RELATIONS = {"<=": r"\le", "<": "<", ">=": r"\ge", ">": ">", "==": "=", "!=": r"\ne"}
_NAMED = function_names() | {"cot": r"\cot"}
_FENCES = {"Abs": (r"\lvert ", r"\rvert "), "floor": (r"\lfloor ", r"\rfloor "), "ceiling": (r"\lceil ", r"\rceil ")}
_CONSTANTS = {sympy.pi: r"{\pi}", sympy.E: r"\mathrm{e}", sympy.nan: r"\text{undefined}", sympy.oo: r"\infty "}
_CONSTANTS |= {sympy.true: r"\text{true}", sympy.false: r"\text{false}"}
_AVERAGES = {"E": "E", "given": "E", "P": "P", "Var": "Var", "Cov": "Cov"}
_OPEN_ENDED = (sympy.Sum, sympy.Integral)  # these reach to the end of their term
_CLOSED = (sympy.Max, sympy.Min, sympy.Abs, sympy.floor, sympy.ceiling, AppliedUndef)  # by brackets of their own
_MOST_STACKED = 4
_MOST_ROWS = 14  # of a list of cases, which cannot break across pages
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


def alternatives(choice: sympy.Basic) -> Iterator[tuple[sympy.Basic, tuple[sympy.Basic, ...]]]:
    """The values of a choice and of the choices in it, each with its tests. The first that passes applies."""
    if not isinstance(choice, sympy.Piecewise):
        yield choice, ()
        return
    for value, condition in (branch.args for branch in choice.args):
        own = () if condition == sympy.true else condition.args if isinstance(condition, sympy.And) else (condition,)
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
            return digits if len(digits) < 20 else r"\allowbreak ".join(re.findall(".{1,10}", digits))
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
        """What surrounds a fraction may have to stay on its line."""
        outer, self.room = self.room, self.room - ems
        text = self.math(expression)
        self.room = outer
        return text

    def _sum(self, total: sympy.Add) -> str:
        terms = sorted(signed_terms(total, self.notation.order), key=lambda pair: _is_choice(pair[1]))
        outer, self.room = self.room, self.room - 1.3  # for the sign
        text = "".join(f" {sign} {self._factor(term)}" for sign, term in terms)
        self.room = outer
        return text.removeprefix(" +").strip()

    def _bracketed(self, latex: str, pair: Iterable[str] = "()") -> str:
        is_tall = any(mark in latex for mark in (r"\frac", r"\sum", r"\int", r"\binom", r"\begin"))
        size = r"\bigg" if is_tall else r"\big" if "(" in latex else ""
        left, right = ("\\" + mark if mark in "{}" else mark for mark in pair)
        if r"\begin{cases}" in latex and width_of(latex) + 2 <= self.room:
            return rf"{{\left{left}{latex}\right{right}}}"
        return f"{size}l{left}{latex}{size}r{right}" if size else f"{left}{latex}{right}"

    def _factor(self, expression: sympy.Expr) -> str:
        if expression.is_Add or (expression.is_Symbol and _has_outside_brackets(self.math(expression), "-+/")):
            return self._bracketed(self.narrower(expression, 1.5))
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
        simple = [factor for factor in above if not factor.has(sympy.Add)][:3] if above[1:] else []
        rest = self._product([factor for factor in above if factor not in simple] or [sympy.S.One])
        return rf"\frac{{{self._product(simple)}}}{{{bottom}}}\,{TIMES_AT_BREAK} {rest}"

    def _stacked(self, latex: str, most: int) -> str | None:
        """A numerator or denominator, in a few lines if it is too wide for one. None if that is not enough."""
        if width_of(latex) <= self.room - 0.3:
            return latex
        lines = lines_of(latex, self.room - 0.3) if most > 1 and r"\frac" not in latex else None
        if lines is None or len(lines) > most:
            return None
        return r"\begin{gathered}" + r" \\[-1.5pt] ".join(lines) + r"\end{gathered}"

    def _power(self, power: sympy.Pow) -> str:
        base, exponent = power.base, self.flat(power.exp)
        text = self.narrower(base, 2 + 0.8 * width_of(exponent))
        if power.exp == sympy.S.Half and width_of(text) + 1 <= self.room and r"\sum" not in text:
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
            return self._bracketed(self.narrower(inner, 2)) + "_{+}"
        return self._call("\\" + type(kink).__name__.lower(), (self.narrower(argument, 3.5) for argument in arguments))

    def _chain(self, chain: InequalityChain) -> str:
        texts = [
            self.math(group[0]) if len(group) == 1 else self._call(r"\min" if k else r"\max", map(self.math, group))
            for k, group in enumerate(chain.groups)
        ]
        if len(texts) == 2 and all(low.is_number for low in chain.groups[0]):  # n >= 1
            return f"{texts[1]} {_RELATIONS[chain.signs[0].replace('<', '>')]} {texts[0]}"
        if self.room < inf and width_of(" ".join(texts)) + 1.4 * len(chain.signs) > min(self.room - 0.5, 16):
            texts = [
                f"{{{text}}}" if 1 < width_of(text) < self.room - 1.2 else text for text in texts
            ]  # break at signs
        return texts[0] + "".join(f" {_RELATIONS[s]} {text}" for s, text in zip(chain.signs, texts[1:], strict=True))

    def _junction(self, junction: sympy.Basic) -> str:
        parts = chained(junction.args, self.notation) if isinstance(junction, sympy.And) else junction.args
        texts = (self._bracketed(self.math(p)) if isinstance(p, sympy.And | sympy.Or) else self.math(p) for p in parts)
        return rf"\allowbreak\text{{ {type(junction).__name__.lower()} }}\allowbreak ".join(texts)

    def _piecewise(self, choice: sympy.Piecewise) -> str:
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
        is_beside = widest < self.room / 4 or all(width_of(self.math(v)) + widest + 3.7 <= self.room for v, _ in rows)
        taken = widest + 2.7 if is_beside else 1.7
        blocks, count = [], 0
        for value, condition in rows:
            lines = lines_of(self.narrower(value, taken + 1), self.room - taken, 1)
            under = [] if is_beside else lines_of(condition, self.room - taken - 2)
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
        ranges.sort(key=lambda limits: any(end.has(other[0]) for other in total.args[1:] for end in limits[1:]))
        signs = (rf"\sum_{{{self.flat(i)}={self.flat(a)}}}^{{{self.flat(b)}}}\allowbreak " for i, a, b in ranges)
        return "".join(signs) + self._factor(body)

    def _root(self, root: sympy.Expr) -> str:
        variable, low, high = map(self.flat, root.args[1:])
        within = rf"{variable} \in [{low}{_COMMA}{high}]"
        within = f"{{{within}}}" if width_of(within) < self.room - 4 else within  # braces keep it on one line
        return r"\min" + self._bracketed(rf"{within} : {self.narrower(root.args[0], 3)} \ge 0", "{}")

    def _ranked(self, ranked: sympy.Expr) -> str:
        time, argument, *rest = ranked.args
        triples = (map(self.flat, rest[k : k + 3]) for k in range(0, len(rest), 3))
        ranges = (r"{} = {} \dots {}".format(*triple) for triple in triples)
        return self._call(rf"\mathrm{{{type(ranked).__name__}}}", [self.math(time), self.math(argument), *ranges])

    def _function(self, call: sympy.Basic) -> str:
        name, args = type(call).__name__, [self.narrower(arg, 4) for arg in call.args]
        if not isinstance(call, AppliedUndef) and name in _FENCES:
            return self._bracketed(args[0], _FENCES[name])
        if not isinstance(call, AppliedUndef) and name in _NAMED:
            return self._call(_NAMED[name], args)
        record = OPERATIONS.get(name)
        if record and record.has_bar and args[record.least :]:
            args = [_COMMA.join(args[: record.least]) + r" \mid " + _COMMA.join(args[record.least :])]
        if name in _AVERAGES:
            return self._call(rf"\mathrm{{{_AVERAGES[name]}}}", args, "[]")
        return self._call(
            self.notation.symbols.get(name)
            or (symbol(name) if re.fullmatch(r"[^_]\d*", name) else word(name, "mathrm")),
            args,
        )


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
    place = TIMES_AT_BREAK if len(previous + following) > 40 else ""
    if following[0].isdigit():
        return place + r" \cdot "
    is_word = (re.match(r"\\math(it|rm)|[A-Za-z]{2}|[A-Za-z]\[", text) for text in (previous, following))
    return place + (r"\," if any(is_word) else " ")
