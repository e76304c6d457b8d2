"""Models with jumps, poles and kinks inside sums. Each stands for a kind of input that is easy to get wrong."""

import pytest

import casegen
from tests.helpers import model

XY = {"x": "uniform(0, l)", "y": "uniform(0, h)"}
INDICES = {"x": "integers(1, 3)", "y": "integers(1, 3)"}


@pytest.mark.parametrize(
    ("variables", "result", "point", "value"),
    [
        (XY, "turnover(if(2 <= h, y/l, x), 1)", {"l": 4, "h": 2}, 1 / 4),  # a ranked time that a parameter chooses
        (XY, "quantile(if(h < 1, x, y), 1/2)", {"l": 4, "h": 1}, 1 / 2),  # the same in a quantile, on the wall
        # Parameters as divisors in a comparison.
        (XY, "P(if(y <= x, y, l)/l + 2c/l <= c)", {"l": 4, "h": 4, "c": 2}, 1),
        (XY, "P(1/c <= c)", {"c": 1}, 1),  # a curved wall with nothing random
        (XY, "P(min(h/(l - h), l/2) <= c)", {"l": 3, "h": 1, "c": 0.6}, 1),  # a divisor that changes sign
        (XY, "E(if(x/c <= x, 1, y))", {"l": 1, "h": 4, "c": 0.5}, 2),  # a factor of the margin changes sign
        (XY, "E((c - x)*max(x/(l - h), c))", {"l": 2, "h": 1, "c": 0}, -4 / 3),  # a slope that changes sign
        (XY, "E((y - x)/c)", {"l": 2, "h": 1, "c": 1}, -1 / 2),  # a divisor outside every kink
        (XY, "pdf(x + c, c)", {"l": 4, "c": 1}, 1 / 4),  # a density at its lower end
        # A range with no end, as a limit.
        ({"x": "uniform(0, l)", "y": "uniform(0, l/c)"}, "P(x + y <= h)", {"l": 1, "h": 1, "c": 0}, 0),
        (INDICES, "E(abs(max(x, c) - abs(l - y))^2)", {"l": 0, "c": 0}, 4 / 3),  # indices in nested kinks
        (INDICES, "E(max(x, y))", {}, 22 / 9),  # indices, and no parameter
    ],
)
def test_the_table_is_verified_and_has_the_right_value(variables, result, point, value):
    awkward = model("l h c", variables, R=result)
    verification = awkward.verify("R")
    assert verification.passed, verification
    assert awkward.evaluate("R", **point) == pytest.approx(value) == awkward.function("R")(**point)


@pytest.mark.parametrize(("time", "median"), [("max(c*max(x, 1), 2x)", 3), ("E(abs(l - y))", 3 / 2)])
def test_critical_times_behind_bent_walls_are_refused_but_still_evaluate(time, median):
    bent = model("l h c", XY, R=f"quantile({time}, 1/2)", mean=f"E({time})")
    with pytest.raises(casegen.CasegenError, match="not flat"):
        bent.derive("R")
    assert bent.evaluate("R", l=2, h=1, c=3) == median
    assert "mean" in bent.explain("mean").format()


def test_a_choice_on_a_range_of_one_point():
    nested = model("l", INDICES | {"x": "uniform(1, 1)"}, R="Var(max(if(0 <= x, y, 2), l))")
    assert nested.verify().passed and nested.evaluate("R", l=0) == pytest.approx(2 / 3)
