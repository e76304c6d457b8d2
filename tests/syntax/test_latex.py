from contextlib import suppress

import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from casegen import CasegenError
from casegen._emit.latex_math import LatexPrinter
from casegen._syntax.latex import parse_latex, spellings_of
from casegen._syntax.printer import to_text
from tests.helpers import expression

NAMES = ["l", "w", "b1", "rho", "th"]
SPELLINGS = [{spelling: name for name in NAMES for spelling in spellings_of(name)}]
PIECES = [*"lwd12.,;{}()[]^_+-/|&=<' ", "if", r"\\", r"\frac", r"\sqrt", r"\max", r"\left", r"\right", r"\sum", r"\int"]
PIECES += [r"\begin{cases}", r"\end{cases}", r"\begin{array}", r"\end{array}", r"\{", r"\}", "otherwise"]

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


@settings(max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map(" ".join), st.booleans())
def test_any_text_gives_a_tree_or_a_clean_error(text, is_condition):
    with suppress(CasegenError):
        assert parse_latex(text, SPELLINGS, is_condition).op
