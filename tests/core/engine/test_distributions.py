"""Triangular, exponential and dependent variables, roots, and functions of parameters. Values are worked by hand."""

import pytest

import casegen
from tests.helpers import formula_at, model, same

FLOOR = {"x": "triangular(0, 0, a)", "y": "uniform(0, b*(1 - x/a))"}
NESTED = {"x": "uniform(0, a)", "y": "uniform(0, x)", "z": "uniform(y, x)"}


@pytest.mark.parametrize(
    ("variables", "quantity", "formula"),
    [
        ({"x": "triangular(0, a, a + b)"}, "Var(x)", "(a**2 + a*b + b**2)/18"),  # a mode inside
        ({"x": "triangular(0, a, a)"}, "E(x)", "2*a/3"),  # a mode at the end
        ({"x": "exponential(a)"}, "E(x^3 + b)", "6*a**3 + b"),  # a moment of an exponential
        ({"x": "uniform(0, a)", "y": "exponential(x)"}, "Var(y)", "5*a**2/12"),  # a random mean
        (NESTED, "E(z)", "3*a/8"),  # nested ranges
        (NESTED, "Cov(x, y)", "a**2/24"),  # their covariance
        # A moving range of fixed width, in a kink.
        ({"x": "uniform(0, a)", "y": "uniform(x, x + b)"}, "E(abs(y - x - b/2))", "b/4"),
        ({"x": "uniform(0, a)", "y": "density(2*y/x^2, 0, x)"}, "E(y)", "a/3"),  # a density in an earlier variable
        (FLOOR, "E(x + y)", "(a + b)/3"),  # a floor that is no rectangle
        (FLOOR, "P(x <= y)", "b/(a + b)"),  # a kink on it
        ({"i": "integers(1, a)", "j": "integers(1, i)"}, "E(j)", "(a + 3)/4"),  # nested indices
        ({"u": "density(2*u/a, 0, sqrt(a))"}, "E(u^2)", "a/2"),  # a root as a bound
        ({"x": "uniform(0, 1)"}, "E(x)*sqrt((b - a)^4)", "(b - a)**2/2"),  # a root that needs no sign
        ({"x": "uniform(0, 1)"}, "sqrt(4*(b - a)^2)", "2*(a - b)"),  # a root that needs one
    ],
)
def test_closed_forms(variables, quantity, formula):
    rack = model("a b", variables, R=quantity)
    assert same(formula_at(rack.derive("R"), a=3, b=2), formula)


def test_a_function_of_parameters_stays_in_the_formula():
    rack = model("a b", {"x": "uniform(0, a)"}, R="E(x*exp(b) + pi*floor(b))")
    assert {str(part) for part in formula_at(rack.derive("R")).args} == {"a*exp(b)/2", "pi*floor(b)"}


@pytest.mark.parametrize(("mode", "density"), [(0, 2), (0.5, 0), (1, 0)])
def test_a_triangle_whose_mode_is_at_an_end(mode, density):
    rack = model("c t", {"x": "triangular(0, c, 1)"}, R="pdf(x, t)")
    assert rack.evaluate("R", c=mode, t=0) == rack.function("R")(c=mode, t=0) == density


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"x": "triangular(0, a, 1)"}, "mode inside"),
        ({"u": "uniform(0, a)", "x": "uniform(u, 1)"}, "must not run backwards"),
        ({"u": "uniform(0, a)", "x": "density(x/u^2, 0, u)"}, "integrates to 1/2"),
    ],
)
def test_a_law_that_makes_no_sense_is_refused(variables, cause):
    with pytest.raises(casegen.CasegenError, match=cause):
        model("a", variables, R="E(x)").evaluate("R", a=2)


def test_a_queue_is_stable_only_below_full_load():
    queue, point = casegen.load("queue"), {"l": 1, "h": 0, "c": 1}  # the cycle is uniform from 1 to 3
    assert queue.evaluate("EW", rate=0.25, **point) == pytest.approx(0.25 * 13 / 3)
    for overloaded in (point | {"rate": 0.6}, {"l": 1, "h": 1, "c": "2/3", "rate": 0.5}):
        with pytest.raises(casegen.CasegenError, match="rate\\*ES < 1"):
            queue.evaluate("EW", **overloaded)
