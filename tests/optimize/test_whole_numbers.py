"""`optimize --integer`, against enumeration; and the bounds that its proof rests on."""

import json
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import casegen
from casegen._core.model.resolve import resolve_result
from casegen._optimize.whole_numbers.bounds import Bounds
from tests.helpers import model

RACK = model(
    "H V",
    {"i": "integers(1, H)", "k": "integers(1, H)", "j": "integers(1, V)", "x": "uniform(0, H)", "u": "uniform(0, H)"}
    | {"y": "uniform(0, 2V)"},
    ET="E(max(i, 2j))",
)
PROVABLE = [
    "ET",
    "E(max(i, j))",
    "E(2*max(i, 3j/2) + max(abs(i - k), j))",
    "E(max(i, 2*abs(j - 3)))",
    "E(max(abs(i - (H + 1)/2), j))",
    "E(max(H + 1 - i, j) + j)",
    "E(max(abs(x - u), y))",
    "ET + 30/V + H*V/10",
    "quantile(max(i, 2j), 0.9)",
]


def enumerated(quantity, is_allowed, most=40, sign=1):
    racks = [{"H": H, "V": V} for H, V in product(range(1, most), repeat=2) if is_allowed(H, V)]
    values = [sign * RACK.evaluate_exact(quantity, **rack) for rack in racks]
    return sign * min(values), [rack for rack, value in zip(racks, values, strict=True) if value == min(values)]


@pytest.mark.parametrize("quantity", PROVABLE)
def test_the_proved_optimum_and_its_ties_are_those_of_enumeration(quantity):
    best = RACK.optimize(quantity, "H,V", "H*V >= 22", integer="H,V")
    least, ties = enumerated(quantity, lambda H, V: 22 <= H * V <= 40)
    assert best.proved and best.exact[quantity] == least and best.ties == ties and best.at == ties[0]


@pytest.mark.parametrize(
    ("constraints", "is_allowed"),
    [
        ("H*V = 36", lambda H, V: H * V == 36),  # an equation with many solutions
        ("H*V = 37", lambda H, V: H * V == 37),  # a prime: only one row or one column
        (["H*V > 18", "H < 6"], lambda H, V: 18 < H * V < 40 and H < 6),  # strict inequalities
        (["20 <= H*V <= 24", "H <= V"], lambda H, V: 20 <= H * V <= 24 and H <= V),  # a chain, and an order
    ],
)
def test_kinds_of_constraint(constraints, is_allowed):
    best = RACK.optimize("ET", "H,V", constraints, integer="H,V")
    assert best.proved and (best.exact["ET"], best.ties) == enumerated("ET", is_allowed)


def test_the_most_places_within_a_cycle_time():
    best = RACK.optimize("H*V", "H,V", "ET <= 5", maximize=True, integer="H,V")
    expected = enumerated("H*V", lambda H, V: RACK.evaluate_exact("ET", H=H, V=V) <= 5, most=11, sign=-1)
    assert best.proved and (best.minimum, best.ties) == expected


def test_an_optimum_that_no_bound_supports_is_not_called_proved():
    best = RACK.optimize("Var(max(i, 2j))", "H,V", "H*V >= 22", integer="H,V")
    assert not best.proved and "not proved" in best.format()
    bounded = RACK.optimize("Var(max(i, 2j))", "H,V", "22 <= H*V <= 30", integer="H,V")
    assert bounded.proved and bounded.ties == enumerated("Var(max(i, 2j))", lambda H, V: 22 <= H * V <= 30)[1]


def test_a_deep_valley_far_from_the_start_is_found():
    best = RACK.optimize("E(i) + if(H == 300, -1000, 0)", "H", integer="H")
    assert best.proved and best.at == {"H": 300}


def test_whole_sizes_beside_a_continuous_one():
    best = RACK.optimize("E(max(x, y))", "H,V", "H*V = 10", integer="H")
    values = {H: RACK.evaluate("E(max(x, y))", H=H, V=Fraction(10, H)) for H in range(1, 12)}
    assert not best.proved and best.at["H"] == min(values, key=values.get)
    assert best.minimum == pytest.approx(min(values.values()))


def test_the_command_agrees_with_design(cli):
    words = ["--over", "H,V", "--integer", "H,V", "--subject-to", "H*V >= 1000", "th=1.378", "tv=0.316"]
    found = json.loads(cli("optimize", "unit-load", "ESC_discrete", *words, "--format", "json").out)
    design = casegen.design("unit-load", {"th": 1.378, "tv": 0.316}, pallets=1000)
    assert found["proved"] and found["minimum"] == design.minimum
    assert [tie | {"M": 1} for tie in found["ties"]] == design.designs


def test_a_table_of_whole_optima():
    table = casegen.load("unit-load").table(
        "ESC_discrete", {"tv": [1, 4]}, {"th": 1}, over="H,V", integer="H,V", subject_to="H*V >= 36"
    )
    assert [row.split(",")[:3] for row in table.format("csv").split()[1:]] == [["1", "6", "6"], ["4", "12", "3"]]


@pytest.mark.parametrize(
    ("quantity", "constraints", "integer", "cause"),
    [
        ("ET", ["H*V = 37", "1 < H < 37"], "H,V", "infeasible"),
        ("ET", ["H*V >= 50", "H + V <= 9"], "H,V", "infeasible"),
        ("1/H + V", [], "H,V", "unbounded"),
        ("ET", "H*V >= 22", "H", "add --integer V"),
    ],
)
def test_bad_problems(quantity, constraints, integer, cause):
    with pytest.raises(casegen.CasegenError, match=cause):
        RACK.optimize(quantity, "H,V", constraints, integer=integer)


LEAVES = ["i", "j", "abs(i - k)", "(H + 1 - i)", "(i - H/2)", "i/H", "(j - 2)", "H", "V", "3", "1/V", "(i - k)"]
SMOOTH_LEAVES = ["x", "y", "abs(x - u)", "(H - x)", "abs(x - H/3)", "abs(y - 3)", "(x - u)", "x/H", "V", "2"]


def times(leaves):
    forms = ["max({}, {})", "min({}, {})", "({} + {})", "({} - {})", "abs({} - {})", "if({} <= {}, 1, 4)"]
    return st.recursive(
        st.sampled_from(leaves),
        lambda inner: st.builds(str.format, st.sampled_from(forms), inner, inner),
        max_leaves=3,
    )


@settings(max_examples=120)
@given(
    times(LEAVES) | times(SMOOTH_LEAVES),
    st.sampled_from(["E({0})", "E(({0})^2)", "E({0})*(3 - V)", "E({0})/H - V", "P({0} <= 2)", "max(E({0}), V)^2"]),
    *[st.integers(1, 4)] * 2,
    *[st.integers(0, 2)] * 2,
)
def test_bounds_hold_at_every_design_of_their_box(time, form, H, V, wider, higher):
    system = RACK._system
    node = resolve_result(system.spec, form.format(time))
    bounds = Bounds(system.spec, lambda part, point: system.value_of(part, point, "a part"))
    box = {"H": (H, H + wider), "V": (V, V + higher)}
    designs = product(range(H, H + wider + 1), range(V, V + higher + 1))
    values = [system.value_of(node, {"H": Fraction(a), "V": Fraction(b)}, "it").number for a, b in designs]
    assert bounds.least(node, box) <= min(values) and max(values) <= bounds.greatest(node, box)
    assert bounds.least(node, {"H": (H, float("inf")), "V": (V, float("inf"))}) <= min(values)
