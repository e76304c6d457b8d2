"""Walls, corners and whole sizes; the new operators; and what is said when a check cannot decide."""

from dataclasses import replace

import pytest
import sympy

import casegen
from casegen._base.errors import NoTable, Undecided
from casegen._core.kernel.proof import Prover
from casegen._core.short_forms.single import single_form
from casegen._core.verify import sampling
from casegen._core.verify.second_algorithm import integration
from casegen._output.verification import verify
from tests.helpers import built_in, expression, model

RACK = {"x": "uniform(0, l)", "y": "uniform(0, h)"}
SLOTS = {"i": "integers(1, H)", "j": "integers(1, V)"}
l, h, t = sympy.symbols("l h t")


def failed_checks(loaded, change=lambda case: case, quantity="R"):
    table = loaded._system.table(quantity)
    report = verify(loaded._system, [replace(table, cases=list(map(change, table.cases)))])
    return {check.name for check in report.checks if check.failures}


def with_conditions(change):
    return lambda case: replace(case, conditions=list(map(change, case.conditions)))


def with_formulas(change):
    return lambda case: replace(case, formulas={name: change(formula) for name, formula in case.formulas.items()})


@pytest.mark.parametrize("factor", ["11/10", "1000000001/1000000000"])  # far, and barely
def test_a_jump_moved_on_both_sides(factor):
    density = model("l h t", RACK, ["l <= h"], R="pdf(max(x, y), t)")
    moved = with_conditions(lambda wall: wall.subs(h, h * expression(factor)) if wall.free_symbols == {h, t} else wall)
    assert failed_checks(density) == set()
    assert "shared walls" in failed_checks(density, moved)


def test_a_smooth_wall_moved_by_less_than_a_rounded_value_shows():
    crane = model("l h", {"x": "uniform(0, l)"}, R="Var(move(x, h, 1))")
    moved = with_conditions(lambda wall: wall.subs(l, l * expression("1 + 1/10**9")))
    assert "shared walls" in failed_checks(crane, moved)


def test_a_jump_given_to_the_other_side():
    density = model("l h t", RACK, ["l <= h"], R="pdf(max(x, y), t)")
    flipped = with_conditions(lambda wall: {t < h: t <= h, h <= t: h < t}.get(wall, wall))
    assert "shared walls" in failed_checks(density, flipped)


def test_the_wrong_owner_of_a_corner():
    """With a = c = t, the case t <= a gives 0, and the density is 2/(b - a)."""
    tent = {"x": "density(if(x < c, 2*(x-a)/((b-a)*(c-a)), 2*(b-x)/((b-a)*(b-c))), a, b)"}
    density = model("a b c t", tent, ["a <= c", "c <= b"], R="pdf(x, t)")
    a = sympy.Symbol("a")
    assert failed_checks(density) == set()
    assert failed_checks(density, with_conditions(lambda wall: t <= a if wall == (t < a) else wall)) == {"corners"}


def test_a_strict_assumption_that_is_dropped():
    rack = model("l h", RACK, ["h < l"], R="E(max(x, y))")
    assert "shared walls" in failed_checks(rack, with_conditions(lambda wall: wall.lts <= wall.gts))


@pytest.mark.parametrize("error", ["floor(H/12)", "floor(1/H)", "H - 2*floor(H/2)"])
def test_a_sum_that_is_wrong_only_at_large_small_or_odd_sizes(error):
    rack = model("H V", SLOTS, R="E(max(i, j))")
    term = sympy.sympify(error)
    assert failed_checks(rack, with_formulas(lambda formula: formula + term / 10**9)) & {"second algorithm", "corners"}


