"""A quick sample of the mutation run in benchmarks/mutants.py."""

import subprocess
import sys
from dataclasses import replace
from itertools import count, islice
from random import Random

import mutants
import pytest
import witnesses

from casegen import Case
from tests.helpers import ROOT, expression, model


def test_no_mutant_survives():
    models = ["live-cube-single", "puzzle", "robot-grid", *range(7)]
    outcomes = (mutants.outcome(models, seed) for seed in count())
    found = list(islice((outcome for outcome in outcomes if outcome.is_equal is False), 56))
    assert [outcome for outcome in found if outcome.caught_by is None] == []
    assert {outcome.mutation for outcome in found} == {mutation.__name__ for mutation in mutants.MUTATIONS}


def test_a_table_that_is_not_changed_is_equal_and_is_not_caught():
    right = mutants.right_table("live-cube-single", "f")
    mutant = mutants.Mutant(right, {0: right.table.cases[0]}, {})
    assert witnesses.search(right, mutant.table, Random(0)) is None
    assert witnesses.decide(right, mutant.table) is True
    assert mutant.caught_by() is None


@pytest.mark.parametrize(
    ("variable", "walls", "is_equal"),
    [
        ("uniform(0, N)", ("N <= 3.000003", "3.000003 <= N"), False),  # 1 for 3/N in a thin strip
        ("integers(1, N)", ("N <= 3.000003", "3.000003 <= N"), True),  # which has no whole number
        ("uniform(0, N)", ("N <= 3", "3 < N"), True),  # both formulas give 1 on the wall
        ("uniform(0, N)", ("N < 3", "3 < N"), False),  # no case holds on the wall
    ],
)
def test_the_search_and_the_solver_agree_on_tables_worked_by_hand(variable, walls, is_equal):
    system = model("N", {"x": variable}, R="P(x <= 3)")._system
    table = system.table("R")

    def with_walls(*texts):
        pairs = zip(texts, ("1", "3/N"), strict=True)
        return replace(table, cases=[Case(f, [expression(wall)], {"R": expression(f)}) for wall, f in pairs])

    right, mutant = witnesses.Right(system, with_walls("N <= 3", "3 <= N")), with_walls(*walls)
    assert (witnesses.search(right, mutant, Random(0)) is None) == is_equal
    assert witnesses.decide(right, mutant) is is_equal


def test_witnesses_owe_nothing_to_the_verifier():
    script = "import sys, witnesses; print([name for name in sys.modules if 'casegen._core.verify' in name])"
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT / "benchmarks", capture_output=True, text=True)
    assert run.stdout == "[]\n"
