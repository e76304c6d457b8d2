"""Where walls meet or a range shrinks to a point, every case that holds there must be right."""

from fractions import Fraction

import pytest

from casegen._core.table.table import case_value, cases_at, table_value
from tests.helpers import model

TRIANGLE = {"x": "density(if(x < c, 2*(x-a)/((b-a)*(c-a)), 2*(b-x)/((b-a)*(b-c))), a, b)"}
SPAN = {"x": "uniform(a, b)"}
SHIFTED = {"x": "uniform(0, a)", "y": "uniform(0, b)"}
RELAY = {"x": "uniform(a, b)", "y": "uniform(c, t)"}


@pytest.mark.parametrize(
    ("variables", "assume", "result", "point", "expected"),
    [
        (TRIANGLE, ["a <= c <= b"], "pdf(x, t)", (0, 1, 0, 0), 2),  # the mode at the lower end
        (TRIANGLE, ["a <= c <= b"], "pdf(x, t)", (1, 3, 1, 1), 1),  # the same away from zero
        (TRIANGLE, ["a <= c <= b"], "pdf(x, t)", (0, 1, 1, 1), 0),  # the mode at the upper end
        ({"x": "triangular(a, c, b)"}, [], "pdf(x, t)", (0, 1, 0, 0), 2),  # the built-in triangle
        # A range of no width, with each comparison.
        (SPAN, [], "P(x <= t)", (2, 2, 0, 2), 1),
        (SPAN, [], "P(x < t)", (2, 2, 0, 2), 0),
        (SPAN, [], "P(x >= t)", (2, 2, 0, 2), 1),
        (SPAN, [], "P(x > t)", (2, 2, 0, 2), 0),
        (SPAN, [], "E(if(x <= t, c, 2*c))", (2, 2, 3, 2), 3),  # the same inside an if
        (SHIFTED, [], "P(x + y + c <= t)", (0, 0, 2, 2), 1),  # two ranges of no width
        (SHIFTED, [], "P(max(x + c, y) <= t)", (0, 4, 2, 2), Fraction(1, 2)),  # one, inside a max
        (SHIFTED, [], "pdf(x + y + c, t)", (0, 4, 2, 2), Fraction(1, 4)),  # a density at its lower end
        (SHIFTED, [], "pdf(x + y + c, t)", (0, 4, 2, 6), 0),  # at its upper end
        (SHIFTED, [], "pdf(x + y, t)", (0, 4, 0, 0), Fraction(1, 4)),  # at zero
        (SHIFTED, [], "P(x/c + 1 <= t)", (0, 0, 2, 1), 1),  # a parameter as a divisor
        (SHIFTED, [], "P(if(y <= x, y, a)/a + 2*c/a <= c)", (2, 0, 1, 0), 1),  # a divisor and an if
        (SHIFTED, [], "E(if(x/c <= x, 1, y))", (2, 3, 1, 0), 1),  # a margin that vanishes for every x
        (SHIFTED, [], "P(min(b/(a - b), a/2) <= c)", (5, 1, Fraction(1, 4), 0), 1),  # a curved wall with nothing random
        # A density of a kink, with y constant.
        ({"x": "uniform(0, c)", "y": "uniform(a, b)"}, [], "pdf(min(x + y, 2*x), t)", (0, 0, 1, 0), 1),
        # The same at its upper end.
        ({"x": "uniform(0, c)", "y": "uniform(a, b)"}, [], "pdf(min(x + y, 2*x), t)", (1, 2, 1, 2), 0),
        (SHIFTED, [], "E(max(abs(x/c - (x + c)), 4*x))", (1, 0, 1, 0), Fraction(17, 8)),  # a slope that vanishes
        (RELAY, [], "P(x <= y)", (1, 1, 1, 1), 1),  # two equal constants, weakly
        (RELAY, [], "P(x < y)", (1, 1, 1, 1), 0),  # and strictly
    ],
)
def test_a_corner_has_the_value_of_the_constant(variables, assume, result, point, expected):
    system = model("a b c t", variables, assume, R=result)
    table = system.derive("R")
    at = {name: Fraction(value) for name, value in zip("abct", point, strict=True) if name in table.parameters}
    assert system.evaluate_exact("R", **at) == expected
    assert table_value(table, "R", at).number == expected
    values = [case_value(case, "R", at) for case in cases_at(table, at)]
    assert {value.number for value in values if value is not None} == {expected}
    assert system.function("R")(**{name: float(value) for name, value in at.items()}) == expected


def test_walls_stay_weak_where_no_corner_needs_otherwise():
    table = model("a b t", SHIFTED, R="P(x + y <= t)").derive("R")
    assert {condition.rel_op for case in table.cases for condition in case.conditions} == {"<="}


@pytest.mark.parametrize(
    ("result", "point", "expected"),
    [
        ("A*(1 - (1 - 1/A)^n)", {"A": 1, "n": 3}, 1),  # the base of a power is zero
        ("sqrt(A - n)", {"A": 2, "n": 2}, 0),  # a root of zero
        ("E(x | x + n <= A)", {"A": 2, "n": 2}, 0),  # an event shrinks to a point
    ],
)
def test_a_wall_beside_an_undefined_case_belongs_to_the_defined_one(result, point, expected):
    table = model("A n", {"x": "uniform(0, 1)"}, R=result).derive("R")
    at = {name: Fraction(value) for name, value in point.items()}
    (case,) = cases_at(table, at)
    assert case_value(case, "R", at).number == expected


@pytest.mark.parametrize("result", ["P(x < t)", "P(x >= t)"])
def test_a_case_that_is_alone_at_a_corner_gives_no_wrong_value(result):
    table = model("a t", {"x": "uniform(0, a)"}, R=result).derive("R")
    assert table_value(table, "R", {"a": Fraction(0), "t": Fraction(0)}) is None
    assert table_value(table, "R", {"a": Fraction(1), "t": Fraction(1)}).number == (result == "P(x < t)")
