import json
from itertools import product

import numpy as np
import pytest

import casegen
from casegen._simulate.one_paper.filling import random_fill
from tests.helpers import built_in, model

BASE = {"l": 21.65, "w": 15.2, "h": 13.65}  # Zaerpour (2013), Table 5.3
TIERS = {"x": 6, "y": 5, "z": 8}


def test_random_storage_agrees_with_the_enumerated_rack():
    sides = [np.linspace(0, side, count) for side, count in zip(BASE.values(), TIERS.values(), strict=True)]
    exact = np.mean([max(x + y, z) + z for x, y, z in product(*sides)])
    result = built_in("live-cube").simulate("ET", BASE, slots=TIERS)
    assert abs(result.mean - exact) < 2 * result.half_width < 0.2
    assert result.formula == pytest.approx(25.57, abs=0.005)
    assert result == built_in("live-cube").simulate("ET", BASE, slots=TIERS)


def test_two_classes_fall_in_the_interval_of_table_5_4():
    result = built_in("live-cube-two-class").simulate("ET", BASE | {"b": 21.17, "s": 0.139}, slots=TIERS)
    assert abs(result.mean - 18.97) < 0.33


def test_turnover_on_integers_agrees_with_its_exact_sum():
    values = {"H": 12, "V": 5, "th": 1, "tv": 2}
    result = built_in("unit-load").simulate("turnover(max(i*th, j*tv), 0.2)", values)
    assert abs(result.mean - result.formula) < 2 * result.half_width


@pytest.mark.parametrize(
    ("quantity", "values", "printed"),  # Ramtin (2015), Tables 5-3 and 5-4, first column; T = 0.5
    [
        ("2*EW1", {}, 0.579),  # consecutive retrievals
        ("EM1", {"alpha": 0.4}, 0.569),  # the mixed policy
        ("EM_mdd", {"alpha": 0.4, "s": 0.1386}, 0.520),  # with a skewed demand along the aisle
    ],
)
def test_a_crane_that_stays_gives_the_papers_simulated_times(quantity, values, printed):
    slots = {"columns": 50, "rows": 20}
    result = built_in("miapp").simulate(quantity, {"b": 1} | values, slots=slots, process="stay", requests=400_000)
    assert abs(result.mean / 2 - printed) < 0.002


def test_two_picking_floors_approach_the_formula_in_a_fine_rack():
    values, slots = {"b": 0.8, "d": 0.4, "alpha": 0.3, "beta": 0.7}, {"columns": 2000, "rows": 2000}
    result = built_in("miapp").simulate("EM2", values, slots=slots, process="stay", requests=400_000)
    assert abs(result.mean - result.formula) < 2 * result.half_width


def test_filling_picks_among_the_bins_that_are_not_full():
    random = np.random.default_rng(0)
    fills = np.array([random_fill(3, 2, 3, random) for _ in range(6000)])
    assert fills.max() == 2 and set(fills.sum(axis=1)) == {3}
    assert np.mean(fills.min(axis=1) == 1) == pytest.approx(
        2 / 9, abs=0.015
    )  # (2/3)(1/3): each load finds an empty bin


def test_a_full_flow_rack_agrees_with_the_formula(cli):
    words = "flow-rack ERC_discrete H=20 V=10 M=4 rho=1 th=1 tv=1 --process filling --format json"
    result = json.loads(cli("simulate", *words.split()).out)
    assert abs(result["mean"] - result["formula"]) < 2 * result["half_width"]


def test_missing_slots_are_asked_for():
    with pytest.raises(casegen.CasegenError, match="--slots y=10,z=10"):
        built_in("live-cube").simulate("ET", BASE, slots={"x": 3})


@pytest.mark.parametrize(
    ("quantity", "truth"),
    [
        ("E(max(p, 1) + move(below, 10, 4))", 1 + 2 * np.exp(-0.5) + 4 / 9),  # no bound, and a dependent range
        ("E(largest(5, x) - smallest(5, x))", 2 / 3),  # several draws
        ("Var(E(x*y | x))", 1 / 48),  # a conditional mean
        ("E(y*demand(max(x, y), 1/7))", 0.25),  # demand as a weight
        ("turnover(max(x, y), 1/7)", 1 / 3),  # and as a policy
    ],
)
def test_any_model_runs_and_needs_no_slots(quantity, truth):
    variables = {"x": "uniform(0, 1)", "y": "uniform(0, 1)", "below": "uniform(0, x)", "p": "exponential(2)"}
    result = model([], variables, Q=quantity).simulate("Q", {}, requests=20_000)
    assert abs(result.mean - truth) < 2 * result.half_width < truth / 20
    assert result.formula == pytest.approx(truth, rel=1e-9)


def test_demand_in_a_rack_of_slots_is_that_of_its_ranked_places():
    times = np.maximum.outer(np.linspace(0, 1, 4), np.linspace(0, 1, 4))
    truth = sum(time * (np.mean(times <= time) ** 0.25 - np.mean(times < time) ** 0.25) for time in np.unique(times))
    square = model([], dict.fromkeys("xy", "uniform(0, 1)"), Q="E(max(x, y)*demand(max(x, y), 1/7))")
    result = square.simulate("Q", {}, slots={"x": 4, "y": 4})
    assert abs(result.mean - truth) < 2 * result.half_width < 0.01
