"""The single form is read back from its JSON, by plain Python and as a model, and held against the case table."""

import json
import re
from fractions import Fraction
from itertools import product
from random import Random

import pytest
import sympy

import casegen
from casegen._core.short_forms import hinges
from casegen._core.table.table import case_value, cases_at
from tests.helpers import BOX, built_in, model, substituted


def record(table):
    return json.loads(table.format("json"))["tables"][0]


def texts(system, quantity):
    """The definitions, and last the formula."""
    found = record(system.derive(quantity, form="single"))
    (case,) = found["cases"]
    return found["definitions"] | {"result": case["formulas"][quantity]}


def read_back(system, quantity):
    return casegen.Model(parameters=system.parameters, variables={}, quantities=texts(system, quantity))


def assert_equal_on_a_grid(system, quantity, values, most=30):
    """Small whole numbers put most points on a wall, and many where several meet."""
    table, copy = system.derive(quantity), read_back(system, quantity)
    points = list(product(*(values.get(name, values["*"]) for name in table.parameters)))
    compared = 0
    for row in Random(0).sample(points, min(len(points), most)):
        point = dict(zip(table.parameters, map(Fraction, row), strict=True))
        found = (case_value(case, quantity, point) for case in cases_at(table, point))
        if (expected := next((value for value in found if value is not None), None)) is not None:
            compared += 1
            if expected.exact:
                assert copy.evaluate_exact("result", **point) == expected.number, point
            else:
                assert copy.evaluate("result", **point) == pytest.approx(float(expected.number), rel=1e-13), point
    assert compared >= max(min(len(points), most) // 6, 2)


def test_the_live_cube_mean_is_one_line():
    powers = "h**4 - max(h - l, 0)**4 - max(h - w, 0)**4 + max(h - l - w, 0)**4"
    assert texts(built_in("live-cube"), "ET") == {"result": f"(l + w + h)/2 + ({powers})/(24*l*w*h)"}


@pytest.mark.parametrize(
    ("name", "quantity", "limit"),
    [
        ("live-cube", "ET", 120),  # a mean
        ("live-cube", "F", 700),  # a CDF
        ("live-cube-two-class", "ET", 2500),  # two classes
        ("live-cube-three-class", "ET", 5000),  # three classes
    ],
)
def test_the_live_cube_forms_are_short_and_right(name, quantity, limit):
    system = built_in(name)
    assert len(json.dumps(texts(system, quantity))) <= limit + len('{"result": ""}')
    assert_equal_on_a_grid(
        system, quantity, {"*": [1, 2, 3, 4], "s": ["1/7", 1], "t": range(9), "b2": range(2, 9)}, most=12
    )


@pytest.mark.parametrize(
    ("name", "quantity"),
    [
        ("live-cube", "f"),  # a density
        ("live-cube-two-class", "ET2"),  # a conditional mean
        ("unit-load", "VarDC"),  # a variance
        ("unit-load", "QSC"),  # a quantile
        ("unit-load-accel", "ESC"),  # curved walls
        ("unit-load-classes", "EDC_classes"),  # a dual cycle under classes
        ("puzzle", "EM"),  # a puzzle-based store
    ],
)
def test_other_results_read_back_and_are_no_longer_than_their_tables(name, quantity):
    system = built_in(name)
    assert_equal_on_a_grid(system, quantity, {"*": [1, 2, 3, 4], "s": ["1/7"], "p": [0, "1/4", "1/2", 1]})
    (case,) = record(system.derive(quantity, form="single"))["cases"]
    table = record(system.derive(quantity))["cases"]
    size = sum(len(text) for each in table for text in (*each["conditions"], *each["formulas"].values()))
    assert sum(map(len, [*texts(system, quantity).values(), *case["conditions"]])) <= size


def random_time(random, depth=2):
    if not depth:
        return random.choice(["x", "y", "z", "2*x", "x + y", "c", "abs(y - c)", "z + c"])
    parts = [random_time(random, depth - 1), random_time(random, random.randint(0, depth - 1))]
    return random.choice(["max({}, {})", "min({}, {})", "{} + {}", "if(x <= c, {}, {})"]).format(*parts)


@pytest.mark.parametrize("seed", range(8))
def test_random_models(seed):
    random = Random(seed)
    result = random.choice(["E({})", "P({} <= h)", "P({} < 2*c)"]).format(random_time(random))
    assert_equal_on_a_grid(model("l w h c", BOX, R=result), "R", {"*": [1, 2, 3]})


def test_a_class_mean_keeps_its_composition():
    table = built_in("live-cube-two-class").derive("ET", form="single")
    assert "G = P(T <= b) = " in table.format()
    assert table.cases[0].formulas["ET"].free_symbols == set(sympy.symbols("G M M0 alpha"))
    known = set(table.parameters)
    for name, step in table.definitions.items():
        assert {symbol.name for symbol in step.free_symbols} <= known
        known.add(name)


def test_a_quantity_keeps_the_names_of_those_that_it_uses():
    assert texts(built_in("unit-load"), "EDC_raised")["result"] == "ESC_raised + ETB"


def test_a_definition_takes_no_name_of_the_model():
    system = model("G M alpha s", {"x": "uniform(0, G)", "y": "uniform(0, M)"}, R="classes(max(x + y, y*2), s, alpha)")
    assert not texts(system, "R").keys() & system.parameters.keys()
    assert_equal_on_a_grid(system, "R", {"*": [1, 2, 3], "s": ["1/3"]})


def test_an_undefined_case_stays_undefined():
    system = model("a b t", {"x": "uniform(a, b)"}, R="E(x | x <= t)")
    assert_equal_on_a_grid(system, "R", {"*": [1, 2, 3, 4]})
    with pytest.raises(casegen.CasegenError, match="undefined"):
        read_back(system, "R").evaluate("result", a=2, b=3, t=1)


@pytest.mark.parametrize(("name", "quantity"), [("unit-load", "QDC"), ("live-cube-turnover", "ET")])
def test_a_result_with_no_closed_form_is_one_root_or_integral(name, quantity):
    text = texts(built_in(name), quantity)["result"]
    assert len(re.findall("RootBetween|Integral", text)) == 1
    assert len(text) < 1000


def test_several_results_share_their_definitions():
    table = built_in("live-cube-two-class").derive("ET1", "ET2", "ET", form="single")
    assert sorted(table.definitions) == ["G", "M", "M0", "alpha", "u1"]
    assert all(table.format(style) for style in ("markdown", "latex"))


def test_a_wrong_formula_is_never_given_out(monkeypatch):
    written = hinges.Writer.expression
    monkeypatch.setattr(hinges.Writer, "expression", lambda self: written(self) * sympy.Rational(10**12 + 1, 10**12))
    (case,) = model("l w h", BOX, R="E(max(x, y))").derive("R", form="single").cases
    assert substituted(case.formulas["R"], {"l": 2, "w": 1}) == sympy.Rational(13, 12)  # from the cases themselves


def test_a_jump_with_the_wrong_owner_is_never_given_out(monkeypatch):
    l, t = sympy.symbols("l t")
    monkeypatch.setattr(hinges.Writer, "expression", lambda _: sympy.Piecewise((1 / l, t <= l), (0, True)))
    (case,) = model("l t", {"x": "uniform(0, l)"}, R="pdf(x, t)").derive("R", form="single").cases
    assert [substituted(case.formulas["R"], {"l": 2, "t": time}) for time in (1, 2)] == [sympy.S.Half, 0]


def test_an_unknown_form_is_refused():
    with pytest.raises(casegen.CasegenError, match="unknown form 'short'; choose one of cases, single"):
        built_in("live-cube").derive("ET", form="short")


def test_a_test_in_the_formula_has_no_pole_inside_the_domain():
    system = model("l c t", {"x": "uniform(0, l)"}, R="P(min(x + c, x/c) < t)")
    assert_equal_on_a_grid(system, "R", {"*": ["1/2", 1, 2]})


def test_a_wall_with_two_factors_is_no_test_in_the_formula():
    system = model("l c", {"x": "uniform(0, l)"}, R="E(max(abs(x/c - (x + c)), 4*x))")
    assert_equal_on_a_grid(system, "R", {"*": ["1/5", "1/2", 1, 2]})


@pytest.mark.parametrize("result", ["P(i <= t)", "P(max(i, j) < t)", "E(abs(i - j))", "E(max(i, x))", "E(i | i <= t)"])
def test_closed_sums(result):
    system = model("N V t", {"i": "integers(1, N)", "j": "integers(1, V)", "x": "uniform(0, t)"}, R=result)
    assert_equal_on_a_grid(system, "R", {"*": [1, 2, 3], "t": ["1/2", 1, 2, "5/2", 3, 4]})
