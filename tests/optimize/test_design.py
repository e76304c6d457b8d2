import json
from fractions import Fraction
from itertools import product
from math import prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import casegen
from casegen._optimize.racks.design import settings_of
from casegen._optimize.racks.estimates import Estimator
from tests.helpers import built_in

SYSTEMS = ["unit-load", "flow-rack", "multi-aisle", "mobile-rack"]
times = st.sampled_from([Fraction(1), Fraction(1, 2), Fraction("1.378"), Fraction("0.316"), Fraction(3)])


@st.composite
def settings_and_values(draw, system):
    others = {"flow-rack": {"rho": st.sampled_from([Fraction(4, 5), Fraction(1)])}, "multi-aisle": {"tp": times}}
    others["mobile-rack"] = {"tp": times, "tr": times}
    return settings_of(system), draw(st.fixed_dictionaries({"th": times, "tv": times, **others.get(system, {})}))


def every_rack(sizes, least, most):
    ranges = [range(first, most // 2 + 1, step) for first, step in sizes.values()]
    return [dict(zip(sizes, rack, strict=True)) for rack in product(*ranges) if least <= prod(rack) <= most]


@pytest.mark.parametrize("system", SYSTEMS)
@settings(max_examples=8)
@given(st.data(), st.integers(30, 110), st.integers(2, 40))
def test_against_full_enumeration(system, data, capacity, highest):
    setting, values = data.draw(settings_and_values(system))
    racks = [r for r in every_rack(setting["sizes"], capacity * 0.875, int(capacity * 1.125)) if r["V"] <= highest]
    costs = [built_in(system).evaluate_exact(setting["quantity"], **rack, **values) for rack in racks]
    found = casegen.design(system, values, capacity=capacity, tolerance="12.5%", at_most={"V": highest})
    assert found.minimum == float(min(costs))
    assert found.designs == [{"M": 1} | rack for rack, cost in zip(racks, costs, strict=True) if cost == min(costs)]


@pytest.mark.parametrize("system", SYSTEMS)
@settings(max_examples=15)
@given(st.data())
def test_the_facts_that_the_search_relies_on(system, data):
    """The time never falls as a size grows, and the lower bounds are lower bounds."""
    setting, values = data.draw(settings_and_values(system))
    rack = {name: first + step * data.draw(st.integers(0, 15)) for name, (first, step) in setting["sizes"].items()}
    loaded, quantity = built_in(system), setting["quantity"]
    cost = loaded.evaluate_exact(quantity, **rack, **values)
    for name, (_, step) in setting["sizes"].items():
        assert loaded.evaluate_exact(quantity, **rack | {name: rack[name] + step}, **values) >= cost
    spec, racks = loaded._system.spec, {name: np.array([size]) for name, size in rack.items()}
    estimator = Estimator(spec, spec.quantities[quantity], values)
    assert estimator.values(racks)[0] == pytest.approx(float(cost), rel=1e-12)
    assert all(estimator.lower_bounds(racks, grid)[0] <= cost * (1 + 1e-12) for grid in (1, 2, 4, 8))


def test_with_an_abc_curve_against_full_enumeration():
    racks, values = every_rack(settings_of("unit-load")["sizes"], 54, 66), {"th": 1, "tv": 2}
    skew = np.log(0.8) / np.log(0.2)
    least = min(built_in("unit-load").evaluate(f"turnover(2*max(i*th, j*tv), {skew})", **r, **values) for r in racks)
    found = casegen.design("unit-load", values, capacity=60, tolerance="10%", abc="20/80")
    assert found.minimum == pytest.approx(least, rel=1e-11)


def test_all_ties_as_json(cli):
    found = json.loads(cli("design", "unit-load", "--capacity", "6", "th=1", "tv=1", "--format", "json").out)
    assert found["designs"] == [{"H": 2, "V": 3, "M": 1}, {"H": 3, "V": 2, "M": 1}]
    assert found["minimum"] == pytest.approx(2 * (1 + 2 + 3 + 2 + 2 + 3) / 6)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("unit-load --capacity 13 th=1 tv=1", "widen the tolerance"),
        ("unit-load --capacity 100 th=1", "missing a value for tv"),
        ("unit-load --capacity 100 --tolerance 120% th=1 tv=1", "tolerance"),
        ("unit-load --capacity 1e11 th=1 tv=1", "limit"),
        ("unit-load th=1 tv=1", "give either a capacity"),
        ("live-cube --capacity 100", "flow-rack"),
    ],
)
def test_bad_requests(cli, words, cause):
    run = cli("design", *words.split())
    assert run.status == 2 and cause in run.err
