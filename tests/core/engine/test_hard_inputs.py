"""Inputs that general algebra systems get wrong, and physical units. The values are worked by hand."""

from fractions import Fraction

import pytest
import sympy

import casegen
from tests.helpers import BOX, case_at, formula_at, model, same

UNIT = "uniform(0, 1)"


def test_travel_between():
    variables = {"x": UNIT, "u": UNIT, "y": "uniform(0, b)", "v": "uniform(0, b)"}
    (case,) = model("b", variables, ["b <= 1"], R="E(max(abs(x - u), abs(y - v)))").derive("R").cases
    assert same(case.formulas["R"], "1/3 + b**2/6 - b**3/30")


def test_maximum_of_five():
    (case,) = model("", dict.fromkeys("abcde", UNIT), R="E(max(a, b, c, d, e))").derive("R").cases
    assert case.formulas["R"] == sympy.Rational(5, 6)


def test_product_of_conditionals():
    table = model("p q r s", {"x": "uniform(0, 2)"}, R="E(if(x < 1, p, q)*if(x < 1/3, r, s))").derive("R")
    assert same(formula_at(table), "p*r/6 + p*s/3 + q*s/2")


def test_parameter_inside_a_kink():
    table = model("c", {"y": "uniform(0, 2)"}, R="E(abs(y - c))").derive("R")
    assert same(formula_at(table, c=1), "(c**2 - 2*c + 2)/2") and same(formula_at(table, c=3), "c - 1")


def test_negative_bounds():
    table = model("t", dict.fromkeys("xy", "uniform(-1/2, 1/2)"), R="P(x + y <= t)").derive("R")
    assert same(formula_at(table, t=0.5), "1 - (1 - t)**2/2") and formula_at(table, t=2) == 1


@pytest.mark.parametrize(
    ("variables", "time"),
    [
        ({"x": "uniform(0, L/vx)", "y": "uniform(0, H/vy)"}, "max(x, y)"),  # speeds in the ranges
        ({"x": "uniform(0, L)", "y": "uniform(0, H)"}, "max(x/vx, y/vy)"),  # speeds in the time
        ({"x": "uniform(-L, L)", "y": "uniform(0, H)"}, "max(abs(x)/vx, y/vy)"),  # a start in the middle
    ],
)
def test_physical_speeds_either_way(variables, time):
    table = model("L H vx vy", variables, R=f"E({time})").derive("R")
    assert sorted(str(case.conditions) for case in table.cases) == ["[H/vy <= L/vx]", "[L/vx <= H/vy]"]
    assert same(formula_at(table, L=9, H=1, vx=2, vy=3), "L/vx/2 + (H/vy)**2/(6*L/vx)")


def test_tied_coordinates_give_no_empty_case_or_needless_condition():
    table = model("l b", {"x": "uniform(0, l)", "y": "uniform(0, b*l)"}, ["b <= 1"], R="E(max(x, y))").derive("R")
    assert [case.conditions for case in table.cases] == [[sympy.Symbol("b") <= 1]]
    assert same(table.cases[0].formulas["R"], "l*(1/2 + b**2/6)")


def test_square_roots_in_bounds():
    variables = {"x": "uniform(0, sqrt(A/b))", "y": "uniform(0, sqrt(A*b))"}
    shaped = model("A b", variables, R="E(max(x, y))")
    assert len(shaped.derive("R").cases) == 2 and shaped.verify().passed
    assert shaped.evaluate_exact("R", A=1, b="1/4") == Fraction(49, 48)  # l/2 + h^2/(6l) at l = 2, h = 1/2


def test_slopes_that_no_unit_can_flatten_in_three_variables_are_refused_but_still_evaluate():
    skewed = model("a", {"x": UNIT, "y": UNIT, "z": UNIT}, R="E(max(x, y, a*x, z))")
    with pytest.raises(casegen.CasegenError, match="not flat.*eval"):
        skewed.derive("R")
    assert skewed.evaluate_exact("R", a=2) == Fraction(9, 8)  # 2 less the integrals of t^3/2 to 1 and of t/2 to 2


def test_any_identifier_names_a_parameter():
    names = ["S", "N", "I", "E", "beta", "gamma", "lambda", "ρ", "np", "_power"]
    odd = model(names, {"x": f"uniform(0, {' + '.join(names)})"}, sum="E(x)")
    assert odd.evaluate("sum", **dict.fromkeys(names, 1)) == 5
    assert odd.function("sum")(**dict.fromkeys(names, 1)) == 5


def test_a_jump_belongs_to_the_side_that_has_its_value():
    waiting = model("c t", {"x": UNIT}, F="P(max(x, c) <= t)", G="P(max(x, c) < t)")
    assert formula_at(waiting.derive("F"), c=0.5, t=0.5) == sympy.Symbol("t")
    assert formula_at(waiting.derive("G"), c=0.5, t=0.5) == 0
    for quantity, value in (("F", 0.5), ("G", 0)):
        assert waiting.evaluate(quantity, c=0.5, t=0.5) == waiting.function(quantity)(c=0.5, t=0.5) == value


def test_an_empty_zone_has_no_formula_but_may_have_a_limit():
    zoned = model("b", {"x": UNIT}, R="E(x | x > b)")
    assert case_at(zoned.derive("R"), b=2).formulas["R"] is None
    assert zoned.evaluate("R", b=1) == 1
    with pytest.raises(casegen.CasegenError, match="undefined"):
        zoned.evaluate("R", b=2)


def test_a_value_that_depends_on_the_direction_is_no_limit():
    with pytest.raises(casegen.CasegenError, match="no limit"):
        model("l w h", BOX, R="E(x)/E(x + y)").evaluate("R", l=0, w=0)
    assert model("l w h", BOX, R="P(x <= y)").evaluate("R", l=0, w=0) == 1  # as written, both are 0


def test_a_formula_on_a_region_that_is_not_convex_gets_convex_cases():
    table = model("l w h", BOX, R="P(max(x, y) + z <= min(l, w) + h or z >= 0) + max(min(l, w), h)").derive("R")
    assert len(table.cases) == 4  # l, w, and h on two sides of a re-entrant corner


def test_six_coupled_variables():
    variables = BOX | {"u": BOX["x"], "v": BOX["y"], "k": BOX["z"]}
    cube = model("l w h", variables, R="E(max(abs(x - u), abs(y - v), abs(z - k)))")
    # The integral of 1 - (2t - t^2)^3 from 0 to 1.
    assert cube.evaluate_exact("R", l=1, w=1, h=1) == Fraction(19, 35)
    assert len(cube.derive("R").cases) == 6


def test_limits_on_work_can_be_raised():
    many = model("", {f"x{k}": UNIT for k in range(4)}, R="E(max(x0, x1, x2, x3))")
    with casegen.limits(variables=3), pytest.raises(casegen.LimitError, match="3 variables"):
        many.derive("R")
    assert many.evaluate_exact("R") == Fraction(4, 5)
