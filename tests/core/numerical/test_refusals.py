"""What has no value is an error and never a number."""

import pytest

import casegen
from tests.helpers import model


@pytest.mark.parametrize(
    "text",
    [
        # Poles at an end, even if two of them seem to cancel.
        "E(1/x)",
        "E(1/x^2)",
        "E(1/x - 1/y)",
        # Poles inside the range: with two signs, very faint, or not written as a division.
        "E(1/(x - 0.3))",
        "E(1 + 0.000001/abs(x - 0.3))",
        "E(tan(2*x))",
        # Along a line, and in a corner.
        "E(1/abs(x - y))",
        "E(1/(x^2 + y^2))",
        # Growth that outruns an exponential tail, or just matches it.
        "E(exp(p))",
        "E(exp(p/2))",
        # One infinite outcome of a discrete variable.
        "E(1/(i - 1))",
        "E(log(i - 1))",
        # The mean is finite, but that of the square is not.
        "Var(1/sqrt(x))",
        # Too many variables for a quadrature: on a face, in a corner, and along a plane.
        "E(max(x*y, z*u, v*w, 0.000001/x))",
        "E(1/(x*x + y*y + z*z + x*y*z)^2)",
        "E(hypot(x*z, y*u)/abs(x - y))",
        # Of several draws.
        "E(largest(3, 1/x))",
        "E(1/smallest(2, abs(x - y)))",
        "E(exp(largest(3, p)))",
        # The square of a demand's weight.
        "Var(demand(x, 0.139))",
    ],
)
def test_a_divergent_mean(numerically, text):
    with pytest.raises(casegen.CasegenError, match="infinite"):
        numerically(text, rough=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("E(sqrt(x - 0.001))", r"'sqrt\(x - 0.001\)' has a root of a negative number"),
        ("E(sqrt(x + y + z + u + v - 0.001)*w)", "root of a negative number"),
        ("E(sqrt(hypot(x - 0.3, y - 0.6, z - 0.7) - 0.001))", "root of a negative number"),
        ("P(log(x - 0.0000001) <= y)", "logarithm of a negative number"),
        ("E(sqrt(largest(50, x) - 0.001))", "root of a negative number"),
        ("E(move(x - u, 1, 1))", "negative distance"),
        ("E(short)", "integrates to 0.632"),
        ("E(wavy)", "negative on part of its range"),
        ("E(back)", "must not run backwards"),
        ("quantile(p + x^2, 1)", "no greatest value"),
        ("pdf(max(x^2, 0.5), 0.7)", "no density"),
        ("pdf(sqrt(i), 2)", "no density"),
    ],
)
def test_no_real_value(numerically, text, cause):
    with pytest.raises(casegen.CasegenError, match=cause):
        numerically(text)


def test_an_impossible_condition_leaves_a_mean_undefined(numerically):
    assert numerically("E(x | hypot(x, y) > 2)") is None


@pytest.mark.parametrize("count", [0, 2.5])  # not positive; not whole
def test_a_number_of_draws_is_whole_and_positive(count):
    with pytest.raises(casegen.CasegenError, match=f"n counts draws, so it must be a whole number.*n={count}"):
        model("n", {"x": "uniform(0, 1)"}, Q="E(largest(n, x))").evaluate("Q", n=count)


def test_an_assumption_is_judged_where_a_range_is_a_point():
    with pytest.raises(casegen.CasegenError, match="rate\\*ES < 1"):
        casegen.load("queue").evaluate("EW", l=1, h=0, c=1, rate=0.6)


def test_the_error_of_a_given_value_is_carried_through():
    value = model("a", {"x": "uniform(0, a)"}, Q="E(x)")._system.evaluate("Q", {"a": "sqrt(2)"})
    assert (value.number - value.error) ** 2 * 2 < 1 < (value.number + value.error) ** 2 * 2
    assert value.error < 1e-100
