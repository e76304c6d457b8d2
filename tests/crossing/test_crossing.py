"""A quick sample of the run in benchmarks/crossing.py, and proof that it can fail."""

from fractions import Fraction

import pytest

from casegen._core.engine.lattices import waiting
from casegen._core.syntax.operations import OPERATIONS, Sort
from tests.crossing import models, oracle, routes
from tests.helpers import model

PATIENCE = 300  # seconds: a slow machine must ask the same questions


@pytest.mark.parametrize("seed", range(2, 42))
def test_every_route_agrees_with_the_oracle(seed):
    assert routes.outcome(seed, PATIENCE).faults == []


HARD_SEEDS = {
    "a curved case holds on a sliver": 438,
    "a slot ties with a range of no width": 368,
    "an event holds no slot, and the chance has two floors": 786,
    "one draw has a jump that two have not": 641,
    "a short form at a corner of a jump": 906,
    "a turnover integral with an infinite end": 928,
    "a module must take no limit between slots": 2708,
    "a class boundary touches a curved jump": 10345,
    "new names lose a wall": 40108,
    "a range of no width leaves an atom at a class boundary": 40129,
    "an exported move rounds past its own mean": 50642,
    "a wall on which only some cases are wrong": 50792,
    "a case touches a jump at one corner": 50183,
    "a floor jumps where a range has no width": 50700,
    "all the demand is at the nearest place, on a wall": 60132,
    "a small skew, on a wall where the first stretch of times has gone": 60469,
    "a new name that divides is zero": 60766,
    "and so it is between flat walls": 61807,
    "a wall in new names loses a width that it divides by": 63329,
    "new names drop a strict wall that matters at one corner": 64320,
    "a limit jumps where the model as written does not": 60957,
    "an empty zone opens in few directions": 61172,
    "an event holds no slot on a wall": 61366,
    "a jump touches a case at one corner only": 62956,
    "an integral over a vanishing range needs the digits that its ends share": 66245,
    "an integral over a vanishing range is divided by its width": 67075,
    "a quantile's share is a number": 67152,
}


@pytest.mark.parametrize("seed", HARD_SEEDS.values(), ids=HARD_SEEDS)
def test_so_it_does_in_rare_kinds_of_tie(seed):
    assert routes.outcome(seed, PATIENCE).faults == []


# z3 may never settle the walls of these in new names, so that route is soon refused.
SLOW_SEEDS = {
    "a limit of a move, which rounding can hide": 50139,
    "a jump has a root with no value in another case": 50367,
}


@pytest.mark.parametrize("seed", SLOW_SEEDS.values(), ids=SLOW_SEEDS)
def test_so_it_does_where_new_names_are_too_slow(seed):
    outcome = routes.outcome(seed, seconds=30)
    assert outcome.faults == []
    assert all(refusal.startswith("new names") for refusal in outcome.refusals)


def test_the_limit_of_an_integral_that_is_divided_by_its_width():
    # As H shrinks, the places up to c tie, and their mean is c/2. Beyond them, the CDF under demand is (x/L)^z.
    variables = {"x": "uniform(0, L)", "y": "uniform(c, c + H)"}
    rack = model(["s", "L", "H", "c"], variables, Q="E(x*demand(max(if(y <= c, 0, y), x), s))")
    z, served = 2 / 3, (1 / 8) ** (2 / 3)
    assert rack.evaluate("Q", s=0.5, L=8, H=0, c=1) == pytest.approx(served / 2 + z / (z + 1) * (8 - served), rel=1e-12)


def test_the_kernel_takes_part_and_its_faults_would_show(monkeypatch):
    seed = next(seed for seed in range(2, 42) if routes.outcome(seed, PATIENCE).counts["proofs"])
    monkeypatch.setattr("casegen._core.kernel.symbols.Symbols.are_equal", lambda *_: True)
    assert any("1e-30" in seen for _, seen in routes.outcome(seed, PATIENCE).faults)


def test_a_fault_at_a_tie_is_found(monkeypatch):
    """Here a comparison of slots takes every tie as false."""
    build = waiting.build
    monkeypatch.setattr(waiting, "build", lambda op, *args: build("lt" if op == "le" else op, *args))
    monkeypatch.setattr("casegen._core.verify.confirmation._by_second_algorithm", lambda *_: False)
    assert "wrong value" in {kind for kind, _ in routes.outcome(34, PATIENCE).faults}


@pytest.mark.parametrize(
    ("quantity", "value"),
    [
        (("P", ("==", ("max", "x", "i"), 2)), 1 / 6),  # i = 2, and x below it
        (("E", ("largest", "n", "x")), 8 / 3),  # n/(n + 1) of the length
        (("turnover", "x", "s"), 8 / 5),  # z/(z + 1) of it, with z = 2/3
        (("E", ("distinct", "n", "i")), 5 / 3),
        (("pdf", "x", "s"), 1 / 4),
    ],
)
def test_the_oracle_on_values_worked_out_by_hand(quantity, value):
    rack = {"x": ("uniform", 0, "L"), "i": ("integers", 1, "N")}
    example = models.Example(0, [], rack, quantity, {}, [])
    found = oracle.as_written(example, {"L": 4, "N": 3, "n": 2, "s": Fraction(1, 2)})
    assert value in found
    assert 1.2 * value not in found


def test_every_average_and_draw_is_in_some_model():
    trees = (part for seed in range(500) for part in models.parts(models.example(seed).quantity))
    used = {tree[0] for tree in trees if isinstance(tree, tuple)}
    assert {name for name, operation in OPERATIONS.items() if operation.sort in (Sort.AVERAGE, Sort.DRAW)} <= used
