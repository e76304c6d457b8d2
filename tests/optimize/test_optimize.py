import json

import numpy as np
import pytest
import sympy

import casegen
from tests.helpers import built_in, model

UNIT = "l*w*h = 1"


def test_the_live_cube_optimum_is_exact_and_proved():
    """Zaerpour (2013), Table 4.1."""
    best = built_in("live-cube").optimize("ET", "l,w,h", UNIT)
    assert best.proved and best.at == pytest.approx({"l": 1.06937, "w": 1.06937, "h": 0.87446}, abs=5e-6)
    assert not best.exact["h"].has(sympy.CRootOf) and float(best.exact["h"]) == pytest.approx(best.at["h"], rel=1e-14)
    assert len(best.cases) == 4 and min(case.value for case in best.cases) == pytest.approx(best.minimum, rel=1e-12)


def test_a_bound_that_binds():
    best = built_in("live-cube").optimize("ET", "l,w,h", [UNIT, "h <= 1/4"])
    assert best.exact == {"ET": sympy.Rational(17, 8) + sympy.Rational(1, 6144), "l": 2, "w": 2, "h": sympy.S(1) / 4}


def test_two_classes_together_with_the_shape(cli):
    words = ["--over", "l,w,h,b", "--subject-to", UNIT, "s=0.139"]
    found = json.loads(cli("optimize", "live-cube-two-class", "ET", *words, "--format", "json").out)
    assert found["method"] == "numerical" and not found["proved"]
    l, w, share = np.random.default_rng(0).uniform([0.5, 0.5, 0], [2, 2, 1], (200_000, 3)).T
    l, w, h = np.maximum(l, w), np.minimum(l, w), 1 / (l * w)
    sampled = built_in("live-cube-two-class").function("ET")(l=l, w=w, h=h, b=share * (l + w + h), s=0.139)
    assert found["minimum"] <= sampled.min() < found["minimum"] + 1e-3


def test_only_the_zone_is_free():
    rack = {"l": 5, "w": 3, "h": 2, "s": 0.139}
    best = built_in("live-cube-two-class").optimize("ET", "b", values=rack)
    b = np.linspace(0.01, 9.99, 100_000)
    curve = built_in("live-cube-two-class").function("ET")(b=b, **rack)
    assert best.at["b"] == pytest.approx(b[curve.argmin()], abs=1e-4) and best.minimum <= curve.min()


def test_the_deeper_of_two_valleys_in_one_case_is_found():
    valleys = model("a", {"x": "uniform(0, 1)"}, cost="E(x) + (a - 1)^2*(a - 9)^2 - a/100")
    best = valleys.optimize("cost", "a")
    assert best.proved and best.at["a"] == pytest.approx(9, abs=1e-3)


def test_a_concave_slope_is_followed_to_its_bound():
    sloping = model("a b", {"x": "uniform(0, a)"}, cost="E(min(abs(b - x), 1)) + min(b, 1)")
    best = sloping.optimize("cost", "a,b", ["a*b = 1", "a <= 10", "b <= 10"])
    assert best.proved and best.minimum == pytest.approx(1.0405) and best.at["a"] == 10


def test_a_corner_where_a_formula_is_0_by_0_is_no_pole():
    best = built_in("live-cube").optimize("ET", "w,h", (), {"l": 1})
    assert (best.minimum, best.at) == (0.5, {"w": 0, "h": 0})


def test_maximize():
    best = built_in("unit-load").optimize("l*h", "l,h", "l + 2h = 4", maximize=True)
    assert best.exact == {"l*h": 2, "l": 2, "h": 1}


@pytest.mark.parametrize(
    ("over", "constraints", "cause"),
    [
        ("l,w,h", [UNIT, "l <= 1/2", "h <= 1"], "infeasible"),
        ("l,w,h", [], "unbounded"),
        ("l,w", [], "give a value for h"),
        ("l,w,k", [UNIT], "'k'"),
    ],
)
def test_bad_problems(over, constraints, cause):
    with pytest.raises(casegen.CasegenError, match=cause):
        built_in("live-cube").optimize("ET", over, constraints)


def test_from_pallets_and_speeds_to_a_rack():
    """Yu and de Koster's worked example."""
    sizes = {"pallets": 1000, "slot": "1.2x2x1.2", "speed": "2.5x0.8x0.4", "abc": "20/90"}
    best = built_in("compact-3d").optimize("ESC_turnover", "th,tv,tc", **sizes)
    rack = json.loads(best.format("json"))["rack"]
    assert round(best.minimum, 2) == 6.84 and list(rack["slots"].values()) == [29, 5, 7]
    assert rack["per_hour"] == pytest.approx(3600 / rack["cycle_time"])


def test_a_result_with_no_table_is_searched_by_its_values():
    """By symmetry the best floor is a square, whose mean distance from a corner is known."""
    best = built_in("unit-load").optimize("E(hypot(x, 2*y))", "l,h", "l*h = 2")
    assert abs(best.minimum - 2 * (np.sqrt(2) + np.arcsinh(1)) / 3) <= best.error + 1e-9
    assert not best.proved and not best.cases and best.at == pytest.approx({"l": 2, "h": 1}, rel=1e-4)


def test_a_search_by_values_reaches_zero_and_the_foot_of_a_step():
    assert built_in("unit-load").optimize("E(hypot(x, y))", "l", values={"h": 2}).at == {"l": 0}
    assert built_in("unit-load").optimize("ESC + ceil(l)", "l,h", "l*h = 5").minimum == pytest.approx(151 / 30)


def test_functions_of_the_parameters():
    best = model("a", {"x": "uniform(0, a)"}, cost="E(x) + exp(-a) + sin(pi/6)").optimize("cost", "a")
    assert (best.at["a"], best.minimum) == pytest.approx((np.log(2), np.log(2) / 2 + 1), rel=1e-9)


def test_a_power_of_many_draws():
    draws = model("l h n", {"x": "uniform(0, l)", "y": "uniform(0, h)"}, ET="E(largest(n, x) + smallest(n, y))")
    assert draws.optimize("ET", "l,h", "l*h = 1", {"n": 900}).at["h"] == pytest.approx(30, rel=1e-8)


def test_the_zone_boundary_of_a_dual_cycle():
    rack, zoned = {"l": 1, "h": 0.7, "s": 0.139}, built_in("unit-load-classes")
    best = zoned.optimize("EDC_classes", "r", values=rack)
    boundaries = [0.1, 0.25, best.at["r"] - 1e-3, best.at["r"] + 1e-3, 0.4, 0.8]
    assert all(best.minimum < zoned.evaluate("EDC_classes", r=r, **rack) for r in boundaries)


def test_a_pole_on_the_edge_of_the_domain():
    assert built_in("queue").optimize("ET", "l,h", "l*h = 400", {"c": 5, "rate": 0.02}).at["l"] == pytest.approx(20)
