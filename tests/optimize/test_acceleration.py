"""`design` and `optimize` for a machine that accelerates, against sums that are written out here."""

import json
from itertools import product

import numpy as np
import pytest

import casegen
from tests.helpers import built_in, model

CRANE = {"slot": "1.2x2", "speed": "3x1", "accel": "0.5x0.4"}


def move(distance, speed, acceleration):
    cruising = distance / speed + speed / acceleration
    return np.where(distance <= speed**2 / acceleration, 2 * np.sqrt(distance / acceleration), cruising)


def trip(dx, dy):
    return np.maximum(move(dx, 3, 0.5), move(dy, 1, 0.4))


def single_cycles(columns, levels):
    return 2 * trip(*np.ix_(1.2 * np.arange(1, columns + 1), 2.0 * np.arange(1, levels + 1)))


def best_rack(pallets, cost):
    return min(
        (cost(-(-pallets // levels), levels), -(-pallets // levels), levels) for levels in range(2, pallets // 2)
    )


@pytest.mark.parametrize("pallets", [12, 90, 700])  # a tiny, a small and a full-sized rack
def test_design_against_enumeration(pallets):
    time, columns, levels = best_rack(pallets, lambda *rack: single_cycles(*rack).mean())
    (rack,) = casegen.design("unit-load", pallets=pallets, handling=8, **CRANE).racks
    assert rack.slots == {"H": columns, "V": levels} and rack.per_hour == pytest.approx(3600 / (time + 8), rel=1e-12)
    length, height = 1.2 * columns, 2.0 * levels
    fem = trip(length / 5, 2 * height / 3) + trip(2 * length / 3, height / 5) + 8
    assert (rack.fem, rack.fem_gap) == pytest.approx((fem, fem / (time + 8) - 1), rel=1e-10)


def test_design_with_an_abc_curve():
    skew = np.log(0.8) / np.log(0.2)

    def turnover(*rack):
        times = np.sort(single_cycles(*rack).ravel())
        return times @ np.diff(np.linspace(0, 1, len(times) + 1) ** (2 * skew / (1 + skew)))

    found = casegen.design("unit-load", pallets=90, abc="20/80", **CRANE)
    assert found.minimum == pytest.approx(best_rack(90, turnover)[0], rel=1e-11) and found.racks[0].fem is None


def test_design_of_several_aisles():
    def cycle(columns, levels, racks):
        i, j, k = np.ix_(*(np.arange(1.0, count + 1) for count in (columns, levels, racks // 2)))
        return 2 * np.maximum(move(1.2 * i, 3, 0.5) + move(4 * k, 2, 0.3), move(2 * j, 1, 0.4)).mean()

    racks = [(max(-(-120 // (V * M)), 2), V, M) for V, M in product(range(2, 31), range(2, 31, 2))]
    found = casegen.design("multi-aisle", pallets=120, slot="1.2x2x4", speed="3x1x2", accel="0.5x0.4x0.3")
    assert found.minimum == pytest.approx(min(cycle(*rack) for rack in racks), rel=1e-12)


# A model for constant speed, and one that has moves of its own.
@pytest.mark.parametrize(("name", "sides"), [("unit-load", "H,V"), ("unit-load-accel", "C,R")])
def test_optimize_in_whole_slots(cli, name, sides):
    words = [f"--{key}={text}" for key, text in CRANE.items()] + ["--over", sides, "--integer", sides]
    found = json.loads(cli("optimize", name, "ESC_discrete", *words, "--pallets", 90, "--format", "json").out)
    time, *slots = best_rack(90, lambda *rack: single_cycles(*rack).mean())
    assert found["proved"] and list(found["rack"]["slots"].values()) == slots
    assert found["rack"]["cycle_time"] == pytest.approx(time, rel=1e-12) and -0.2 < found["rack"]["fem_gap"] < 0


def test_a_model_for_constant_speed_agrees_with_one_that_has_moves():
    plain = built_in("unit-load").optimize("EDC", "l,h", pallets=600, **CRANE)
    moving = built_in("unit-load-accel").optimize("EDC", "L,H", pallets=600, **CRANE)
    assert (plain.minimum, 3 * plain.at["l"]) == pytest.approx((moving.minimum, moving.at["L"]), rel=1e-8)
    assert "move(abs(x - u)" in plain.format() and "move(" not in moving.format()
    length, height = moving.rack.metres.values()
    points = [(length / 5, 2 * height / 3), (2 * length / 3, height / 5), (7 * length / 15, 7 * height / 15)]
    assert plain.rack.fem == moving.rack.fem == pytest.approx(sum(trip(*point) for point in points))


def test_the_fem_figure_of_a_given_crane():
    best = built_in("unit-load-accel").optimize("ESC", "L,H", ["L >= 60", "H >= 20"], speed="3x1", accel="0.5x0.5")
    assert (best.cycle.cycle_time, best.cycle.fem) == pytest.approx((35.2924444444444, 104 / 3))
    assert "-1.77%" in best.format() and json.loads(best.format("json"))["per_hour"] == best.cycle.per_hour


def rack(time):
    return model("l h", {"x": "uniform(0, l)", "y": "uniform(0, h)"}, ET=f"E({time})")


def test_the_journeys_of_a_users_model():
    best = rack("2*x + max(l - x, y) + 4").optimize("ET", "l,h", "l*h = 50", speed="2x1", accel="1xinf")
    assert "E(2*move(x, 1, 1/2) + max(move(l - x, 1, 1/2), y) + 4)" in " ".join(best.format().split())
    assert best.cycle.fem is None


@pytest.mark.parametrize(
    "time",
    [
        "max(x/2, y)",  # a scaled position
        "max(x + l, y)",  # the whole length of the side
        "if(x < 1, 2, 3) + y",  # a position that is tested
        "max(3 - x, y)",  # measured back from a point that is not the far end
        "x*y",  # a product of positions
    ],
)
def test_unclear_journeys_are_refused(time):
    with pytest.raises(casegen.CasegenError, match="write each in the model as move"):
        rack(time).optimize("ET", "l,h", "l*h = 50", speed="2x1", accel="1x1")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("design unit-load --capacity 100 th=1 tv=1 --accel 1x1", "--slot 1.2x2 --speed 2x1"),
        ("design unit-load --pallets 100 --slot 1x1 --speed 1x1 --accel 1", "along each of H, V"),
        ("design unit-load --pallets 100 --slot 1x1 --speed 1x1 --accel 1x0", "accel: expected positive"),
        ("optimize unit-load-accel ESC --over L,H --speed 3x1 --accel 1x1 vx=2", "the speed along L"),
    ],
)
def test_bad_machines(cli, words, cause):
    run = cli(*words.split())
    assert run.status == 2 and cause in run.err
