"""Random piecewise-linear models, against the second algorithm and against themselves rearranged."""

from fractions import Fraction
from random import Random

import pytest

from tests.helpers import model

RANGES = ["uniform(0, a)", "uniform(0, b)", "uniform(-a, b)", "uniform(1, a + 2)", "uniform(0, 1)", "uniform(b, 2b)"]


def random_time(random, depth, order=1):
    """With `order` -1, the same expression with every list of arguments reversed."""
    if depth == 0:
        return random.choice(["x", "y", "z", "x", "y", "2*x", "z/2", "a", "b", "1", "(x - y)"])
    first, second, third = (random_time(random, random.randint(0, depth - 1), order) for _ in range(3))
    pair = [first, second][::order]
    forms = [f"max({', '.join(pair)})", f"min({', '.join(pair)})", f"({' + '.join(pair)})", f"abs({first} - {second})"]
    return random.choice([*forms, *forms, f"if({first} <= {second}, {third}, {first})"])


def random_model(seed, order=1):
    random = Random(seed)
    variables = [(name, random.choice(RANGES)) for name in "xyz"]
    time = f"{random_time(random, 2, order)} + {random_time(random, 2, order)}"
    result = random.choice(["E(T)", "E(T*x)", "Var(T)", "P(T <= a)", "E(T | x + y <= b or z > a)"])
    return model("a b", dict(variables[::order]), T=time, R=result)


@pytest.mark.parametrize("seed", range(25))
def test_every_check_passes(seed):
    verification = random_model(seed).verify("R")
    assert verification.passed, verification


@pytest.mark.parametrize("seed", range(25, 50))
def test_order_of_variables_and_arguments_never_changes_the_table(seed):
    assert random_model(seed).derive("R").format("json") == random_model(seed, -1).derive("R").format("json")


@pytest.mark.parametrize("seed", range(10))
def test_rescaling_the_rack_rescales_the_time(seed):
    time = random_time(Random(seed), 3).replace("1", "a")
    scaled = model("a b", {"x": RANGES[0], "y": RANGES[1], "z": RANGES[2]}, R=f"E({time})")
    small, large = (scaled.evaluate_exact("R", a=3 * scale, b=2 * scale) for scale in (1, Fraction(7, 3)))
    assert large == small * Fraction(7, 3)
