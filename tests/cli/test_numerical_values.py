"""What the commands say of a result that has no closed form."""

import json
import re
from fractions import Fraction

import mpmath
import pytest

import casegen
from casegen._core.algebra.values.evaluator import Value
from casegen._output.content.rounding import cell_text

STRAIGHT = ('ET = "E(T)"', 'ET = "E(T)"\nED = "E(hypot(x, y))"')
with mpmath.workdps(30):
    ED = Fraction(str((5 + mpmath.log(2) * 8 / 3 + mpmath.log(3) * 9 / 8) / 3))  # at l=4, h=3


def test_eval_gives_the_bare_value_and_its_error(cli, rack):
    run = cli("eval", rack(*STRAIGHT), "ED", "l=4", "h=3")
    error = Fraction(re.search(r"numerical, with an estimated error of (\S+)", run.err)[1])
    assert abs(Fraction(run.out.strip()) - ED) <= error < 1e-10
    found = json.loads(cli("eval", rack(*STRAIGHT), "ED", "l=4", "h=3", "--format", "json").out)
    assert found.keys() == {"value", "exact", "error", "confirmed"} and not found["exact"]
    assert abs(Fraction(found["value"]) - ED) <= found["error"] < 1e-10


def test_an_exact_value_says_nothing_more(cli, rack):
    assert "numerical" not in cli("eval", rack(), "ET", "l=3", "h=3").err
    run = cli("eval", rack(), "ET", "l=3", "h=3", "--format", "json")
    assert json.loads(run.out) == {"value": 2, "exact": True, "error": 0, "confirmed": True}


@pytest.mark.parametrize(("quantity", "why"), [("ED", "not piecewise polynomial"), ("sqrt(ET)", "root")])
def test_exact_refuses_with_the_reason(cli, rack, quantity, why):
    run = cli("eval", rack(*STRAIGHT), quantity, "l=3", "h=3", "--exact")
    assert (run.status, run.out) == (2, "") and why in run.err and "casegen eval" in run.err


def test_tables_say_so_and_print_no_digit_past_the_error(cli, rack, tmp_path):
    (tmp_path / "racks.csv").write_text("h\n3\n", encoding="utf-8")
    swept = cli("table", rack(*STRAIGHT), "ED", "l=4", "--sweep", "h=3", "--decimals", 15, "--format", "csv")
    for run in (swept, cli("eval", rack(*STRAIGHT), "ED", "l=4", "--table", "racks.csv")):
        cell = run.out.split(",")[-1].strip()
        assert "numerical" in run.err and 10 < len(cell) < 17
        assert abs(Fraction(cell) - ED) <= Fraction(3, 2) / 10 ** len(cell.partition(".")[2])


@pytest.mark.parametrize(
    ("number", "error", "text"),
    [
        ("1234.5678", "0.02", "1234.6"),  # the last place is as large as the error
        ("1234.5678", "20", "1.2e+3"),  # 1200 would claim two more digits
        ("1e-9", "2e-12", "1.00e-9"),  # a tiny number has an exponent
        ("1", "0", "1.0000000"),  # with no error, all the digits that were asked for
    ],
)
def test_digits_within_an_error(number, error, text):
    assert cell_text(Value(Fraction(number), False, Fraction(error)), 8, None) == text


def test_the_results_that_have_a_table_are_given_and_the_others_named(cli, rack, tmp_path):
    path = rack(*STRAIGHT)
    derived, generated = cli("derive", path, "--format", "json"), cli("generate", path, "--out", "out")
    assert [table["quantities"] for table in json.loads(derived.out)["tables"]] == [["ET"]]
    module = (tmp_path / "out" / "my_rack.py").read_text(encoding="utf-8")
    assert "def ET(" in module and "def ED(" not in module
    for run in (derived, generated):
        assert run.status == 0 and "quantities.ED: it is left out" in run.err and "casegen eval" in run.err
    with pytest.warns(casegen.CasegenWarning, match="ED"):
        assert casegen.load(path).derive().quantities == ["ET"]


def test_with_no_table_at_all_nothing_is_written(cli, rack, tmp_path):
    run = cli("generate", rack('"E(T)"', '"E(hypot(x, y))"'), "--out", "out")
    assert run.status == 2 and "casegen eval" in run.err and not (tmp_path / "out").exists()


def test_derive_in_one_formula_and_in_new_names(cli):
    names = ["--in-terms-of", "T = max(l, h)", "--in-terms-of", "b = min(l, h)/T"]
    for words in (["--form", "single"], names):
        (table,) = json.loads(cli("derive", "unit-load", "ESC", *words, "--format", "json").out)["tables"]
        assert len(table["cases"]) == 1
