"""Acceleration, against a fine grid of places and against values worked by hand."""

import math
from fractions import Fraction
from itertools import product
from random import Random

import numpy as np
import pytest

import casegen
from casegen._core.model.resolve import resolve_result
from tests.helpers import both_ways, formula_at, model, same

VARIABLES = {"x": "uniform(0, L)", "y": "uniform(0, H)"}
RACK = model("L H v w a b d t", VARIABLES, R="E(x)")


def move(distance, speed, rate):
    return np.where(distance <= speed**2 / rate, 2 * np.sqrt(np.abs(distance) / rate), distance / speed + speed / rate)


def design(seed):
    """Short and long racks alike."""
    random = Random(seed)
    point = {name: Fraction(random.randint(5, 30), 10) for name in "vwab"}
    point |= {name: Fraction(random.randint(10, 40), random.choice([3, 20])) for name in "LH"}
    return point | {"d": point["H"] * Fraction(random.randint(1, 9), 10), "t": Fraction(random.randint(15, 45), 10)}


def on_grid(text, point):
    values = {name: float(value) for name, value in point.items()}
    middles = (np.arange(700) + 0.5) / 700
    values |= {"x": middles[:, None] * values["L"], "y": middles[None, :] * values["H"]}
    functions = {"move": move, "max": np.maximum, "min": np.minimum, "where": np.where}
    return np.broadcast_to(eval(text.replace("if(", "where("), functions, values), (700, 700)).ravel()


TIMES = [
    "max(move(x, v, a), move(y, w, b))",
    "min(move(x, v, a), y/w) + 1",
    "move(x, v, a) + 2*move(abs(y - d), w, b)",
    "max(x, move(y, w, b)) + move(y, w, b)",
    "move(x + y, v, a)",
    "move(max(x, y) + x, v, a)",
    "move(max(x - d, 0), v, a) + y",
    "max(x, if(y > d, move(y - d, v, a), move(d - y, w, b)))",
    "if(x > y, move(x - y, v, a), move(y - x, w, b))",
]


@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize("seed", range(3))
def test_every_operator_agrees_with_a_fine_grid(time, seed):
    point = design(f"{time} {seed}")
    times = np.sort(on_grid(time, point))
    served = np.diff(np.linspace(0, 1, times.size + 1) ** (2 / 3))
    expected = {
        "E({})": times.mean(),
        "Var({})": times.var(),
        "P({} <= t)": np.mean(times <= float(point["t"])),
        "E({0} | {0} > 1/2)": times[times > 0.5].mean(),
        "quantile({}, 0.6)": np.quantile(times, 0.6),
        "turnover({}, 1/2)": times @ served,
    }
    for operator, value in expected.items():
        found = RACK._system.engine.evaluate(resolve_result(RACK._system.spec, operator.format(time)), point)
        assert float(found.number) == pytest.approx(value, rel=2e-3, abs=2e-3), operator
        assert found.error < 1e-12


@pytest.mark.parametrize(
    "quantity",
    [
        "E(max(move(x, v, a), move(y, w, b)))",  # two drives
        "Var(move(abs(y - d), v, a, b))",  # a start inside the range, and braking
        "P(move(x, v, a) + y <= t)",  # a move plus a plain variable
        "pdf(2*move(x, v, a), t)",  # a density
        "classes(move(x, v, a), 1/2, t)",  # classes
    ],
)
def test_the_table_gives_the_value_in_every_regime(quantity):
    for seed in range(6):
        both_ways(RACK, quantity, **design(seed))


def test_a_move_short_of_top_speed_and_one_past_it():
    table = RACK.derive("E(move(x, v, a))")
    assert len(table.cases) == 2
    assert same(formula_at(table, L=1, v=2, a=1), "4*sqrt(L/a)/3")
    assert same(formula_at(table, L=9, v=2, a=1), "L/(2*v) + v/a - v**3/(6*a**2*L)")


def test_braking_counts_as_the_harmonic_mean():
    # 2 s and 2 m up to speed, 1 s and 1 m down, and 7 m between.
    assert RACK.evaluate_exact("move(L, v, a, b)", L=10, v=2, a=1, b=2) == Fraction(13, 2)


def test_travel_between_on_a_discrete_rack_equals_enumeration():
    indices = {"i": "integers(1, C)", "k": "integers(1, C)", "j": "integers(0, 3)"}
    rack = model("C", indices, R="E(max(move(1.5*abs(i - k), 2, 1), move(j, 1, 1)))")
    places = product(range(1, 8), range(1, 8), range(4))
    times = [max(move(1.5 * abs(i - k), 2, 1), move(j, 1, 1)) for i, k, j in places]
    assert both_ways(rack, "R", C=7) == pytest.approx(math.fsum(times) / len(times), rel=1e-14)


def test_a_discrete_lift_beside_a_continuous_shuttle():
    rack = model("L", {"x": "uniform(0, L)", "i": "integers(0, 4)"}, R="E(max(move(x, 2, 1), move(i, 1, 1)))")
    places = (np.arange(10**5) + 0.5) * 9 / 10**5
    expected = np.mean([np.maximum(move(places, 2, 1), move(i, 1, 1)).mean() for i in range(5)])
    assert both_ways(rack, "R", L=9) == pytest.approx(expected, rel=1e-7)


def test_a_dual_cycle_under_classes_has_a_value_but_no_table():
    crane = casegen.load("unit-load-accel")
    weighted = "E(DC*demand(trip(x, y), {0}, 12)*demand(trip(u, v), {0}, 12))"
    point = {"L": 60, "H": 20, "vx": 3, "vy": 1, "ax": 0.5, "ay": 0.5}
    assert crane.evaluate_exact(weighted.format(1), **point) == crane.evaluate_exact("EDC", **point)
    with pytest.raises(casegen.CasegenError, match="occur nowhere else.*eval"):
        crane.derive(weighted.format(0.139))


@pytest.mark.parametrize(
    "quantity", ["E(move(x - y, v, a))", "E(move(-x, v, a))", "move(L - 9, v, a)", "E(x | move(x - 1, v, a) <= 1)"]
)
def test_a_negative_distance_is_never_a_number(quantity):
    with pytest.raises(casegen.CasegenError, match="negative|undefined"):
        RACK.evaluate(quantity, L=2, H=1, v=1, a=1)


def test_ten_variables_in_independent_groups():
    variables = {f"{name}{k}": "uniform(0, l)" for name in "xu" for k in range(5)}
    rack = model("l t", variables, T=f"max({', '.join(f'abs(x{k} - u{k})' for k in range(5))})", R="E(T)")
    assert same(formula_at(rack.derive("R")), "437*l/693")  # the integral of 1 - (2t - t^2)^5 from 0 to 1
    assert same(formula_at(rack.derive("P(T <= t)"), l=2, t=1), "(2*t/l - t**2/l**2)**5")


def test_the_density_of_a_move_is_zero_from_its_longest_time_on():
    lift = model("L v a t", {"x": "uniform(0, L)"}, R="pdf(move(x, v, a), t)")
    assert lift.function("R")(L=2, v=1, a=0.5, t=4) == 0 and lift.verify().passed
