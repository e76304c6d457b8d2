from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from casegen import CasegenError, LimitError
from casegen._core.algebra.formula import fold
from casegen._core.algebra.values.evaluator import value_at
from casegen._core.syntax.parser import parse
from casegen._core.syntax.printer import to_text
from tests.helpers import model

POINT = {"a": Fraction(3), "b": Fraction(5), "lambda": Fraction(7)}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2a", 6),  # a product with no sign
        ("2a^2", 18),  # a power binds tighter than that
        ("-a^2", -9),  # and than a minus
        ("2^-1", Fraction(1, 2)),  # a signed exponent
        ("2**3**2", 512),  # powers group from the right
        ("a(b + 1)^2", 108),  # a name before a bracket is no call
        ("a - b - 1", -3),  # differences group from the left
        ("a/b/2", Fraction(3, 10)),  # so do quotients
        ("a/(2b)", Fraction(3, 10)),  # a bracket as the divisor
        ("0.1 + 1e-1", Fraction(1, 5)),  # decimals are exact
        ("lambda − a × b", -8),  # a Python keyword, and typeset signs
        ("a²\u00a0+ ½b", Fraction(23, 2)),  # a superscript, a hard space and a fraction sign
        ("1½a", Fraction(9, 2)),  # a mixed number
        ("sqrt(9/4)", Fraction(3, 2)),  # an exact root
        ("if(a < b ≤ 5 and not a ≥ 4, 1, 2)", 1),  # a chain of comparisons
        ("if(a > b or b > 9, 1, 2)", 2),  # or
    ],
)
def test_reads_as_a_person_would(text, value):
    assert value_at(fold(parse(text)), POINT).number == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("max(a, b", "closing bracket"),
        ("a + * b", "character 5"),
        ("a/2b", "ambiguous"),
        ("0,5*a", "decimals with a point"),
        ("a = b", "compare with"),
        ("foo(a, b)", "unknown function 'foo'"),
        ("hypto(a, b)", "did you mean 'hypot'"),
        ("E(|a - b|)", r"write abs\(x\)"),
        ("2*|a|", r"write abs\(x\)"),
        ("1 1/3*a", r"\(1 \+ 1/3\) for a mixed number, or 1\*1/3 for a product"),
        ("move(a, b)", "takes 3 or 4 arguments"),
        ("max(a | b)", "take something after"),
        ("abs(a, b)", "takes 1 argument"),
        ("__import__('os')", "unexpected"),
    ],
)
def test_syntax_errors_name_the_cause(text, cause):
    with pytest.raises(CasegenError, match=cause):
        parse(text)


@pytest.mark.parametrize(
    "text", ["-" * 500 + "a", "1e999999999", "9" * 400, "a+" * 20_000 + "a", "9^9^9", "((a+b)^90)^90", "a^101"]
)
def test_input_past_a_limit_is_refused(text):
    with pytest.raises(LimitError, match="limit"):
        model("a b", {}, R=text).derive("R")


def _compound(inner):
    templates = ["{} + {}", "{} - {}", "({})*({})", "({})/({})", "-({})^2*{}", "max({}, {})", "if({} <= {}, a, 2b)"]
    return st.builds(str.format, st.sampled_from(templates), inner, inner)


@given(st.recursive(st.sampled_from(["a", "b", "lambda", "2", "0.25"]), _compound, max_leaves=8))
def test_printing_and_parsing_keep_the_value(text):
    tree = parse(text)
    assert value_at(fold(parse(to_text(tree))), POINT) == value_at(fold(tree), POINT)
