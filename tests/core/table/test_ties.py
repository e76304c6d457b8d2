"""Ties: a time with an atom, a move of no length, a range of no width, a dependent slot, a sum inside a sum."""

import io
import warnings
from fractions import Fraction
from itertools import permutations

import pytest

import casegen
from casegen._core.table.table import case_value, cases_at
from tests.helpers import model, write_rows

RACK = {"x": "uniform(0, L)", "y": "uniform(0, H)", "i": "integers(1, N)", "k": "integers(1, N)"}
NAMES = "L H N M c t b v a s n p"
SHIFTED = {"y": "uniform(c, c + H)"}
DEPENDENT = {"k": "integers(1, i)"}
ATOM = {"L": 4, "c": 2, "t": 2}
NO_WIDTH = {"L": 0, "H": 0, "c": 2, "t": 2, "v": 2, "a": 2}
BOTH_MOVES = "P(max(move(x, v, a), move(y, v, a)) <= t)"

ROWS = {
    "a move over a discrete distance can be 0": (
        "E(if(move(abs(i - k), v, a) > 0, x + c, x))",
        {},
        {"L": 4, "N": 2, "v": 1, "a": 1, "c": 10},
        7,
    ),
    "and so can its minimum with a length": (
        "P(min(x, move(i - 1, v, a)) <= t)",
        {},
        {"L": 2, "N": 5, "v": 1, "a": 1, "t": 0},
        Fraction(1, 5),
    ),
    "an atom is met": ("P(max(x, c) == t)", {}, ATOM, Fraction(1, 2)),
    "an atom is missed": ("P(max(x, c) != t)", {}, ATOM, Fraction(1, 2)),
    "an atom is met by two bounds": ("P(max(x, c) >= t and max(x, c) <= t)", {}, ATOM, Fraction(1, 2)),
    "a slot is an atom": ("P(max(x, i) == t)", {}, {"L": 4, "N": 3, "t": 2}, Fraction(1, 6)),
    "a jump on the edge of the parameters": ("if(c > 0, E(x), 7)", {}, {"L": 4, "c": 0}, 7),
    "a jump beside a root": ("if(a > b, E(max(x, sqrt(a - b))), 7)", {}, {"L": 2, "a": 1, "b": 1}, 7),
    "two sums share an index": (
        "P(move(i, v, a) <= E(move(i, v, a)))",
        {},
        {"N": 3, "v": 1, "a": 1},
        Fraction(2, 3),
    ),
    "ranges of no width are constants": (BOTH_MOVES, SHIFTED, NO_WIDTH, 1),
    "a density is the one to the right": ("pdf(smallest(n, abs(2*x - y)), t)", {}, {"L": 0, "H": 2, "t": 2, "n": 1}, 0),
    "a dependent slot in a condition": ("P(k < i)", DEPENDENT, {"N": 4}, Fraction(23, 48)),
    "and in a sum with a threshold": ("P(i + k <= t)", DEPENDENT, {"N": 2, "t": 3}, Fraction(3, 4)),
    "nothing is asked of no places": ("E(if(x <= t, demand(x, s), 0))", {}, {"L": 2, "s": 0, "t": 0}, 0),
    "an empty class in a draw": (
        "E(largest(n, i*demand(i, s, b)))",
        {"i": "integers(1, N)"},
        {"N": 2, "n": 1, "s": 1, "b": 0},
        Fraction(3, 2),
    ),
    "the least time is at a slot": ("quantile(abs(2*i - 3) + x, p)", {}, {"N": 2, "L": 1, "p": 0}, 1),
    "a stretch of times loses its chance": (
        "quantile(min(y, if(x <= c, 0, x)), p)",
        {},
        {"L": 2, "H": 2, "c": 2, "p": 1},
        0,
    ),
    "so the greatest time jumps": ("quantile(if(x <= c, 0, x), 1)", {}, {"L": 2, "c": 2}, 0),
    "and so does the least": ("quantile(if(x <= c, 0, x + 1), p)", {}, {"L": 2, "c": 0, "p": 0}, 1),
    "a threshold is a share of a range of no width": ("P(x <= t*L)", {}, {"L": 0, "t": 3}, 1),
    "the square of a straight move": ("E((hypot(x, y)/v)^2)", {}, {"L": 4, "H": 3, "v": 2}, Fraction(25, 12)),
    "an atom of a move": ("P(move(max(x, c), v, a) == t)", {}, ATOM | {"v": 2, "a": 2}, Fraction(1, 2)),
    "the square of a straight line": ("E(hypot(x, y)^2)", {}, {"L": 4, "H": 3}, Fraction(25, 3)),
}


def rack_for(quantity, variables, names=NAMES):
    return model(names, RACK | variables, Q=quantity)


