import json
from itertools import combinations, permutations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import casegen
from casegen._assign import checker
from casegen._assign.inputs import read_loads
from casegen._base.spreadsheets.rows import TableFile
from tests.helpers import ROOT, write_rows

HEADER = "load,product,truck,earliest,latest"
STEPS = {"th": 3, "tv": 7, "tz": 1}
loads = st.tuples(st.sampled_from("PQRS"), st.sampled_from("TUVW"), st.integers(0, 4), st.integers(0, 3))


def least_by_brute_force(rows, rack):
    def is_free(front, behind):
        return front[1] == behind[1] or front[2] == behind[2] or front[4] <= behind[3]

    costs = []
    for places in permutations(product(*(range(1, size + 1) for size in rack)), len(rows)):
        pairs = combinations(sorted(zip(places, rows, strict=True)), 2)
        if all(is_free(front, behind) for (p, front), (q, behind) in pairs if p[:2] == q[:2]):
            costs.append(sum(2 * (max(3 * column, 7 * (level - 1)) + depth) for column, level, depth in places))
    return min(costs, default=None)


@given(st.lists(loads, min_size=1, max_size=5), st.sampled_from([(2, 1, 3), (1, 2, 3), (3, 1, 2)]))
def test_against_brute_force(tmp_path, drawn, rack):
    rows = [(k, product, truck, start, start + length) for k, (product, truck, start, length) in enumerate(drawn)]
    path, least = write_rows(tmp_path / "loads.csv", HEADER, rows), least_by_brute_force(rows, rack)
    if least is None:
        with pytest.raises(casegen.CasegenError, match="there is no plan"):
            casegen.assign_lanes(path, rack, STEPS)
    else:
        plan = casegen.assign_lanes(path, rack, STEPS)
        assert plan.details["ideal"] <= plan.bound == plan.minimum == least


def test_the_example(cli, tmp_path):
    words = ["--rack", "24x3x5", "th=0.75", "tv=6", "tz=4", "--late-trucks", "--picture", "rack.svg"]
    plan = json.loads(cli("assign", "lanes", ROOT / "examples/lanes.csv", *words, "--format", "json").out)
    assert plan["gap"] < 0.004 and plan["minimum"] < plan["dedicated"] and (tmp_path / "rack.svg").exists()
    runs = sorted(plan["late_trucks"], key=lambda run: run["sigmas"])
    assert runs[0]["reshuffles"] > runs[-1]["reshuffles"] >= 0


def test_the_checker_catches_a_blocked_load(tmp_path):
    found = read_loads(
        TableFile(write_rows(tmp_path / "loads.csv", HEADER, [("A", "P", "T", 0, 1), ("B", "Q", "U", 1, 2)])), 9
    )
    checker.check_lanes(found, {"A": [1, 1, 1], "B": [1, 1, 2]}, (1, 1, 2), (1, 1, 1), 10, 10)
    with pytest.raises(casegen.VerificationError, match="B may block A"):
        checker.check_lanes(found, {"A": [1, 1, 2], "B": [1, 1, 1]}, (1, 1, 2), (1, 1, 1), 10, 10)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([(name, "P", "T", 0, 1) for name in "ABC"], "too many loads"),
        ([("A", "P", "T", 0, 1)] * 2, "duplicate load 'A'"),
        ([("A", "P", "T", "9:30", "8:30")], r"row 2, column E \(latest\): the window of A ends before it starts"),
    ],
)
def test_bad_loads(tmp_path, rows, cause):
    with pytest.raises(casegen.CasegenError, match=cause):
        casegen.assign_lanes(write_rows(tmp_path / "loads.csv", HEADER, rows), "1x1x2", STEPS)
