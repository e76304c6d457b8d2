"""A quick sample of the mutation run in benchmarks/mutants.py."""

from itertools import islice

from benchmarks import mutants


def test_no_mutant_survives():
    models = ["live-cube-single", "puzzle", "robot-grid", *range(7)]
    found = list(islice((outcome for outcome in mutants.outcomes(models) if outcome.is_real), 56))
    assert [outcome for outcome in found if outcome.caught_by is None] == []
    assert {outcome.mutation for outcome in found} == {mutation.__name__ for mutation in mutants.MUTATIONS}


def test_a_table_that_is_not_changed_has_no_witness_and_is_not_caught():
    right = mutants.right_table("live-cube-single", "f")
    change = mutants.Change({0: right.table.cases[0]})
    mutant = mutants.Mutant(right, change, {})
    assert not mutants.has_witness(right, mutant, change)
    assert mutant.caught_by() is None
