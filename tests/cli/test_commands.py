import json
import subprocess
import sys

import pytest

from tests.helpers import expression


def test_list(cli):
    assert "live-cube-two-class" in cli("list").out


def test_derive_as_json(cli):
    (table,) = json.loads(cli("derive", "live-cube", "ET", "--format", "json").out)["tables"]
    assert table["quantities"] == ["ET"]
    formula = "(l + w + h)/2 + h**3/(24*l*w)"
    assert table["cases"][0] == {"label": "A", "conditions": ["h <= w", "w <= l"], "formulas": {"ET": formula}}


def test_derive_says_what_it_has_proved(cli):
    assert cli("derive", "live-cube", "ET").err.splitlines()[-1] == "proved: ET"
    assert cli("derive", "lift-round-trip", "stops").err.startswith("no proof: stops, as the kernel has no rule")


def test_verify_a_table_from_a_file(cli, tmp_path):
    right, path = cli("derive", "live-cube", "ET", "--format", "json").out, tmp_path / "table.json"
    for text, status in ((right, 0), (right.replace("h**3/", "(1 + 1e-30)*h**3/"), 1)):
        path.write_text(text, encoding="utf-8")
        run = cli("verify", "live-cube", "--table", str(path), "--format", "json")
        report = json.loads(run.out)
        assert (run.status, report["passed"], report["results"][0]["proved"]) == (status, not status, not status)
    path.write_text(right[:-9], encoding="utf-8")
    assert cli("verify", "live-cube", "--table", str(path)).status == 2


def test_a_discrete_sum_in_json_has_no_max_and_still_evaluates(cli):
    (table,) = json.loads(cli("derive", "unit-load", "ESC_discrete", "--format", "json").out)["tables"]
    formula = table["cases"][0]["formulas"]["ESC_discrete"]
    assert "max" not in formula.lower()
    assert expression(formula).subs({"H": 2, "V": 2, "th": 1, "tv": 1}).doit() * 2 == 7


@pytest.mark.parametrize("style", ["text", "markdown", "latex"])
def test_derive_in_other_formats(cli, style):
    run = cli("derive", "live-cube-two-class", "V1", "ET1", "ET2", "--format", style)
    assert run.status == 0 and "36 cases" in run.out and "P3" in run.out


def test_times(cli):
    assert "0 <= w <= l <= 2*h <= w + h" in cli("times", "live-cube").out


def test_eval(cli):
    assert cli("eval", "live-cube", "ET", "l=3", "w=2.5", "h=1/3", "--exact").out == "3544/1215\n"
    assert cli("eval", "live-cube", "ET", "l", "=", "3", "w=2,5", "h=1/3").out == "2.916872427983539\n"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("ET l=3 w=2", "missing a value for h (height"),
        ("ET l=1 w=2 h=1", "assumes w <= l, but l=1, w=2"),
        ("ET l=3 w=2 h=-1", "parameter h: a parameter is non-negative"),
        ("ET l=3 w=2 h=tall", "'tall' is not a finite number"),
        ("ET l=3 w=2 h=1/0", "not a finite number"),
        ("ET l=3 w=2 h=1,500", "ambiguous"),
        ("ET l=3 w=2 H=1", "did you mean 'h'"),
        ("ET l=3 l=4", "given twice"),
        ("l=3 w=2 h=1", "name a quantity before the values"),
        ("et l=3 w=2 h=1", "did you mean 'ET'"),
        ("T l=3 w=2 h=1", "ask for E(T)"),
        ("Q l=3 w=2 h=1 p=2", "p <= 1"),
        ("Q l=3 w=2 h=1 p=0.01 --exact", "no exact fraction"),
        ("ET l=3 w=2 h=1 --limit patience=3", "unknown limit"),
    ],
)
def test_bad_values(cli, words, cause):
    run = cli("eval", "live-cube", *words.split())
    assert (run.status, run.out) == (2, "") and cause in run.err


def test_unknown_model(cli):
    assert "did you mean 'live-cube'" in cli("derive", "livecube").err


def test_verify(cli, rack):
    run = cli("verify", rack())
    assert run.status == 0 and "ET: 1 case, proved" in run.out


def test_a_failed_generate_leaves_earlier_output_whole(cli, rack, tmp_path):
    assert cli("generate", rack(), "--out", "out").status == 0
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert set(before) == {"my_rack.py", "my_rack.tex"}
    assert cli("generate", rack("max(x, y)", "max(x*y, 1)"), "--out", "out").status == 2
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_a_file_that_casegen_did_not_write_is_never_replaced(cli, rack, tmp_path):
    (tmp_path / "my_rack.tex").write_text("my thesis", encoding="utf-8")
    assert "will not replace" in cli("generate", rack(), "--out", ".").err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["my-rack.toml", "my_rack.tex"]


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()], ids=["disk", "ctrl-c"])
def test_a_fault_while_writing_leaves_earlier_output_whole(cli, rack, tmp_path, monkeypatch, fault):
    cli("generate", rack(), "--out", "out")
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    changed, open_file = rack("max(x, y)", "x + y"), type(tmp_path).open

    def fail_at_the_second_file(path, mode="r", *rest, **options):
        stream = open_file(path, mode, *rest, **options)
        if "w" in mode and ".tex" in path.name:
            stream.close()
            raise fault
        return stream

    monkeypatch.setattr(type(tmp_path), "open", fail_at_the_second_file)
    run = cli("generate", changed, "--out", "out")
    assert run.status == 130 if isinstance(fault, KeyboardInterrupt) else "No space left" in run.err
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_a_model_pasted_with_hard_spaces(cli, rack):
    assert cli("eval", rack('T = "max', 'T\u00a0=\u00a0"max'), "ET", "l=1", "h=1", "--exact").out == "2/3\n"


def test_help_imports_no_heavy_library():
    script = "import sys, casegen._cli.main; print({'sympy', 'numpy', 'flint', 'lark'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
