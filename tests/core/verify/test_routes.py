"""The engine, the second algorithm and the sampler each have code for the whole table of operations."""

import pytest

from casegen._core.engine.deriver import OPERATIONS_DERIVED
from casegen._core.sampler.sample import ESTIMATORS
from casegen._core.syntax.distributions import DISTRIBUTIONS, KINDS
from casegen._core.syntax.operations import AVERAGES, OPERATIONS, RESOLVED, Sort, of_sort
from casegen._core.verify.second_algorithm.pieces import CLIPPED
from casegen._core.verify.second_algorithm.reference import EVALUATED
from casegen._core.verify.second_algorithm.space import DENSITIES

LEAVES = of_sort(Sort.LEAF)
ON_ARRAYS = {op for op in RESOLVED if OPERATIONS[op].array or OPERATIONS[op].definition}


@pytest.mark.parametrize(
    "covered",
    [OPERATIONS_DERIVED, EVALUATED.keys(), CLIPPED.keys() | AVERAGES | LEAVES, ESTIMATORS.keys() | ON_ARRAYS | LEAVES],
    ids=["engine", "second algorithm on numbers", "second algorithm on polytopes", "sampler"],
)
def test_each_route_covers_the_table(covered):
    assert set(covered) == RESOLVED


def test_the_second_algorithm_has_a_density_for_each_continuous_distribution():
    assert DENSITIES.keys() == {kind for kind in KINDS if not DISTRIBUTIONS[kind].is_discrete}
