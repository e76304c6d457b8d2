"""The public calls may come from several threads at once."""

import sys
from concurrent.futures import ThreadPoolExecutor

import flint
import pytest

from tests.helpers import BOX, model


@pytest.fixture
def eager_switching():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(interval)


def test_threads_keep_their_digits_and_leave_the_precision_alone(eager_switching):
    rack = model("l w h", BOX, R="1e20*(sqrt(l + 1e-20*E(x)) - sqrt(l))")
    precision, lengths = flint.ctx.prec, range(1, 400)
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(lambda l: rack.evaluate("R", l=l), lengths))
    assert values == pytest.approx([l**0.5 / 4 for l in lengths])
    assert flint.ctx.prec == precision


def test_threads_may_share_a_model(eager_switching):
    quantities = [f"P(max(x, y, {k}) {sign} h)" for k in range(1, 4) for sign in ("<", "<=")]
    shared = model("l w h", BOX, R="E(x)")
    with ThreadPoolExecutor(4) as pool:
        tables = list(pool.map(shared.derive, quantities))
    alone = [model("l w h", BOX, R="E(x)").derive(quantity) for quantity in quantities]
    assert list(map(str, tables)) == list(map(str, alone))
