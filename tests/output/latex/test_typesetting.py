import re
from itertools import product
from random import Random

import pytest
import sympy
from sympy import Le, Lt, Max, Piecewise

from casegen._output.content.blocks import DisplayedEquation, Grid
from casegen._output.content.chains import chained
from casegen._output.content.notation import Notation
from casegen._output.documents.document import Document
from casegen._output.latex.math import LatexPrinter, alternatives, portable_latex
from casegen._output.latex.widths import lines_of, width_of
from casegen._output.text.markdown import markdown_math
from tests.helpers import built_in, compile_latex

l, w, h, b = NAMES = sympy.symbols("l w h b")
NOTATION = Notation(("l", "w", "h", "b"))


def formulas_of(name, quantity):
    return [case.formulas[quantity] for case in built_in(name).derive(quantity).cases]


def test_terms_follow_the_model_and_a_positive_one_leads():
    assert portable_latex(h + w + l, NOTATION) == "l + w + h"
    assert portable_latex(Max(b - l - w, 0) ** 3 / (6 * h * l * w), NOTATION) == r"\frac{(b - l - w)_{+}^{3}}{6 l w h}"


def test_conditions_are_chained():
    (chain,) = chained([b <= 2 * h, b <= l, w <= b], NOTATION)
    assert portable_latex(chain, NOTATION) == r"w \le b \le \min(2 h, l)"


def test_chains_say_exactly_what_the_conditions_do():
    random, sides = Random(0), [*NAMES, 2 * h, l + w, sympy.Integer(1)]
    for _ in range(300):
        conditions = {random.choice([Le, Le, Lt])(*random.sample(sides, 2), evaluate=False) for _ in range(6)}
        found = [relation for chain in chained(sorted(conditions, key=str), NOTATION) for relation in chain.relations]
        assert set(found) == conditions and len(found) == len(conditions)


def test_nested_choices_keep_their_meaning_as_one_list():
    inner = Piecewise((1, w <= h), (2, True))
    choice = sympy.Basic.__new__(Piecewise, *Piecewise((b, l <= w), (3, h <= l), (4, True)).xreplace({b: inner}).args)
    for values in product(range(3), repeat=3):
        point = dict(zip(NAMES, values, strict=False))
        first = next(value for value, tests in alternatives(choice) if all(test.subs(point) for test in tests))
        assert first == choice.subs(point)


@pytest.mark.parametrize(
    ("spelling", "square"),
    [
        ("E[T_1]", "E[T_1]^{2} w"),  # closed by its own bracket
        ("T^1", "(T^1)^{2} w"),  # TeX refuses two superscripts
        ("T'", "(T')^{2} w"),  # a prime is one too
        ("a + b", "(a + b)^{2} w"),  # the power is of the whole sum
    ],
)
def test_a_symbol_keeps_its_meaning_inside_a_formula(spelling, square):
    assert portable_latex(l**2 * w, Notation(("l", "w"), {"l": spelling})).replace(r"\,", " ") == square


def test_markdown_has_nothing_that_github_acts_on_or_bans():
    odd = Notation((), {"l": r"\operatorname{E}[T_1|x]", "w": r"w^*\,\{a\}", "h": r"h_{<}"})
    formulas = [*formulas_of("unit-load", "ESC_discrete"), *formulas_of("flow-rack", "ERC"), sympy.Symbol("_é")]
    formulas += [Piecewise((l * w, h < b), (abs(b), True)), sympy.Function("E")(l, w < h)]
    formulas += sympy.symbols("_face last_ phantom unicode_1")
    for latex in (markdown_math(formula, odd) for formula in formulas):
        assert not re.search(r"operatorname|phantom|unicode|\\[^A-Za-z]|[*<>|\[\]`~&]|\S_|_\S|^\$ | \$$", latex), latex


def test_estimated_widths_are_a_little_above_those_that_tex_finds(tmp_path):
    formulas = [*formulas_of("live-cube-two-class", "ET2")[::3], *formulas_of("unit-load-accel", "ESC")]
    texts = [LatexPrinter().math(formula) for formula in formulas]
    boxes = "".join(rf"\sbox0{{$\displaystyle {text}$}}\typeout{{width \the\wd0}}" + "\n" for text in texts)
    source = r"\documentclass{article}\usepackage{lmodern,amsmath}\begin{document}\small " + boxes + r"x\end{document}"
    (tmp_path / "widths.tex").write_text(source, encoding="utf-8")
    compile_latex(tmp_path / "widths.tex")
    found = re.findall(r"width ([\d.]+)pt", (tmp_path / "widths.log").read_text(encoding="latin-1"))
    for text, points in zip(texts, found, strict=True):
        assert 1 <= 9.25 * width_of(text) / float(points) <= 1.12, text


def test_lines_fit_and_lose_nothing():
    for formula, room in product(formulas_of("live-cube-two-class", "ET2"), (16, 25)):
        latex = LatexPrinter().math(sympy.numer(formula))
        lines = lines_of(latex, room)
        assert max(map(width_of, lines)) <= room
        rejoined = "".join(line.removeprefix("{}") for line in lines)
        assert rejoined.replace(r" \times", r"\*") == latex


def test_every_function_is_typeset_and_compiles(tmp_path):
    t = sympy.Symbol("t")
    smooth = sympy.exp(-l) * sympy.log(w) + sympy.pi * sympy.tan(h) ** 2 + sympy.atan(b) * sympy.binomial(l, w)
    rough = sympy.floor(l / w) ** 2 + sympy.ceiling(h) + sympy.Integral((1 - t / l) ** b, (t, 0, l))
    blocks = [DisplayedEquation(l, smooth), DisplayedEquation(w, rough), Grid(["a"], [[smooth + rough]])]
    (tmp_path / "a.tex").write_text(Document("A", blocks, NOTATION).format("latex"), encoding="utf-8")
    compile_latex(tmp_path / "a.tex")
    assert r"\ln(w)" in portable_latex(smooth) and r"\lceil h\rceil" in portable_latex(rough)
