"""Widths decide how a formula is written, so a tie must not hang on how a version of Python adds floats."""

from fractions import Fraction
from random import Random

from casegen._core.table.symbolic.compact import Term
from casegen._output.latex.widths import width_of


def test_the_cost_of_a_bracket_does_not_depend_on_the_order_of_its_terms():
    random = Random(0)
    terms = [Term(Fraction(random.randint(1, 99)), (("h", k), ("w", random.randint(1, 3)))) for k in range(1, 30)]
    brackets = [tuple(random.sample(terms, len(terms))) for _ in range(50)]
    assert len({Term(Fraction(1), ((bracket, 1),)).cost for bracket in brackets}) == 1


def test_the_width_of_a_formula_does_not_depend_on_the_order_of_its_characters():
    random, latex = Random(0), "3 h w (2 l - t + m) + 12 H (l + w) - 5 b"
    assert len({width_of("".join(random.sample(latex, len(latex)))) for _ in range(50)}) == 1
