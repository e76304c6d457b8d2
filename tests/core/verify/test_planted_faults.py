"""Each check must be able to fail."""

from dataclasses import replace

import pytest
import sympy

import casegen
from casegen._core.verify.formulas import critical_times
from casegen._output import verification
from tests.helpers import built_in

l, w, h, t = sympy.symbols("l w h t")


def failed_checks(quantity, change):
    system = built_in("live-cube")._system
    table = system.table(quantity)
    report = verification.verify(system, [replace(table, cases=change(list(table.cases)))])
    return {check.name for check in report.checks if check.failures}


def with_formula(position, change):
    def changed(cases):
        case = cases[position]
        cases[position] = replace(case, formulas={name: change(formula) for name, formula in case.formulas.items()})
        return cases

    return changed


def test_nothing_planted_nothing_found():
    assert failed_checks("ET", lambda cases: cases) == set()


def test_a_wrong_coefficient():
    wrong = with_formula(0, lambda formula: formula + h**3 / (48 * l * w))
    assert failed_checks("ET", wrong) == {"proof", "second algorithm", "quasi-Monte Carlo", "shared walls", "corners"}


def test_an_error_too_small_to_sample():
    assert failed_checks("ET", with_formula(2, lambda formula: formula + h / 10**30)) == {
        "proof",
        "second algorithm",
        "shared walls",
        "corners",
    }


def moved(cases):
    walls = {h <= w: 1000 * h <= 1001 * w, w <= h: 1001 * w <= 1000 * h}
    return [replace(case, conditions=[walls.get(c, c) for c in case.conditions]) for case in cases]


def test_a_wall_moved_on_one_side():
    assert "cover and overlap" in failed_checks("ET", lambda cases: moved(cases[:1]) + cases[1:])


def test_a_wall_moved_on_both_sides():
    assert "shared walls" in failed_checks("ET", moved)


def test_a_missing_case():
    assert "cover and overlap" in failed_checks("F", lambda cases: cases[:14] + cases[15:])


def test_a_cdf_that_stops_short_of_one():
    assert "CDF" in failed_checks("F", with_formula(-1, lambda formula: formula * sympy.Rational(99, 100)))


def test_a_wrong_critical_time():
    system = built_in("live-cube")._system
    first = system.orderings("T")[0]
    assert critical_times(system, "T", [replace(first, stretches=[replace(first.stretches[0], end=3 * l)])]).failures


def test_a_fault_in_the_emitted_module_stops_generate(rack, tmp_path, monkeypatch):
    loaded = casegen.load(rack())
    before = [path.read_bytes() for path in loaded.generate(tmp_path / "out")]
    source = verification.module_source
    monkeypatch.setattr(verification, "module_source", lambda *args: source(*args).replace("(6*l)", "(6.000001*l)"))
    with pytest.raises(casegen.VerificationError, match="NumPy module"):
        loaded.generate(tmp_path / "out")
    assert [path.read_bytes() for path in sorted((tmp_path / "out").iterdir())] == before
