"""Signs and directions that are read off a model, against its values at random points."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest

from casegen._core.model.monotony import direction, is_non_negative
from casegen._core.model.resolve import resolve_tree
from casegen._core.sampler.evaluator import Arrays
from casegen._core.syntax.tree import Node
from tests.helpers import model

X = Node("var", value="x")
SPEC = model(["a", "b"], {"x": "uniform(0, a)", "y": "uniform(-b, b)"}, R="E(x)")._system.spec


def tree(text):
    return resolve_tree(SPEC, SPEC.parse(text), "")


@pytest.mark.parametrize(
    ("text", "way", "has_sign"),
    [
        ("2*x + a", 1, True),  # a cycle
        ("a - x", -1, False),  # from the far end: the upper end of a range is not used
        ("abs(x - b)", None, True),  # it falls, and then rises
        ("(a - b)*x", None, False),  # the factor may have either sign
        ("x + y", None, False),  # another variable
        ("y^2", None, True),  # an even power
        ("a/(1 + x)", -1, True),  # a divisor
        ("if(x <= b, 0, a)", 1, True),  # a step up
        ("move(x, a, b)", 1, True),  # a longer journey takes longer
        ("x + 10^200*10^200", 1, True),  # past the range of floats
    ],
)
def test_known_expressions(text, way, has_sign):
    assert (direction(tree(text), X, SPEC), is_non_negative(tree(text), SPEC)) == (way, has_sign)


FORMS = ["{} + {}", "{} - {}", "({})*({})", "({})/({})", "max({}, {})", "min({}, {})", "abs({})", "({})^2", "({})^3"]
FORMS += ["sqrt({})", "exp({})", "log({})", "floor({})", "atan({})", "sin({})", "if({} <= {}, {}, {})", "({})^b"]


def random_text(random, depth):
    if depth == 0 or random.random() < 0.2:
        return random.choice(["x", "x", "a", "b", "2", "1/3"])
    form = random.choice(FORMS)
    return form.format(*(f"({random_text(random, depth - 1)})" for _ in range(form.count("{}"))))


def test_what_is_read_off_holds_at_random_points():
    random, moving = Random(0), 0
    for _ in range(600):
        text = random_text(random, 3)
        node = tree(text)
        point = {name: Fraction(random.randint(1, 40), 10) for name in "ab"}
        places = np.linspace(0.01, float(point["a"]), 50)
        values = Arrays(point, {"x": places}).value(node) + 0 * places
        values = values[np.isfinite(values)]
        if is_non_negative(node, SPEC):
            assert (values >= -1e-12).all(), text
        if way := direction(node, X, SPEC):
            moving += 1
            assert (way * np.diff(values) >= -1e-12 * np.abs(values[1:])).all(), text
    assert moving > 100
