"""What a quadrature or a sample could pass over: an event of no chance, a far tail, a narrow peak."""

import math

import pytest

import casegen
from casegen._api.evaluations import numerical_note
from tests.helpers import model

UNIT = {"x": "uniform(0, 1)", "y": "uniform(0, 1)"}
WAITS = {"x": "exponential(1)", "y": "uniform(0, 1)"}
PEAK = "(x^2 - 0.74*x + 0.1369)"  # (x - 0.37)^2, multiplied out

ROWS = {
    "a conditional chance of zero": ("P(hypot(x, y) <= 0.25 | y > 0.5)", UNIT, 0),
    "a far tail": ("E(x | x >= 30)", WAITS, 31),
    "a far tail on an outer axis": ("E(x + y | x >= 100)", WAITS, 101.5),
    "a far kink": ("E(max(x - 40, 0))*exp(40)", WAITS, 1),
    "a narrow peak": (f"E(sqrt(x) + exp(-1e8*{PEAK}))", UNIT, 2 / 3 + math.sqrt(math.pi) / 1e4),
    "one with another base": (f"E(sqrt(x) + 2^(-1e8*{PEAK}))", UNIT, 2 / 3 + math.sqrt(math.pi / math.log(2)) / 1e4),
    "a range of no width": ("E(largest(2, floor(2*x) + y))", {"x": "uniform(0, 1)", "y": "triangular(1, 1, 1)"}, 1.75),
    "unequal chances": ("E(distinct(8, min(i, 3)))", {"i": "integers(1, 4)"}, 2.795867919921875),
    # Two draws differ with the chance 1 - (1/16 + 1/16 + 1/4).
    "their variance": ("Var(distinct(2, min(i, 3)))", {"i": "integers(1, 4)"}, 5 / 8 * 3 / 8),
}


@pytest.mark.parametrize(("quantity", "variables", "value"), ROWS.values(), ids=ROWS)
def test_the_value_has_twelve_digits(quantity, variables, value):
    found = model("c", variables, Q=quantity).evaluate_with_error("Q")
    assert found.value == pytest.approx(value, rel=1e-12, abs=1e-12)
    assert found.error < 1e-11 * (1 + value)


def test_an_infinite_density_gets_no_number():
    with pytest.raises(casegen.CasegenError, match="infinite here"):
        model("c", UNIT, Q="pdf(x^2, 0)").evaluate("Q")


def test_an_error_that_is_an_estimate_says_so():
    rack = model("c", UNIT, integrated="E(hypot(x, y))", closed="sqrt(E(x))")
    assert "estimated" in numerical_note(rack.evaluate_with_error("integrated")._found)
    assert "at most" in numerical_note(rack.evaluate_with_error("closed")._found)
