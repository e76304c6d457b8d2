from contextlib import suppress

import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from casegen import CasegenError
from casegen._check.latex_reader.formulas import parse_latex, spellings_of
from casegen._core.algebra.formula import fold
from casegen._core.syntax.parser import parse
from casegen._core.syntax.printer import to_text
from casegen._output.latex.math import LatexPrinter
from tests.helpers import expression

NAMES = ["l", "w", "b1", "rho", "th"]
SPELLINGS = [{spelling: name for name in NAMES for spelling in spellings_of(name)}]
PIECES = [*"lwd12.,;{}()[]^_+-/|&=<' ", "if", r"\\", r"\frac", r"\sqrt", r"\max", r"\left", r"\right", r"\sum", r"\int"]
PIECES += [r"\begin{cases}", r"\end{cases}", r"\begin{array}", r"\end{array}", r"\{", r"\}", "otherwise"]
PIECES += [r"\over", r"\boxed", r"\underbrace", r"\in", r"\lceil", r"\ln", r"\bar", r"\color", "E", "!", "e", "%"]

leaves = st.sampled_from(sympy.symbols(NAMES)) | st.fractions(-30, 30, max_denominator=12).map(sympy.Rational)
formulas = st.recursive(
    leaves,
    lambda inner: (
        st.builds(sympy.Add, inner, inner)
        | st.builds(sympy.Mul, inner, inner)
        | st.builds(sympy.Pow, inner, st.sampled_from([2, 3, -1, -2]))
    ),
    max_leaves=10,
)


@settings(max_examples=150)
@given(formulas)
def test_a_formula_survives_printing_and_parsing(formula):
    assume(not formula.has(sympy.zoo, sympy.nan))
    assert sympy.cancel(expression(to_text(parse_latex(LatexPrinter().math(formula), SPELLINGS))) - formula) == 0


@pytest.mark.parametrize(
    ("latex", "plain"),
    [
        (r"-745058059\allowbreak 6923828125", "-7450580596923828125"),  # a break in a long number
        (r"\frac{l}{2\,880 w}", "l/(2880*w)"),  # thousands after a thin space
        (r"1~000~000.5 l", "1000000.5*l"),  # thousands after ties
        (r"0.874\,46", "0.87446"),  # decimals in groups
        (r"1 2 l w", "12*l*w"),  # TeX prints no plain space
        (r"l^2 3 + \frac 1 2 3 + b1 2", "3*l**2 + 3/2 + 2*b1"),  # an argument or a name ends before the next digit
    ],
)
def test_digits_that_print_as_one_number_are_one(latex, plain):
    assert expression(to_text(parse_latex(latex, SPELLINGS))) == expression(plain)


@pytest.mark.parametrize(
    ("latex", "plain"),
    [
        (r"{l + 1 \over w} + \nicefrac{1}{2} + \sfrac12", "(l + 1)/w + 1/2 + 1/2"),  # other fractions
        (r"\frac{l^23}{9} + l^\frac12 + l^-1", "l^2*3/9 + l^(1/2) + l^(-1)"),  # arguments without braces
        (r"(l - w)^+ + [l - w]_+^2", "max(l - w, 0) + max(l - w, 0)^2"),  # the positive part
        # ceilings, floors and binomials
        (r"\lceil l \rceil \left\lfloor w \right\rfloor \dbinom{l}{2}", "ceil(l)*floor(w)*binomial(l, 2)"),
        (r"2\boxed{\ell + w} + \underbrace{l - w}_{\text{a = b}}", "2*(l + w) + (l - w)"),  # a frame or a brace groups
        (r"0{,}5 l + 1{,}000{,}000 + 5\%", "0.5*l + 1000000 + 5/100"),  # a decimal comma, thousands and per cent
        ("l % + 1\n + w", "l + w"),  # a comment
        # colours and spaces print nothing
        (r"l {\color{red} - w} {}+ \textcolor{blue}{th} \phantom{+ 1} \hspace*{1em} \mkern3mu", "l - w + th"),
        (r"\sin^2(l) + \ln 2 - \exp\left(w\right) e^{-l}", "sin(l)^2 + log(2) - exp(w)*exp(-l)"),  # functions
        # bars, a variant letter and a cube root
        (r"\max{(l, w)} \lvert l - \varrho \rvert \sqrt[3]{b_1}", "max(l, w)*abs(l - rho)*b1^(1/3)"),
        (r"l \mathbf{1}_{\{l \le w\}}", "l*1*if(l <= w, 1, 0)"),  # an indicator
        # a conditional mean and a probability
        (r"\mathbb{E}[l \mid w < 1] + \Pr(l \le w)", "E(l | w < 1) + P(l <= w)"),
        (r"x \approx 2\frac{1}{4}", "2 + 1/4"),  # a mixed number
        (r"25.5\,\mathrm{s}", "25.5"),  # a unit
    ],
)
def test_what_tex_and_the_usual_packages_read(latex, plain):
    assert fold(parse_latex(latex, SPELLINGS)) == fold(parse(plain))


@pytest.mark.parametrize(
    "latex",
    [
        r"2\,3 l",  # a thin space, but no group of three
        r"2 \quad 300",  # a group of three, but a wide space
        r"2 \\ 3",  # a line break
        "1.5 2.5",  # two decimal points
        "0 . 5 l",  # a decimal point or a product
    ],
)
def test_numbers_side_by_side_are_not_guessed_to_be_a_product(latex):
    with pytest.raises(CasegenError, match=r"at character .* use \*"):
        parse_latex(latex, SPELLINGS)


@settings(max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map(" ".join))
def test_any_text_gives_a_tree_or_a_clean_error(text):
    with suppress(CasegenError):
        assert parse_latex(text, SPELLINGS).op
