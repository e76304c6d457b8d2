"""turnover, classes, quantile, pdf, density and integers. Values are worked by hand or by enumeration."""

import math
from fractions import Fraction
from itertools import product

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import casegen
from tests.helpers import formula_at, model, same

UNIT = "uniform(0, 1)"
GRID = {"i": "integers(1, H)", "j": "integers(-2, V)"}


def test_turnover_on_a_square_rack_is_hausmans():
    table = model("s", {"x": UNIT, "y": UNIT}, R="turnover(max(x, y), s)").derive("R")
    assert same(formula_at(table, s=1), "4*s/(5*s + 1)")


def test_turnover_without_a_closed_form_is_an_explicit_integral():
    triangle = model("s", {"x": UNIT, "y": UNIT}, R="turnover(x + y, s)")
    assert formula_at(triangle.derive("R"), s=1).has(sympy.Integral)
    # At s = 1/3 the exponent is 1/2, and the two pieces integrate to 1/(2 sqrt 2) and 1/(2 sqrt 2) + pi/(4 sqrt 2).
    expected = 2 - 1 / math.sqrt(2) - math.pi / (4 * math.sqrt(2))
    assert triangle.evaluate("R", s="1/3") == pytest.approx(expected, rel=1e-15)
    assert triangle.function("R")(s=1 / 3) == pytest.approx(expected, rel=1e-12)


def test_more_classes_approach_full_turnover():
    cube = casegen.load("live-cube")
    times = [
        cube.evaluate(f"classes(T, 0.139, {', '.join(f'{10 * k}/{count}' for k in range(1, count))})", l=5, w=3, h=2)
        for count in (2, 4, 40)
    ]
    best = cube.evaluate("turnover(T, 0.139)", l=5, w=3, h=2)
    assert times[0] > times[1] > times[2] > best > 0.99 * times[2]


def test_boundaries_must_increase():
    with pytest.raises(casegen.CasegenError, match="must increase"):
        model("a b", {"x": UNIT}, R="classes(x, 1/2, a, b)").evaluate("R", a=0.7, b=0.2)


def test_quantile_in_closed_form():
    table = model("b p", {"x": UNIT, "y": "uniform(0, b)"}, ["b <= 1"], R="quantile(max(x, y), p)").derive("R")
    assert same(formula_at(table, b=0.5, p=0.2), "sqrt(b*p)") and same(formula_at(table, b=0.5, p=0.7), "p")


@pytest.mark.parametrize(
    ("time", "share", "value"),
    [
        ("max(x, 1/2)", "0.3", 0.5),  # inside an atom
        ("x - y", "1/8", -0.5),  # a negative time
        ("if(x < 1/2, x, x + 1)", "1/2", 0.5),  # the start of a gap
        ("x + y", "0", 0),  # the least time
    ],
)
def test_quantile_with_atoms_gaps_and_negative_times(time, share, value):
    odd = model("p", {"x": UNIT, "y": UNIT}, R=f"quantile({time}, p)")
    assert odd.evaluate("R", p=share) == value
    assert odd.function("R")(p=float(Fraction(share))) == pytest.approx(value, rel=1e-10, abs=0)
    assert odd.verify().passed


def test_a_point_mass_has_no_density():
    with pytest.raises(casegen.CasegenError, match="no density"):
        model("t", {"x": UNIT}, R="pdf(max(x, 1/2), t)").derive("R")


@pytest.mark.parametrize(
    ("density", "mean"),
    [
        ("density(2m/a^2, 0, a)", "2*a/3"),  # a polynomial
        ("density(if(m < 1, m, 2 - m), 0, 2)", "1"),  # piecewise
        ("density(s*m^(s - 1), 0, 1)", "s/(s + 1)"),  # a power
        ("density(s*(a - m)^(s - 1)/a^s, 0, a)", "a/(s + 1)"),  # a power from the far end
        ("density(1/(2*sqrt(m)), 0, 1)", "1/3"),  # infinite at an end
        ("density(3*sqrt(m)/2, 0, 1)", "3/5"),  # a root
    ],
)
def test_densities(density, mean):
    skewed = model("a s", {"m": density, "x": UNIT}, M="E(m)", R="E(max(m, x))")
    assert same(formula_at(skewed.derive("M"), a=1, s=1), mean)
    assert skewed.verify().passed


@pytest.mark.parametrize(
    ("density", "cause"),
    [
        ("density(m, 0, 1)", "integrates to 1/2, not 1"),
        ("density(m^(s - 1), 0, 1)", "not 1"),
        ("density(4m - 1, 0, 1)", "negative"),
        ("density(1/m, 1, 2)", "integrates to 0.693"),
        ("density(m^s*(1 - m)^s, 0, 1)", "integrates to 0.392"),
    ],
)
def test_a_bad_density_is_refused_by_name(density, cause):
    with pytest.raises(casegen.CasegenError, match=f"variables.m: the density of m .*{cause}"):
        model("s", {"m": density}, R="E(m)").evaluate("R", s=0.5)


def test_a_polynomial_sum_has_a_closed_form():
    assert same(formula_at(model("H V", GRID, R="Var(i)").derive("R"), H=3), "(H**2 - 1)/12")


@given(st.integers(1, 9), st.integers(-2, 9).map(abs), st.fractions(0, 4, max_denominator=7))
def test_discrete_results_equal_enumeration(H, V, a):
    rack = model(
        "H V a", GRID, T="max(a*i, abs(j)) + min(i, 2)", R="E(T^2)", F="P(T < 4 or i <= j)", Q="quantile(T, 0.6)"
    )
    places = list(product(range(1, H + 1), range(-2, V + 1)))
    times = [max(a * i, abs(j)) + min(i, 2) for i, j in places]
    assert rack.evaluate_exact("R", H=H, V=V, a=a) == Fraction(sum(t * t for t in times), len(times))
    hits = sum(t < 4 or i <= j for t, (i, j) in zip(times, places, strict=True))
    assert rack.evaluate_exact("F", H=H, V=V, a=a) == Fraction(hits, len(times))
    assert rack.evaluate_exact("Q", H=H, V=V, a=a) == sorted(times)[math.ceil(Fraction(3, 5) * len(times)) - 1]


def test_a_chebyshev_double_sum_visits_only_one_side():
    n = 10_000
    with casegen.limits(points=n):
        mean = casegen.load("unit-load").evaluate_exact("ESC_discrete", H=n, V=n, th=1, tv=1)
    assert mean == Fraction(2 * sum(k * (2 * k - 1) for k in range(1, n + 1)), n * n)


def test_every_operator_verifies_on_discrete_and_mixed_models():
    rack = model(
        "H V a s",
        GRID | {"x": "uniform(0, a)"},
        T="max(i, a*abs(j))",
        A="turnover(T, s)",
        B="classes(T, s, 2, 3)",
        C="Var(T | i > j)",
        D="P(max(x, j) <= 1)",
        G="E(abs(x - i))",
    )
    assert rack.verify().passed


def test_a_discrete_bound_must_be_whole():
    with pytest.raises(casegen.CasegenError, match="whole number"):
        model("H V", GRID, R="E(i)").evaluate("R", H=2.5)
    with pytest.raises(ValueError, match="whole number"):
        model("H V", GRID, R="E(i)").function("R")(H=2.5)
