"""No value is printed on one route's word."""

import io
import json
from dataclasses import replace
from fractions import Fraction

import pytest

import casegen
from casegen._core.engine import mean
from casegen._core.table.system import System
from casegen._core.verify import confirmation
from tests.helpers import BOX, model, write_rows


@pytest.fixture
def faulty_engine(monkeypatch):
    """Every continuous mean is a millionth too large."""
    right = mean.continuous_mean

    def wrong(*arguments):
        return [(region, value * Fraction(1_000_001, 10**6)) for region, value in right(*arguments)]

    monkeypatch.setattr(mean, "continuous_mean", wrong)


def crane():
    return model("l w h", BOX, R="E(max(x, y))")


def test_a_right_value_is_confirmed():
    found = crane().evaluate_with_error("R", l=2, w=1)
    assert json.loads(found.format("json")) == {"value": 13 / 12, "exact": True, "error": 0.0, "confirmed": True}
    assert json.loads(crane().optimize("R", "l,w", "l*w = 4").format("json"))["confirmed"] is True


CALLS = {
    "eval": lambda rack, _: rack.evaluate_with_error("R", l=2, w=1),
    "eval --exact": lambda rack, _: rack.evaluate_exact("R", l=2, w=1),
    "table": lambda rack, _: rack.table("R", {"w": "1:9"}, {"l": 2}),
    "eval --table": lambda rack, file: rack.evaluate_table("R", file, io.StringIO()),
    "optimize": lambda rack, _: rack.optimize("R", "l,w", "l*w = 4"),
    "optimize --maximize": lambda rack, _: rack.optimize("R", "l", "l <= 2", {"w": 1}, maximize=True),
    "optimize --integer": lambda rack, _: rack.optimize("R", "l,w", "l*w >= 4", integer="l,w"),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_wrong_value_is_an_error_that_names_both(call, faulty_engine, tmp_path):
    file = write_rows(tmp_path / "racks.csv", "l,w", [(2, 1), (3, 1)])
    with pytest.raises(casegen.VerificationError, match=r"the first gives [\d.]+, but the second algorithm gives \d"):
        call(crane(), file)


def test_evaluate_takes_one_route(faulty_engine):
    assert crane().evaluate("R", l=2, w=1) == pytest.approx(13 / 12 * 1.000001, rel=1e-12)


def test_a_false_undefined_is_a_disagreement_too(monkeypatch):
    monkeypatch.setattr(System, "value", lambda *_: None)
    with pytest.raises(casegen.VerificationError, match="the first gives no value"):
        crane().evaluate_with_error("R", l=2, w=1)


def test_sampling_stands_in_for_the_second_algorithm(monkeypatch):
    monkeypatch.setattr(confirmation, "_STEPS", 0)
    assert crane().evaluate_with_error("R", l=2, w=1).confirmed
    right = System.value
    monkeypatch.setattr(System, "value", lambda *args: replace(right(*args), number=Fraction(11, 10)))
    with pytest.raises(casegen.VerificationError, match="sampling gives 1.083"):
        crane().evaluate_with_error("R", l=2, w=1)


def test_a_sample_that_misses_a_thin_part_refutes_nothing(monkeypatch):
    monkeypatch.setattr(confirmation, "_STEPS", 0)
    rack = model("l w h", BOX, R="E(x + if(x <= 1e-9, 1e9, 0))")
    found = rack.evaluate_with_error("R", l=1)
    assert (found.value, found.confirmed) == (1.5, False)


def test_a_value_out_of_reach_says_so():
    rack = model("l w h n", BOX, R="E(largest(n, x))")
    assert not rack.evaluate_with_error("R", l=1, n=10**6).confirmed
    with pytest.warns(casegen.CasegenWarning, match="not confirmed"):
        rack.table("R", {"l": [1, 2]}, {"n": 10**6})


def test_digits_that_cancel_in_the_second_algorithm_raise_no_alarm():
    rack = model("l w h", BOX, R="1e45*(sqrt(l + 1e-45*E(x)) - sqrt(l))")
    assert rack.evaluate_with_error("R", l=2).value == pytest.approx(2**0.5 / 4)