@pytest.mark.parametrize(("quantity", "variables", "point", "value"), ROWS.values(), ids=ROWS)
def test_every_route_gives_the_value(quantity, variables, point, value, tmp_path):
    rack, expected = rack_for(quantity, variables), pytest.approx(float(value), abs=1e-12)
    found = rack.evaluate_with_error("Q", **point)
    assert (found.value, found.confirmed) == (expected, True)
    exact = {name: Fraction(number) for name, number in point.items()}
    values = [case_value(case, "Q", exact) for case in cases_at(rack.derive("Q"), exact)]
    assert {float(each.number) == expected for each in values if each} == {True}
    assert rack.function("Q")(**point) == expected
    out = io.StringIO()
    rack.evaluate_table("Q", write_rows(tmp_path / "designs.csv", ",".join(point), [point.values()]), out)
    assert float(out.getvalue().split(",")[-1]) == expected
    assert rack.verify().passed


@pytest.mark.parametrize("order", list(permutations(["L H", "c t", "v a"])))
def test_the_order_of_the_parameters_decides_no_tie(order):
    rack = rack_for(BOTH_MOVES, SHIFTED, " ".join([*order, "N"]))
    assert rack.evaluate("Q", **NO_WIDTH) == rack.function("Q")(**NO_WIDTH) == 1


def test_the_only_limit_stands_where_a_range_has_no_width():
    rack = rack_for("P(x <= y)", {"y": "uniform(0, L)"})
    found = rack.evaluate_with_error("Q", L=0)
    assert (found.value, found.confirmed, rack.function("Q")(L=0)) == (0.5, True, 0.5)


def test_a_value_at_the_very_end_of_a_range_is_not_the_greatest_time():
    assert rack_for("quantile(sqrt(x) + floor(y), 1)", {}).evaluate("Q", L=4, H=2) == pytest.approx(3)


@pytest.mark.parametrize(("c", "p", "value"), [(4, 1, 4), (0, 0, 0), (4, 0.75, 4)])
def test_a_quantile_reaches_the_time_of_one_slot(c, p, value):
    rack = rack_for("quantile(max(if(i == 1, c, i), x), p)", {})
    assert rack.evaluate("Q", L=2, N=3, c=c, p=p) == pytest.approx(value)


def test_rounding_does_not_carry_the_second_algorithm_over_a_flat_cdf():
    found = rack_for("quantile(max(move(x, v, a), 2*i), p)", {}).evaluate_with_error("Q", L=2, N=4, p=0.5, a=1, v=4)
    assert (found.value, found.confirmed) == (pytest.approx(4), True)


def test_the_numerical_route_ties_with_an_atom_that_is_also_a_kink():
    rack = rack_for("P(smallest(n, max(x + c, i)) != t)", {"x": "uniform(c, c + L)", "i": "integers(0, N)"})
    assert rack.evaluate("Q", L=2, t=4, n=2, c=1, N=4) == pytest.approx(1 - 1 / 5**2, abs=1e-9)


def test_a_table_without_its_wall_case_is_not_verified(monkeypatch):
    monkeypatch.setattr("casegen._core.table.ties.mending.with_ties_settled", lambda engine, derivation, table: table)
    assert not rack_for("P(max(x, c) == t)", {}).verify().passed


def test_a_wall_case_reaches_every_output(tmp_path):
    rack = rack_for("P(max(x, c) == t)", {})
    names = {}
    exec(rack.export(tmp_path / "plain.py", form="single")[0].read_text(encoding="utf-8"), names)
    assert [names["Q"](L=4, c=2, t=t) for t in (1, 2, 3)] == [0, 0.5, 0]
    assert "t/L" in rack.explain("Q").format()
    assert rack.export(tmp_path / "book.xlsx") and rack.explore().html and rack.appendix(tmp_path)
    best = rack.optimize("Q", "t", "t <= 3", {"L": 4, "c": 2}, maximize=True)
    assert not best.proved or best.minimum == 0.5


def test_the_best_whole_number_sees_a_move_of_no_length():
    rack = rack_for("E(if(move(abs(i - k), v, a) > 0, x + c, x)) + 8/N", {})
    best = rack.optimize("Q", "N", "N <= 5", {"L": 4, "v": 1, "a": 1, "c": 10}, integer="N")
    assert (best.at, best.minimum, best.confirmed) == ({"N": 1}, 10, True)


def test_an_optimum_is_not_taken_from_the_wrong_side_of_a_jump():
    best = rack_for("P(max(x, c) <= t) + t/100", {}).optimize("Q", "t", "t >= 2", {"L": 4, "c": 2})
    assert (best.minimum, best.confirmed) == (pytest.approx(0.52), True)


