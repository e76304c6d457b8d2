"""Kinks whose slopes depend on the parameters. With numbers put in first they are flat, which is another route."""

from fractions import Fraction
from random import Random

import pytest
import sympy

import casegen
from tests.helpers import built_in, formula_at, model, same, substituted

FLOOR = {"x": "uniform(0, L)", "y": "uniform(0, H)"}
FLYING_V = "min(x + y, x*sqrt(1 + m^2) + abs(y - m*x))"
CHEVRON = "if(y >= x*tan(a), y - x*tan(a) + x/cos(a), x - y/tan(a) + y/sin(a))"
FISHBONE = "if(y >= m*x, x*sqrt(1 + m^2) + y - m*x, y*sqrt(1 + m^2)/m + x - y/m)"


def floor(quantity, variables=FLOOR, assume=()):
    return model(["L", "H", "m", "a", "b", "t"], variables, assume, Q=quantity)


def table_value(table, **point):
    return float(substituted(formula_at(table, **point), point).evalf(30))


def require_equal_to_the_flat_route(system, seed, points=12):
    table, random = system.derive("Q"), Random(seed)
    assert not any(case.formulas["Q"].has(sympy.Integral) for case in table.cases)
    for _ in range(points):
        point = {name: Fraction(random.randint(10, 400), 97) for name in table.parameters}
        assert table_value(table, **point) == pytest.approx(system.evaluate("Q", **point), rel=1e-12, abs=1e-13), point


def test_the_flying_v_has_three_cases():
    table = built_in("aisle-layouts").derive("ED_flying_V")
    assert len(table.cases) == 3
    assert table_value(table, L=50, H=50, m="3/5") == pytest.approx(42.7087274041234, rel=1e-14)
    assert same(formula_at(table, L=9, H=1, m=2), "(L + H)/2 - H**2*(sqrt(1 + m**2) - m)/(3*L*m)")


def test_the_chevron_has_two_short_cases():
    table = built_in("aisle-layouts").derive("ED_chevron")
    assert len(table.cases) == 2
    assert table_value(table, L=50, H=40, a="7/10") == pytest.approx(36.3211818067192, rel=1e-14)
    assert all(len(str(case.formulas["ED_chevron"])) < 110 for case in table.cases)


def test_a_triangular_floor_has_its_centroid():
    (case,) = built_in("aisle-layouts").derive("ED_triangular").cases
    assert same(case.formulas["ED_triangular"], "(L + H)/3")


def test_the_aisle_layouts_verify():
    assert built_in("aisle-layouts").verify("ED_flying_V", "ED_chevron").passed


@pytest.mark.parametrize(
    "quantity",
    [
        f"Var({FLYING_V})",  # a second moment
        f"E({FLYING_V} | x + y <= L)",  # a conditional mean
        f"E({CHEVRON})",  # another layout
        f"E(min(x + y, {FISHBONE}))",  # a choice of routes
        f"P({FISHBONE} <= L)",  # a probability
        "E(max(x/a + y/b, x + y, 1))",  # slopes with no angle
    ],
)
def test_variants_equal_the_flat_route(quantity):
    require_equal_to_the_flat_route(floor(quantity), seed=0)


def test_densities_and_ranges_that_start_below_zero():
    variables = {"x": "uniform(-L, L)", "y": "density(2*y/H^2, 0, H)"}
    require_equal_to_the_flat_route(floor("E(max(abs(x), y - m*x, a*y))", variables), seed=1)


@pytest.mark.parametrize("seed", range(6))
def test_random_slopes_equal_the_flat_route(seed):
    random = Random(seed)
    slopes = ["1", "2", "m", "(1 - m)", "sqrt(1 + m^2)", "1/m", "(-1)"]
    a, b, c = (f"{random.choice(slopes)}*x + {random.choice(slopes)}*y + {random.choice('001')}" for _ in range(3))
    time = random.choice([f"max({a}, {b}, {c})", f"if({a} < {b}, abs({c}), x*y)", f"min({a}, {b})*abs({c})"])
    require_equal_to_the_flat_route(floor(f"E({time})"), seed, points=8)


def test_a_wall_that_no_values_reach_gives_no_case():
    """The diagonal is never longer than the two sides, whatever its slope."""
    table = floor("E(max(x*sqrt(1 + m^2), x + m*x) + min(y*sqrt(1 + m^2) + x, y + m*y + x + m*x))").derive("Q")
    (case,) = table.cases
    assert same(case.formulas["Q"], "(1 + m)*L/2 + (H*sqrt(1 + m**2) + L)/2")


def test_three_variables_with_slanted_kinks_are_refused():
    system = floor("E(max(x + y + z, m*x + a*y + z/2, 1))", {**FLOOR, "z": "uniform(0, b)"})
    with pytest.raises(casegen.CasegenError, match="not flat"):
        system.derive("Q")
