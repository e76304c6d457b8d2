"""Walls with elementary functions in them, whose signs are not those of their coefficients."""

import pytest

from casegen._algebra.formula import as_ratio, fold
from casegen._geometry.region import Region, UnknownSign
from casegen._geometry.space import Space
from casegen._syntax.parser import parse
from casegen._syntax.tree import apply, name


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
        ((), "1 + tan(a)^2", 1),
        ((), "l*cos(2)", -1),
        ((), "pi - 3", 1),
        ((), "exp(a) - 1", 1),
        (("pi/2 - a",), "tan(a)", 1),
        (("3/2 - a",), "cos(a)*sin(a)", 1),
        (("pi/4 - a",), "tan(a) - 1", -1),
        (("pi/2 - a",), "1/cos(a) - tan(a)", 1),
        (("a - 2", "3 - a"), "tan(a)", -1),
        (("1 - a",), "log(a)", -1),
        ((), "(1 + m^2)^0.5 - m", 1),
        (("A - 1",), "(1 - 1/A)^n - 1", -1),
    ],
)
def test_signs_that_follow_from_the_region(margins, text, sign):
    assert region(*margins).sign(ratio(text)) == sign


def test_a_region_behind_a_transcendental_wall_is_found_or_proved_empty():
    assert region("pi/2 - a", "h - l*tan(a)", "l - h") is not None
    assert region("pi/2 - a", "a - pi/4", "h - l*tan(a)", "l - h") is None
