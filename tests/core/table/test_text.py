"""Formulas as text: in the model's order, and such that SymPy and the parser read them back."""

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from casegen._core.algebra.formula import fold
from casegen._core.syntax.operations import OPERATIONS, Sort
from casegen._core.syntax.parser import parse
from casegen._core.table.symbolic.from_sympy import formula_of
from casegen._core.table.symbolic.operations import BUILDERS
from casegen._core.table.symbolic.text import ModelPrinter, TextPrinter
from tests.helpers import built_in, expression, model

ORDER = ("l", "w", "h")
_LEAVES = st.sampled_from([*sympy.symbols(ORDER), *map(sympy.Rational, ("2", "-3", "1/2", "-5/7"))])
_FORMULAS = st.recursive(
    _LEAVES,
    lambda inner: st.one_of(
        st.builds(sympy.Add, inner, inner),
        st.builds(sympy.Mul, inner, inner),
        st.builds(sympy.Pow, inner, st.integers(-2, 3)),
    ),
    max_leaves=10,
).filter(lambda formula: not formula.has(sympy.zoo, sympy.nan))


@given(_FORMULAS)
def test_text_reads_back(formula):
    assert fold(parse(ModelPrinter(ORDER).text(formula))) == formula_of(formula)


@pytest.mark.parametrize(
    "text",
    [
        "l/2 + h**3/(24*l*w)",  # whole terms before fractions
        "h - l - w",  # a positive term first
        "1 - (l + w - h)**3/(6*l*w*h)",  # a number before a power of a bracket
        "Max(l + w, h)",  # the arguments of a kink
        "2*sqrt(l/h)/3",  # a square root
        "(l/h)**(1/3)",  # another root
        "-1/(l + h)**2",  # a leading minus
        "l**(-w)",  # a negative exponent
    ],
)
def test_terms_and_factors_follow_the_model(text):
    assert TextPrinter(ORDER).text(expression(text)) == text


def test_a_table_is_printed_in_the_order_of_its_parameters():
    assert "(l + w + h)/2 + h**3/(24*l*w)" in built_in("live-cube").derive("ET").format("json")
    backwards = model("h w l", {"x": "uniform(0, l)"}, R="E(2*x) + w*h*l - w - h")
    assert "h*w*l - h - w + l" in backwards.derive("R").format()


def test_every_operation_has_a_sympy_counterpart():
    assert BUILDERS.keys() == {name for name, operation in OPERATIONS.items() if operation.sort is not Sort.LEAF}


def test_no_case_gains_a_pole_that_its_value_does_not_have():
    for case in built_in("live-cube").derive("F").cases:
        formula = case.formulas["F"]
        printed = {power.base for power in formula.atoms(sympy.Pow) if power.exp < 0}
        assert {symbol.name for symbol in printed} == formula_of(formula).denominator.names
