"""Formulas as LaTeX that TeX can break across lines.

TeX breaks in-line mathematics at any operator outside a box. So brackets are never \\left...\\right boxes,
and a fraction or a root is set as one only if it is narrow enough to fit on a line.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import product
from math import fsum

import sympy

from casegen._emit.latex_text import symbol
from casegen._emit.terms import signed_terms, split_fraction, split_sign
from casegen._table.to_sympy import RankedQuantile, RankedTurnover, RootBetween

_RELATIONS = {"<=": r"\le", "<": "<", ">=": r"\ge", ">": ">", "==": "=", "!=": r"\ne"}
_TIMES_AT_BREAK = r"\*"  # a place to break a product, which then gets a multiplication sign
_MOST_STACKED = 4
_EMS = {**dict.fromkeys("+-=<>", 1.2), **dict.fromkeys("lijt", 0.37), **dict.fromkeys("()", 0.44), "w": 0.75, "m": 0.88}
_COMMA = r",\allowbreak "


@lru_cache(maxsize=20_000)
def width_of(latex: str) -> float:
    """An upper estimate of the width, in ems."""
    latex = re.sub(r"\\begin\{gathered\}(.*?)\\end\{gathered\}", lambda m: max(m[1].split(r"\\"), key=width_of), latex)
    latex = latex.replace(_TIMES_AT_BREAK, "")
    latex = re.sub(r"\\(?:[Bb]igg?[lr]?|allowbreak|mathit|mathrm|textit|text|displaystyle|operatorname)\b", "", latex)
    while match := re.search(r"\\frac\{((?:[^{}]|\{[^{}]*\})*)\}\{((?:[^{}]|\{[^{}]*\})*)\}", latex):
        latex = latex[: match.start()] + max(match[1], match[2], key=width_of) + "." + latex[match.end() :]
    scripts = sum(len(script) for script in re.findall(r"[_^]\{([^{}]*)\}", latex))
    latex = re.sub(r"[{}\s]", "", re.sub(r"\\[a-zA-Z]+", "W", re.sub(r"[_^]\{[^{}]*\}", "", latex)))
    # The plain sum rounds differently from Python 3.12 on, which could move a line break.
    return 0.42 * scripts + fsum(_EMS.get(c, 0.85 if c.isupper() else 0.52) for c in latex)


def terms_of(latex: str, deepest: int) -> list[str]:
    """Split before each sign that is outside all braces, and inside at most `deepest` brackets."""
    terms, braces, brackets = [""], 0, 0
    for piece in re.split(r"(\\[{}]|[{}()]| [-+] )", latex):
        braces += (piece == "{") - (piece == "}")
        brackets += (piece == "(") - (piece == ")")
        terms += [""] * (not braces and brackets <= deepest and piece in (" + ", " - "))
        terms[-1] += piece
    return terms


class LatexPrinter:
    def __init__(self, room: float = 1000) -> None:
        """`room` is the width of a line, in ems."""
        self.room = room
        self._flat = False

    def math(self, expression: sympy.Basic) -> str:
        if expression.is_Symbol:
            return symbol(expression.name)
        if expression.is_Add:
            terms = list(signed_terms(expression))
            first = next((term for term in terms if term[0] == "+"), terms[0])  # never open with a minus
            terms.remove(first)
            return "".join(f" {sign} {self._factor(term)}" for sign, term in (first, *terms)).removeprefix(" +").strip()
        if expression.is_Integer:
            digits = str(expression)
            return digits if len(digits) < 20 else r"\allowbreak ".join(re.findall(".{1,10}", digits))
        if expression.is_Float:
            mantissa, _, exponent = str(expression).partition("e")
            return mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")
        if (
            expression.is_Mul
            or expression.is_Rational
            or (expression.is_Pow and expression.exp.is_Rational and expression.exp < 0)
        ):
            sign, rest = split_sign(expression)
            return "-" * (sign == "-") + (self._factor(rest) if rest.is_Add else self._fraction(*split_fraction(rest)))
        if expression.is_Pow:
            return self._power(expression.base, expression.exp)
        if expression.is_Relational:
            return f"{self.math(expression.lhs)} {_RELATIONS[expression.rel_op]} {self.math(expression.rhs)}"
        return self._special(expression)

    def _bracketed(self, latex: str, pair: str = "()") -> str:
        tall = any(mark in latex for mark in (r"\frac", r"\sum", r"\int"))
        size = r"\bigg" if tall else r"\big" if "(" in latex else ""
        left, right = ("\\" + mark if mark in "{}" else mark for mark in pair)
        return f"{size}l{left}{latex}{size}r{right}" if size else f"{left}{latex}{right}"

    def _factor(self, expression: sympy.Expr) -> str:
        return self._bracketed(self._narrower(expression, 1.5)) if expression.is_Add else self.math(expression)

    def _narrower(self, expression: sympy.Basic, ems: float) -> str:
        """What surrounds a fraction may have to stay on its line."""
        outer, self.room = self.room, self.room - ems
        text = self.math(expression)
        self.room = outer
        return text

    def _product(self, factors: list[sympy.Expr]) -> str:
        # A sum or an integral reaches to the end of its term, so it goes last.
        *others, last = sorted(factors, key=lambda factor: isinstance(factor, sympy.Sum | sympy.Integral)) or [
            sympy.S.One
        ]
        texts = [
            self._bracketed(self.math(f)) if isinstance(f, sympy.Sum | sympy.Integral) else self._factor(f)
            for f in others
        ]
        text, *rest = [*texts, self._factor(last)]
        for previous, following in zip(texts, rest, strict=True):
            glue = r" \cdot " if following[0].isdigit() else r"\," if "mathit" in previous[:8] + following[:8] else " "
            text += (_TIMES_AT_BREAK if len(previous + following) > 40 else "") + glue + following
        return text

    def _fraction(self, above: list[sympy.Expr], below: list[sympy.Expr]) -> str:
        if not below:
            return self._product(above)
        # Keep tall factors out of the fraction, which would shrink them.
        beside = [
            f
            for f in above
            if f.has(sympy.Sum, sympy.Integral) or any(not p.exp.is_Rational for p in f.atoms(sympy.Pow))
        ]
        if beside and not self._flat:
            plain = self._fraction([factor for factor in above if factor not in beside], below)
            return (
                (plain if plain.startswith(r"\frac") else self._bracketed(plain))
                + rf"\,{_TIMES_AT_BREAK} "
                + self._product(beside)
            )
        top, bottom = (self.math(part[0]) if len(part) == 1 else self._product(part) for part in (above, below))
        stacks = [self._stacked(top), self._stacked(bottom)] if not self._flat else []
        if stacks and all(stacks):
            return rf"\frac{{{stacks[0]}}}{{{stacks[1]}}}"
        if not self._flat and width_of(bottom) <= self.room / 2:
            return rf"\frac{{1}}{{{bottom}}}\,{_TIMES_AT_BREAK} {self._product(above)}"
        bottom = bottom if len(below) == 1 and not below[0].is_Add else self._bracketed(bottom)
        return self._product(above) + ("/" if self._flat else r"\big/\allowbreak ") + bottom

    def _stacked(self, latex: str) -> str | None:
        """A numerator or denominator, in a few lines if it is too wide for one. None if that is not enough."""
        if width_of(latex) <= self.room:
            return latex
        if r"\frac" in latex:
            return None
        # Few lines matter most, and then breaking outside brackets.
        for count, deepest in product(range(2, _MOST_STACKED + 1), (0, 1, 9)):
            lines, share = [""], min(width_of(latex) / count + 4, self.room)
            for term in terms_of(latex, deepest):
                lines += [""] * (bool(lines[-1]) and width_of(lines[-1] + term) > share)
                lines[-1] += term
            if len(lines) <= count and max(map(width_of, lines)) <= self.room:
                return r"\begin{gathered}" + r" \\[-3pt] {}".join(lines) + r"\end{gathered}"
        return None

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> str:
        text = self._narrower(base, 2 + 0.8 * width_of(self.flat(exponent)))
        if exponent == sympy.S.Half and width_of(text) + 1 <= self.room and not self._flat:
            return rf"\sqrt{{{text}}}"
        if not (base.is_Symbol or (base.is_Integer and base > 0)):
            text = self._bracketed(text)
        return f"{text}^{{{self.flat(exponent)}}}"

    def flat(self, expression: sympy.Basic) -> str:
        """On one level, with a/b for fractions: for exponents, limits and running text."""
        outer, self._flat = self._flat, True
        text = self.math(expression)
        self._flat = outer
        return text

    def _call(self, name: str, args: Iterable[str], pair: str = "()") -> str:
        return name + self._bracketed(_COMMA.join(args), pair)

    def _special(self, expression: sympy.Basic) -> str:
        kind, args = type(expression), expression.args
        if kind in (sympy.Max, sympy.Min):
            return self._call("\\" + kind.__name__.lower(), map(self.math, args))
        if kind is sympy.Abs:
            return rf"\lvert {self.math(args[0])}\rvert"
        if kind in (sympy.And, sympy.Or):
            texts = (
                self._bracketed(self.math(arg)) if isinstance(arg, sympy.And | sympy.Or) else self.math(arg)
                for arg in args
            )
            return rf"\allowbreak\text{{ {kind.__name__.lower()} }}\allowbreak ".join(texts)
        if kind is sympy.Not:
            return self._call(r"\text{not }", [self.math(args[0])])
        if expression in (sympy.true, sympy.false):
            return rf"\text{{{str(expression).lower()}}}"
        if kind is sympy.Piecewise:
            branches = [
                rf"{self.math(b.expr)}\allowbreak\text{{ if }}\allowbreak {self.math(b.cond)}" for b in args[:-1]
            ]
            return self._bracketed(
                r";\ \allowbreak ".join([*branches, self.math(args[-1].expr) + r"\allowbreak\text{ otherwise}"]), "{}"
            )
        if kind is sympy.Integral:
            variable, low, high = map(self.flat, args[1])
            return rf"\int_{{{low}}}^{{{high}}}\allowbreak {self._factor(args[0])}\allowbreak\,d{variable}"
        if kind is sympy.Sum:
            signs = (rf"\sum_{{{self.flat(i)}={self.flat(a)}}}^{{{self.flat(b)}}}\allowbreak " for i, a, b in args[1:])
            return "".join(signs) + self._factor(args[0])
        if kind is RootBetween:
            variable, low, high = map(self.flat, args[1:])
            within = rf"{variable} \in [{low}{_COMMA}{high}]"
            within = f"{{{within}}}" if width_of(within) < self.room - 4 else within  # braces keep it on one line
            return r"\min" + self._bracketed(rf"{within} : {self.math(args[0])} \ge 0", "{}")
        if kind in (RankedQuantile, RankedTurnover):
            ranges = [
                rf"{self.flat(i)} = {self.flat(a)} \dots {self.flat(b)}"
                for i, a, b in zip(*[iter(args[2:])] * 3, strict=True)
            ]
            return self._call(rf"\operatorname{{{kind.__name__}}}", [self.math(args[0]), self.math(args[1]), *ranges])
        if kind.__name__ in ("E", "Var", "P"):
            return rf"\operatorname{{{kind.__name__}}}" + self._bracketed(r" \mid ".join(map(self.math, args)), "[]")
        if args:
            return self._call(rf"\operatorname{{{kind.__name__.replace('_', ' ')}}}", map(self.math, args))
        return str(sympy.latex(expression))
