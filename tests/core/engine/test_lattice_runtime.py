"""The two ways in which an explicit sum is added up: cell by cell, and point by point."""

from fractions import Fraction
from itertools import combinations, product
from math import ceil
from random import Random

import pytest

from casegen._runtime import lattice
from casegen._runtime.lattice import _abs, _if, _lattice_sum, _max, _min, _ranked_quantile
from tests.helpers import model

HUGE = Fraction(10**30 + 1, 10**30)


def random_summand(random):
    a, b, c, d = (random.choice([1, 2, -3, Fraction(37, 100), 10**9, HUGE]) for _ in range(4))
    return random.choice(
        [
            lambda i, j, k: _max(a * i + b * k, c * j, d) * i,
            lambda i, j, k: _min(_abs(i - j) * a, b * k + c) ** 3 / d,
            lambda i, j, k: _if((a * i < b * j) | (k >= 2) & (j > i), c * k**2, d - j),
            lambda i, j, k: a - _abs(i * b),
        ]
    )


@pytest.mark.parametrize("seed", range(30))
def test_cells_and_points_both_equal_plain_python(seed, monkeypatch):
    random = Random(seed)
    summand = random_summand(random)
    box = [(low, low + random.randint(0, 8)) for low in (random.choice([-4, 0, 1, 10**20]) for _ in range(3))]
    points = product(*(map(Fraction, range(low, high + 1)) for low, high in box))
    values = sorted(summand(*point) for point in points)
    monkeypatch.setattr(lattice, "_POINTS_PER_BLOCK", 50)
    assert _lattice_sum(summand, *box) == sum(values)
    assert sum(lattice._cell_sum(box, *cell) for cell in lattice._cells_of(summand, box, 10**6) if cell[1]) == sum(
        values
    )
    assert _ranked_quantile(summand, Fraction(1, 3), *box) == values[ceil(len(values) / 3) - 1]


def test_five_million_outcomes_with_a_min_of_twenty_sums():
    """The least sum of three of six is the sum of the three smallest, whose means follow from binomial tails."""
    sums = ", ".join(" + ".join(three) for three in combinations("abcdef", 3))
    dice = model(["n"], dict.fromkeys("abcdef", "integers(1, n)"), Q=f"E(min({sums}))")
    shares = [Fraction(k, 13) for k in range(13)]
    expected = sum(3 * (1 - p) ** 6 + 2 * 6 * p * (1 - p) ** 5 + 15 * p**2 * (1 - p) ** 4 for p in shares)
    assert dice.evaluate_exact("Q", n=13) == expected
