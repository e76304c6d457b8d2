"""The kernel on tables worked out on paper, with no engine at all: it must prove the right ones, and only those."""

from fractions import Fraction

import pytest

from casegen._base import work
from casegen._base.errors import NoTable
from casegen._core.kernel.proof import Counterexample, PrintedCase, Proof, Prover
from casegen._core.model.resolve import resolve_result
from casegen._core.verify.table_files.expressions import read_condition, read_formula
from tests.helpers import model

RACK = {
    "x": "uniform(0, l)",
    "y": "uniform(0, h)",
    "u": "uniform(0, l)",
    "under": "uniform(0, x)",
    "peaked": "triangular(0, h, h + l)",
    "skewed": "density(s*skewed^(s - 1)/l^s, 0, l)",
    "i": "integers(1, n)",
    "j": "integers(1, n)",
    "die": "integers(1, 6)",
}
STEPS = 10**7


def outcome(quantity, cases, assume=(), steps=STEPS):
    """`cases` has a formula for each text of conditions."""
    spec = model(["l", "h", "t", "p", "s", "n", "v", "a"], RACK, assume, Q=quantity)._system.spec
    printed = [
        PrintedCase(
            when,
            tuple(read_condition(when, spec, {}).operands("and")) if when else (),
            formula and read_formula(formula, spec, {}),
        )
        for when, formula in cases.items()
    ]
    with work.at_most(steps):
        return Prover(spec).prove(resolve_result(spec, "Q"), printed, steps)


CHEBYSHEV = {"h <= l": "l/2 + h^2/(6*l)", "l <= h": "h/2 + l^2/(6*h)"}
Z = "(2*s/(1 + s))"
RIGHT = {
    "E(max(x, y))": CHEBYSHEV,
    "E(max(x/v, y/a))": {"h/a <= l/v": "l/(2*v) + h^2*v/(6*l*a^2)", "l/v <= h/a": "h/(2*a) + l^2*a/(6*h*v^2)"},
    "Var(abs(x - u))": {"": "l^2/18"},
    "E(x^3*y^2)": {"": "l^3*h^2/12"},
    "P(x + u <= t)": {"t <= l": "t^2/(2*l^2)", "l <= t <= 2l": "1 - (2l - t)^2/(2*l^2)", "2l <= t": "1"},
    "P(max(x, h) <= t)": {"t < h": "0", "h <= t <= l": "t/l", "h <= t and l <= t": "1"},
    "pdf(x + u, t)": {"t <= l": "t/l^2", "l <= t <= 2l": "(2l - t)/l^2", "2l <= t": "0"},
    "E(x | x >= t)": {"t < l": "(t + l)/2", "l <= t": None},
    "quantile(x + u, p)": {"p <= 1/2": "l*sqrt(2p)", "1/2 <= p": "2l - l*sqrt(2 - 2p)"},
    "quantile(max(x, h), p)": {"p*l <= h": "h", "h <= p*l": "p*l"},
    "quantile(if(x <= l/2, x, x + h), 1/2)": {"": "l/2"},
    "turnover(x, s)": {"": f"l*{Z}/({Z} + 1)"},
    "E(x^2*demand(x, s))": {"": f"l^2*{Z}/({Z} + 2)"},
    "turnover(max(x, h), s)": {"h <= l": f"l - (l - h*(h/l)^{Z})/({Z} + 1)", "l <= h": "h"},
    "classes(x, s, t)": {"t <= l": f"(t + l)/2 - l/2*(t/l)^{Z}", "l <= t": "l/2"},
    "E(largest(n, x))": {"": "l*n/(n + 1)"},
    "P(smallest(n, x) <= t)": {"t <= l": "1 - (1 - t/l)^n", "l <= t": "1"},
    "E(move(x, v, a))": {"l <= v^2/a": "4/3*sqrt(l/a)", "v^2/a <= l": "l/(2*v) + v/a - v^3/(6*a^2*l)"},
    "E(under)": {"": "l/4"},
    "E(peaked)": {"": "(2h + l)/3"},
    "E(max(skewed, t))": {"t <= l": "(s*l + t*(t/l)^s)/(s + 1)", "l <= t": "t"},
    "Var(i)": {"": "(n^2 - 1)/12"},
    "E(abs(i - j))": {"": "(n^2 - 1)/(3*n)"},
    "E(max(i, j))": {"": "(n + 1)*(4n - 1)/(6*n)"},
    "P(i == j)": {"": "1/n"},
    "E(max(die, 3))": {"": "4"},
}