def test_a_case_says_where_the_roots_in_its_conditions_have_values(tmp_path):
    rack, names = rack_for("P(move(abs(y - x), v, a) <= t or y > b)", {"y": "uniform(0, L)"}), {}
    with warnings.catch_warnings(action="ignore"):  # the second algorithm cannot reach it, so sampling verifies it
        exec(rack.export(tmp_path / "plain.py")[0].read_text(encoding="utf-8"), names)
    assert names["Q"](L=1, b=4, v=4, a=2, t=1) == pytest.approx(0.75)  # a move of 1/2 takes the time 1


def test_an_export_passes_over_a_case_that_is_0_by_0_where_a_neighbour_has_the_value(tmp_path):
    rack, names = rack_for("E(if(x <= t, demand(x, s, b), 0))", {}), {}
    exec(rack.export(tmp_path / "plain.py", form="cases")[0].read_text(encoding="utf-8"), names)
    assert names["Q"](L=2, t=2, b=2, s=0.5) == 1


def test_an_event_with_no_slot_has_no_mean():
    with pytest.raises(casegen.CasegenError, match="undefined"):
        rack_for("E(floor(i/2) | i >= b)", {}).evaluate("Q", N=2, b=2.5)


@pytest.mark.parametrize(
    ("quantity", "variables"),
    [
        ("quantile(max(move(x, v, a), i), p)", {"x": "uniform(c, c + L)"}),  # a sum of cells inside a root
        ("E(largest(n, i*demand(i, s, b)))", {"i": "integers(0, N)"}),  # a class that may be empty
        ("E(x*demand(min(x, y), s))", {"y": "triangular(0, H, H)"}),  # an integral over no length, divided by that
        ("E(if(i + x <= t, demand(i + x, s), 0))", {"x": "uniform(c, c + L)", "i": "integers(0, N)"}),  # 0^0
        ("max(log(a)^(1/3), c)", {}),  # a wall that has no value on part of the domain
    ],
)
def test_no_false_alarm(quantity, variables):
    assert rack_for(quantity, variables).verify().passed


def test_a_share_of_zero_at_a_skew_of_zero_is_verified():
    rack = model(
        "L N v a s t",
        {"x": "uniform(0, L)", "u": "uniform(0, L)", "i": "integers(1, N)"},
        T="move(abs(x - u), v, a) + move(i, v, a)",
        Q="E(if(T <= t, demand(T, s), 0))",
    )
    assert rack.function("Q")(L=1, N=2, v=1, a=1, s=0, t=0) == 0
    assert rack.verify("Q").passed


@pytest.mark.parametrize(
    ("quantity", "point", "value"),
    [
        ("classes(max(i, k) + k, s, b)", {"N": 2, "M": 2, "s": 1, "b": 3}, 13 / 4),
        ("P(largest(n, abs(i - k)) <= t)", {"N": 2, "M": 2, "n": 2, "t": 0}, 1 / 4),
    ],
)
def test_a_short_form_that_cannot_be_confirmed_does_not_block_an_export(quantity, point, value, tmp_path):
    names = {}
    (path,) = rack_for(quantity, {"k": "integers(1, M)"}).export(tmp_path / "plain.py")
    exec(path.read_text(encoding="utf-8"), names)
    assert names["Q"](**point) == pytest.approx(value)


@pytest.mark.filterwarnings("error")
def test_new_names_are_compared_at_whole_sizes():
    rack = model(
        "N M c b",
        {"i": "integers(1, N)", "j": "integers(1, M)"},
        T="min(if(i == 1, c, i), if(j == 1, c, j))",
        Q="E(T | T <= b)",
    )
    assert list(rack.derive("Q", in_terms_of=["S = max(c, b)", "r = min(c, b)/S"]).definitions) == ["S", "r"]


@pytest.mark.parametrize(("quantity", "point"), [("tan(pi*a)", {"a": 0.5}), ("sqrt(a - b)^2", {"a": 1, "b": 2})])
def test_no_simplification_or_rounding_makes_up_a_value(quantity, point):
    with pytest.raises(casegen.CasegenError, match="undefined"):
        rack_for(quantity, {}).evaluate("Q", **point)


def test_a_weight_outside_the_draws_gets_a_warning():
    with pytest.warns(casegen.CasegenWarning, match="does not touch the draws"):
        assert rack_for("E(largest(5, x)*demand(x, s))", {}).evaluate("Q", L=6, s=0.5) == pytest.approx(5)


def test_a_move_that_is_written_out_is_pointed_to_move():
    with pytest.raises(casegen.CasegenError, match=r"casegen finds no closed form.*write move\("):
        rack_for("E(if(x < v^2/a, 2*sqrt(x/a), x/v + v/a))", {}).derive("Q")
