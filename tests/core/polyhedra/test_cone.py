import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from casegen._core.polyhedra.cone import Cone, normalised

ROWS = st.lists(st.tuples(*[st.integers(-3, 3)] * 4).filter(any).map(normalised), min_size=1, max_size=6)


def _has_interior(rows):
    """By linear programming, which the cone class does not use."""
    matrix = np.array([[*row, *[0] * (4 - len(row))] for row in rows])
    return linprog(np.zeros(4), A_ub=-matrix, b_ub=-np.ones(len(rows)), bounds=(1, None)).status == 0


@given(ROWS)
def test_interior_and_redundancy_agree_with_linear_programming(rows):
    cone = Cone().extended(4).cut(rows)
    assert (cone is not None) == _has_interior(rows)
    for row in set(rows) if cone else ():
        others = [other for other in rows if other != row]
        assert (row in cone.walls()) == _has_interior([*others, tuple(-entry for entry in row)])