@pytest.mark.parametrize("quantity", RIGHT)
def test_a_right_table_is_proved(quantity):
    assert isinstance(outcome(quantity, RIGHT[quantity]), Proof)


@pytest.mark.parametrize(("quantity", "when"), [(q, when) for q, cases in RIGHT.items() for when in cases])
def test_a_term_of_1e_30_is_found_in_its_case(quantity, when):
    found = outcome(quantity, RIGHT[quantity] | {when: f"{RIGHT[quantity][when] or 0} + 1e-30"})
    assert isinstance(found, Counterexample)
    assert found.label == when


def test_a_wrong_sliver_a_billionth_wide():
    right = CHEBYSHEV["h <= l"]
    cases = {
        "h <= l/3": right,
        "l/3 <= h <= (1 + 1e-9)*l/3": f"{right} + (h - l/3)^3",
        "(1 + 1e-9)*l/3 <= h <= l": right,
    }
    found = outcome("E(max(x, y))", cases | {"l <= h": CHEBYSHEV["l <= h"]})
    assert found.is_certain
    assert 1 < 3 * found.point["h"] / found.point["l"] < 1 + Fraction(1, 10**9)


def test_a_sliver_that_is_hidden_in_one_formula():
    bump = " + max(0, min(h - l/3, (1 + 1e-9)*l/3 - h))"
    found = outcome("E(max(x, y))", CHEBYSHEV | {"h <= l": CHEBYSHEV["h <= l"] + bump})
    assert found.is_certain
    assert 1 < 3 * found.point["h"] / found.point["l"] < 1 + Fraction(1, 10**9)


def test_a_thin_case_of_the_model_that_the_table_lacks():
    found = outcome("E(x) + P(t <= x <= t + l/1e12)", {"t <= l": "l/2 + 1e-12", "l <= t": "l/2"})
    assert found.is_certain
    assert 1 - Fraction(1, 10**12) < found.point["t"] / found.point["l"] < 1


@pytest.mark.parametrize(("below", "above"), [("h <= l", "(1 + 1e-20)*l <= h"), ("h < l", "l < h")])
def test_a_gap_however_thin(below, above):
    found = outcome("E(max(x, y))", dict(zip((below, above), CHEBYSHEV.values(), strict=True)))
    assert found.label is None
    assert 1 <= found.point["h"] / found.point["l"] < 1 + Fraction(1, 10**20)


@pytest.mark.parametrize(
    ("quantity", "wall"), [("E(max(x, y))", "h"), ("E(move(x, v, a))", "v^2/a"), ("classes(x, s, t)", "t")]
)
@pytest.mark.parametrize("step", ["1e-20", "-1e-20"])
def test_a_wall_that_is_moved_by_1e_20(quantity, wall, step):
    moved = {when.replace(wall, f"(1 + {step})*{wall}"): formula for when, formula in RIGHT[quantity].items()}
    assert isinstance(outcome(quantity, moved), Counterexample)


WRONG_ON_A_WALL_ONLY = {
    "the model jumps": ("E(x) + if(h == l, 1, 0)", "l/2"),
    "a part of the rack jumps": ("P(max(x, h) == max(u, t))*if(h < t, 0, 1)*if(t < h, 0, 1)", "0"),
    "a comparison loses its slope": ("P((h - l)*x <= 0) + P((l - h)*x <= 0)", "1"),
    "the formula jumps": ("E(x)", "l/2 + if(h == l, 1, 0)"),
    "the formula is 0/0": ("E(x)", "l*(h - l)^2/(2*(h - l)^2)"),
    "the formula is 0/0 on a curve": ("E(x)", "l*(h^2 - 2*l^2)/(2*(h^2 - 2*l^2))"),
    "the formula is 0/0 at one point": ("E(x)", "l*((h - 1)^2 + (l - 1)^2)/(2*((h - 1)^2 + (l - 1)^2))"),
    "the event is empty": ("E(y | min(h, t) <= x*(h + t)/l <= max(h, t))*0^((h - t)^2)", "0"),
    "a sum has one odd term": ("P(i == 3)*n", "1"),
}


