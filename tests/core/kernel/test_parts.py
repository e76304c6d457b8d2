"""Seeded properties of the kernel's arithmetic and of its signs."""

from fractions import Fraction
from math import isqrt
from operator import add, mul, sub, truediv
from random import Random

import pytest

from casegen._core.kernel import cone
from casegen._core.kernel.powers import power
from casegen._core.kernel.ratio import Ratio
from casegen._core.kernel.run import Run
from casegen._core.kernel.symbols import Symbols
from casegen._core.kernel.walls import Side, Wall, Walls


def value(ratio, point):
    return Wall(Ratio(ratio.above)).value_at(point) / Wall(Ratio(ratio.below)).value_at(point)


@pytest.mark.parametrize("seed", range(20))
def test_ratios_follow_numbers_and_stay_in_lowest_terms(seed):
    random = Random(seed)
    point = {name: Fraction(random.getrandbits(40), 2**30) for name in "abc"}
    pool = [*Ratio.symbols(["a", "b"]), *Ratio.symbols(["c"])]
    pool += [pool[0].constant(2), pool[0] - pool[1]]
    for _ in range(12):
        operation, first, second = random.choice([add, sub, mul, truediv]), *random.choices(pool, k=2)
        if second:
            pool.append(result := operation(first, second))
            assert value(result, point) == operation(value(first, point), value(second, point))
            assert result.above.gcd(result.below).is_one()
            assert (result + second) - second == result


@pytest.mark.parametrize("seed", range(30))
def test_the_sign_of_a_sum_of_roots(seed):
    random, symbols = Random(seed), Symbols(["a", "b"], [])
    sizes = [random.randrange(1, 10**6) for _ in range(2)]
    run = Run(Walls(symbols), {}, dict(zip(("p0", "p1"), map(Fraction, sizes), strict=True)))
    a, b = symbols.parameters.values()
    weights = [random.randint(-9, 9) for _ in range(3)]
    radicands = zip(weights, (a, b, 2 * a + b), (*sizes, 2 * sizes[0] + sizes[1]), strict=True)
    terms = [(k * power(run, base, symbols.one / 2), k * isqrt(size * 10**40)) for k, base, size in radicands]
    total, scaled = sum((term for term, _ in terms), symbols.zero), sum(size for _, size in terms)
    assert run.sign(total) == (scaled > 0) - (scaled < 0)


def test_a_cone_never_vouches_for_a_polynomial_that_is_negative_somewhere():
    random, vouched = Random(0), 0
    a, b, c = Ratio.symbols(names := ["a", "b", "c"])
    points = [{name: Fraction(random.randrange(1, 400), 100) for name in names} for _ in range(400)]

    def flat():
        return (
            a * random.choice([-1, 1, 2])
            + b * random.randint(-2, 2)
            + c * random.randint(-2, 2)
            + random.randint(-1, 1)
        )

    for _ in range(150):
        walls = [Wall(flat()) for _ in range(3)]
        claimed = Wall(walls[0].polynomial * random.choice([flat(), walls[1].polynomial]) + flat())
        if cone.follows(Side(claimed, 1), [Side(wall, 1) for wall in walls], names):
            vouched += 1
            inside = (point for point in points if all(wall.value_at(point) > 0 for wall in walls))
            assert all(claimed.value_at(point) > 0 for point in inside)
    assert 10 < vouched < 140
