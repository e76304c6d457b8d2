"""Picks and dedicated storage."""

import json
from itertools import islice, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import casegen
from casegen._assign import checker
from casegen._assign.aisle_bound import aisle_bounds
from casegen._assign.inputs import read_skus
from casegen._base.spreadsheets.rows import TableFile
from tests.helpers import ROOT, built_in, write_rows

EXAMPLES = ROOT / "examples"


@settings(max_examples=10)
@given(st.lists(st.integers(1, 50), min_size=1, max_size=5), st.sampled_from([{"b": 1}, {"b": 0.3, "alpha": 0.4}]))
def test_picks_against_brute_force(tmp_path, demands, values):
    path = write_rows(tmp_path / "skus.csv", "sku,demand", enumerate(demands))
    quantity, count = "EMm" if "alpha" in values else "EWm1", len(demands)
    times = [built_in("miapp").evaluate(quantity, m=f"{2 * k + 1}/{2 * count}", **values) for k in range(count)]
    least = min(sum(d * t for d, t in zip(demands, order, strict=True)) for order in permutations(times))
    assert casegen.assign_picks(path, values).minimum == pytest.approx(least / sum(demands), rel=1e-12)


@pytest.mark.parametrize("objective", ["thesis", "travel"])
@pytest.mark.parametrize(("metric", "combine"), [("rectilinear", sum), ("chebyshev", max)])
@settings(max_examples=6)
@given(st.lists(st.integers(1, 20), min_size=3, max_size=3), st.sampled_from([[4, 1, 1], [1, 3, 2], [2, 1, 1]]))
def test_dedicated_against_brute_force(tmp_path, metric, combine, objective, demands, copies):
    path = write_rows(tmp_path / "skus.csv", "sku,demand,copies", zip("ABC", demands, copies, strict=True))
    places = [(column, row) for column in range(3) for row in (1, 2)]
    owners = [sku for sku, count in enumerate(copies) for _ in range(count)]
    visits = [demand / sum(demands) / count for demand, count in zip(demands, copies, strict=True)]

    def cost(positions, taken):
        def distance(sku, place):
            return combine((abs(place[0] - positions[sku]), place[1]))

        if objective == "travel":
            return sum(visits[sku] * distance(sku, place) for sku, place in zip(owners, taken, strict=True))
        own = sum(distance(sku, place) for sku, place in zip(owners, taken, strict=True))
        return own + sum(visits[sku] * distance(sku, place) for sku in range(3) for place in places)

    least = min(cost(order, taken) for order in permutations(range(3)) for taken in permutations(places, len(owners)))
    plan = casegen.assign_dedicated(path, 2, metric, objective=objective)
    assert plan.minimum == pytest.approx(least, rel=1e-9) and plan.gap == 0


@given(st.lists(st.integers(-3, 3), min_size=2, max_size=4), st.integers(0, 100))
def test_the_bound_along_the_aisle_is_a_lower_bound(surplus, seed):
    surplus = np.array([*surplus, -sum(surplus)])
    fixed, positions = np.random.default_rng(seed).uniform(0, 5, (len(surplus),) * 2), range(len(surplus))
    least = min(
        fixed[order, positions].sum() + abs(surplus[[*order]].cumsum()).sum() for order in permutations(positions)
    )
    assert least / 2 < max(islice(aisle_bounds(fixed, surplus, least + 1), 300)) <= least + 1e-9


def test_the_examples_run_export_and_draw(cli, tmp_path):
    for kind, words in (("picks", ["b=1", "alpha=0.4"]), ("dedicated", ["--rows", 6])):
        files = ["--out", f"{kind}.csv", "--picture", f"{kind}.png"]
        plan = json.loads(cli("assign", kind, EXAMPLES / f"{kind}.csv", *words, *files, "--format", "json").out)
        assert plan["minimum"] == plan["bound"] and "S1" in plan["assignment"]
        assert (tmp_path / f"{kind}.csv").read_text(encoding="utf-8-sig").startswith("sku,position")
        assert (tmp_path / f"{kind}.png").read_bytes().startswith(b"\x89PNG")


def test_the_checker_catches_a_spoilt_plan(tmp_path):
    path = write_rows(tmp_path / "skus.csv", "sku,demand,copies", [("A", 3, 2), ("B", 1, 2)])
    plan, skus = casegen.assign_dedicated(path, 2), read_skus(TableFile(path), 10, with_copies=True)
    with pytest.raises(casegen.VerificationError, match="it costs"):
        checker.check_dedicated(skus, plan.assignment, 2, "rectilinear", "thesis", plan.minimum - 1, 0)
    plan.assignment["A"]["places"][0] = plan.assignment["B"]["places"][0]
    with pytest.raises(casegen.VerificationError, match="taken twice"):
        checker.check_dedicated(skus, plan.assignment, 2, "rectilinear", "thesis", plan.minimum, 0)
    with pytest.raises(casegen.VerificationError, match="a swap would improve"):
        checker.check_picks(skus, {"A": 2, "B": 1}, [1, 2], 1.75)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("A", 1, 3), ("B", 1, 2)], "too many loads"),
        ([("A", 1, 1), ("A", 1, 1)], r"row 3, column A \(sku\): duplicate"),
        ([("A", -1, 1)], r"row 2, column B \(demand\)"),
        ([("A", 1, 1.5)], "whole number"),
        ([("A", 1, 1), ("B", 2, 1), ("Total", 3, 2)], "this row is a total"),
    ],
)
def test_bad_skus(tmp_path, rows, cause):
    with pytest.raises(casegen.CasegenError, match=cause):
        casegen.assign_dedicated(write_rows(tmp_path / "skus.csv", "sku,demand,copies", rows), 2)