@pytest.mark.parametrize(("quantity", "formula"), WRONG_ON_A_WALL_ONLY.values(), ids=WRONG_ON_A_WALL_ONLY)
def test_what_is_wrong_on_a_wall_inside_a_case_is_not_proved(quantity, formula):
    try:
        found = outcome(quantity, {"": formula})
    except NoTable as refusal:
        found = refusal.cause
    assert isinstance(found, Counterexample) or "may jump" in found


@pytest.mark.parametrize(
    ("quantity", "cases"),
    [
        ("quantile(x + u, p)", {"p <= 1/2": "-l*sqrt(2p)", "1/2 <= p": "2l - l*sqrt(2 - 2p)"}),
        ("quantile(x + u, p)", {"p <= 1/2": "l*sqrt(2p)", "1/2 <= p": "2l + l*sqrt(2 - 2p)"}),
        ("E(x) + abs(h - l)", {"h <= l": "l/2 + sqrt((h - l)^2)", "l <= h": "l/2 - sqrt((h - l)^2)"}),
        ("h - l", {"h <= l": "sqrt(h - l)^2", "l <= h": "h - l"}),
        ("E(x | x >= t)", {"t < l": "(t + l)/2", "l <= t": "l"}),
        ("E(x)", {"": None}),
    ],
)
def test_the_wrong_root_and_a_value_where_there_is_none(quantity, cases):
    assert isinstance(outcome(quantity, cases), Counterexample)


def test_a_formula_need_hold_only_within_the_assumptions():
    assert isinstance(outcome("E(max(x, y))", {"": CHEBYSHEV["h <= l"]}, ["h <= t", "t <= l"]), Proof)
    assert isinstance(outcome("E(max(x, y))", {"": CHEBYSHEV["h <= l"]}, ["h <= t", "t <= 2l"]), Counterexample)


def test_an_equality_at_whole_sizes_alone_is_never_called_wrong():
    found = outcome("E(i)", {"n <= 2": "(n + 1)/2 + (n - 1)*(n - 2)", "2 <= n": "(n + 1)/2"})
    assert not found.is_certain


@pytest.mark.parametrize(
    ("quantity", "formula", "assume", "cause"),
    [
        ("E(x)", "1", ["h <= l", "l <= h"], "no case has an interior"),
        ("E(max(x*y, t))", "1", [], "not linear"),
        ("E(exp(x))", "1", [], "no rule for exp"),
        ("E(max(i*h, t))", "t", [], "need not be at a whole number"),
        ("E(largest(n, x) - smallest(n, x)*largest(n, x))", "1", [], "used twice"),
        ("l^3/4", "Integral(Integral(q*r, (q, 0, l)), (r, 0, 1))", [], "inside another"),
        ("quantile(x, p)", "RootBetween(q/l - p, q, 0, l/2)", [], "other bounds"),
    ],
)
def test_what_is_out_of_reach_is_refused_with_the_cause(quantity, formula, assume, cause):
    with pytest.raises(NoTable, match=cause):
        outcome(quantity, {"": formula}, assume)


def test_the_work_is_counted():
    with pytest.raises(work.TooMuchWork):
        outcome("E(max(x, y))", CHEBYSHEV, steps=2000)


def test_a_proof_reaches_a_wall_only_by_continuity():
    proof, one = outcome("P(max(x, h) <= t)", RIGHT["P(max(x, h) <= t)"]), Fraction(1)
    assert proof.reaches("h <= t <= l", {"l": 2 * one, "h": one, "t": 2 * one})
    assert not proof.reaches("h <= t <= l", {"l": 2 * one, "h": one, "t": one})
    assert not proof.reaches("h <= t <= l", {"l": 2 * one, "h": 0 * one, "t": 2 * one})


def test_a_sum_at_a_whole_index_is_not_reused_at_one_that_is_not_whole():
    variables = {"i": "integers(1, n)", "x": "density(1/(n - 1), 1, n)", "j": "integers(1, n)"}
    spec = model(["n"], variables, Q="E(max(i, j)) + E(max(x, j))")._system.spec
    with pytest.raises(NoTable, match="need not be at a whole number"):
        Prover(spec).prove(resolve_result(spec, "Q"), [PrintedCase("A", (), None)], STEPS)


def test_a_zero_gives_a_value_to_a_product_that_has_none():
    with pytest.raises(NoTable, match="may jump"):
        outcome("(t - h)*E(x | x >= t)", {"t < l": "(t - h)*(t + l)/2", "l <= t": None})
