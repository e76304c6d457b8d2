"""Walls with elementary functions in them, whose signs are not those of their coefficients."""

from random import Random

import pytest

from casegen._core.algebra.formula import as_ratio, fold
from casegen._core.polyhedra.curved.posynomials import has_interior
from casegen._core.polyhedra.curved.solver import positive_point
from casegen._core.polyhedra.region import Region, UnknownSign
from casegen._core.polyhedra.space import Space
from casegen._core.syntax.parser import parse
from casegen._core.syntax.tree import apply, name


def ratio(text):
    tree = parse(text).replaced({name("pi"): apply("pi")}.get)
    return as_ratio(fold(tree))


def region(*margins):
    everywhere = Region(Space())
    found = everywhere.cut([everywhere.wall(ratio(margin)) for margin in margins])
    return found if found is not None and found.is_real else None


@pytest.mark.parametrize("text", ["tan(a)", "l*cos(a)", "log(a)", "l + sin(a)", "floor(a - l) + 1/2"])
def test_a_function_that_can_be_negative_has_no_sign_everywhere(text):
    with pytest.raises(UnknownSign):
        region().sign(ratio(text))


@pytest.mark.parametrize(
    ("margins", "text", "sign"),
    [
        ((), "1 + tan(a)^2", 1),  # a square
        ((), "l*cos(2)", -1),  # a constant angle
        ((), "pi - 3", 1),  # a constant
        ((), "exp(a) - 1", 1),  # an increasing function
        (("pi/2 - a",), "tan(a)", 1),  # the first quadrant
        (("3/2 - a",), "cos(a)*sin(a)", 1),  # a rational bound inside it
        (("pi/4 - a",), "tan(a) - 1", -1),  # a bound that fixes the size
        (("pi/2 - a",), "1/cos(a) - tan(a)", 1),  # needs an identity
        (("a - 2", "3 - a"), "tan(a)", -1),  # the second quadrant
        (("1 - a",), "log(a)", -1),  # a logarithm below 1
        ((), "(1 + m^2)^0.5 - m", 1),  # a root against its own term
        (("A - 1",), "(1 - 1/A)^n - 1", -1),  # a symbolic exponent
    ],
)
def test_signs_that_follow_from_the_region(margins, text, sign):
    assert region(*margins).sign(ratio(text)) == sign


def test_a_region_behind_a_transcendental_wall_is_found_or_proved_empty():
    assert region("pi/2 - a", "h - l*tan(a)", "l - h") is not None
    assert region("pi/2 - a", "a - pi/4", "h - l*tan(a)", "l - h") is None


@pytest.mark.parametrize(
    ("margins", "is_real"),
    [
        (("L/v - v/a", "v^2 - L*a"), False),  # one wall from both sides
        (("(L/a)^0.5 - v/a", "v^2 - L*a"), False),  # the same under a root
        (("(2*L/a)^0.5 - v/a", "v^2 - L*a"), True),  # a factor leaves room
        (("(2*L/a)^0.5 - v/a", "v^2 - 2*L*a"), False),  # and here it does not
        (("v/a - (L/(5*a))^0.5", "L*a - 4*v^2"), True),  # a narrow strip
        (("v/a - (L/(5*a))^0.5", "L*a - 6*v^2"), False),  # bounds that cross
        (("2*(L/a)^0.5 - L/v - v/a",), False),  # a mean of two terms is at least their geometric mean
        (("3*(L/a)^0.5 - L/v - v/a", "L*a - 6*v^2"), True),  # a larger factor leaves room
    ],
)
def test_walls_between_products_of_powers(margins, is_real):
    assert (region(*margins) is not None) == is_real


def test_flattened_walls_agree_with_the_solver():
    random = Random(0)
    terms = ["L/v", "v/a", "(L/a)^0.5", "(3*L/a)^0.5", "L*a/v^2", "H/v", "1"]
    decided = 0
    for _ in range(60):
        pairs = (random.sample(terms, 2) for _ in range(3))
        walls = [ratio(f"{random.randint(1, 4)}*{large} - {random.randint(1, 4)}*{small}") for large, small in pairs]
        if (found := has_interior(walls)) is not None:
            decided += 1
            assert found == (positive_point(walls, []) is not None), walls
    assert decided > 10