@pytest.mark.parametrize(
    ("variables", "quantity"),
    [
        # A mean, a CDF and a quantile of a move.
        (RACK, "E(max(move(x, 2, 1), move(y, 1, 1)))"),
        (RACK, "P(move(x, h, 1) <= t)"),
        (RACK, "quantile(move(x, 2, 1), t)"),
        # A slanted aisle, with an irrational wall.
        (RACK, "E(min(x + y, x*sqrt(1 + t^2) + abs(y - t*x)))"),
        # Several draws, a demand in classes, and a conditional mean.
        (RACK, "Var(smallest(n, max(x, y)))"),
        (RACK, "E((x + y)*demand(x, 1/5, t))"),
        (RACK, "Var(E(max(x, y) | x))"),
        # Draws of whole numbers.
        (SLOTS, "E(largest(n, move(i, 2, 1)) + distinct(n, j))"),
        # Other distributions, and a range that depends on another variable.
        ({"x": "triangular(0, h, l)", "y": "exponential(t)"}, "Var(x + y)"),
        ({"x": "uniform(0, l)", "y": "uniform(0, x)"}, "E(x*y)"),
    ],
)
def test_each_operator_is_verified_closely_enough_to_see_a_billionth(variables, quantity):
    loaded = model("l h t n H V", variables, R=quantity)
    assert {check.status for check in loaded.verify("R").checks} == {"ok"}
    nudged = with_formulas(lambda formula: formula * (1 + sympy.Rational(1, 10**9)))
    assert "second algorithm" in failed_checks(loaded, nudged)


def test_a_single_formula_is_checked_through_its_definitions():
    system = built_in("live-cube-single")._system
    table = single_form(system, "ET_two_class")
    assert table.definitions and verify(system, [table]).passed
    first, meaning = next(iter(table.definitions.items()))
    wrong = replace(table, definitions=table.definitions | {first: meaning * (1 + sympy.Rational(1, 10**9))})
    assert not verify(system, [wrong]).passed


@pytest.fixture
def no_second_algorithm(monkeypatch):
    """And no proof."""

    def refuse(*_):
        raise Undecided("out of reach")

    monkeypatch.setattr(integration, "mean", refuse)
    monkeypatch.setattr(Prover, "prove", refuse)


def test_an_undecided_check_is_not_ok(no_second_algorithm):
    verification = model("l h", RACK, R="E(max(x, y))").verify()
    lines = str(verification).splitlines()
    assert lines[0] == "R: 2 cases, checked"
    assert lines[1].split() == ["none", "proof", "out", "of", "reach"]
    assert lines[2].split() == ["undecided", "second", "algorithm", "out", "of", "reach"]
    assert lines[-1] == "Verified, except for 3 undecided checks."
    assert "undecided: out of reach" in verification._repr_markdown_()


def test_a_case_that_no_route_confirms_is_not_verified(no_second_algorithm, monkeypatch):
    monkeypatch.setattr(sampling, "_replicated", lambda *_: (sampling.np.full((16, 1), -1.0), 0))
    assert not model("l h", RACK, R="E(max(x, y))").verify().passed


def test_results_with_no_table_are_skipped_and_named():
    loaded = model("l h", RACK, R="E(x)", straight="E(hypot(x, y))")
    verification = loaded.verify()
    assert verification.passed and list(verification.skipped) == ["straight"]
    assert "straight: not checked" in str(verification)
    with pytest.raises(NoTable):
        loaded.verify("straight")


@pytest.mark.parametrize("name", ["math", "np", "lambda"])  # two modules and a keyword
def test_a_result_may_have_a_name_that_python_uses(name):
    assert casegen.Model(parameters="l h", variables=RACK, quantities={name: "E(x)"}).verify().passed


# Digits cancel in the logarithm of nearly 1, and in a difference from 1.
@pytest.mark.parametrize("quantity", ["log(1 + exp(-L^2))*exp(L^2)", "(exp(exp(-L^2)) - 1)*exp(L^2)"])
def test_digits_that_the_second_algorithm_loses_are_no_fault_of_the_table(quantity):
    assert casegen.Model(parameters="L", variables={}, quantities={"Q": quantity}).verify().passed


@pytest.mark.parametrize(
    "text",
    [
        "exp(a/b)",  # its limit at b = 0 is infinite
        "max(a, b)*exp(a/b)",  # huge in a thin rack
        "E(max(x, exp(a/b)))",  # so is its wall
    ],
)
def test_a_value_past_the_size_limit_at_a_hard_point_does_not_stop_verification(text):
    assert model("a b", {"x": "uniform(0, b)"}, Q=text).verify().passed
