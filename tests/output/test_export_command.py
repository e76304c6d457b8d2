import os
import runpy
import subprocess
import sys

import pytest

import casegen
from casegen._core.verify.subject import Check
from casegen._output import verification
from tests.helpers import ROOT, built_in
from tests.output.applications import calculator

ENDINGS = ("py", "m", "xlsx", "html")


@pytest.mark.parametrize("ending", ENDINGS)
def test_what_a_format_cannot_hold_is_named_and_left_out(cli, rack, tmp_path, ending):
    path = rack('ET = "E(T)"', 'ET = "E(T)"\nslow = "turnover(x + y, 0.3)"')
    run = cli("export", path, "--out", f"rack.{ending}")
    assert run.status == 0 and "slow is left out: it needs an explicit integral" in run.err
    assert b"slow" not in (written := (tmp_path / f"rack.{ending}").read_bytes())
    run = cli("export", path, "slow", "--out", f"rack.{ending}")
    assert run.status == 2 and "nothing is left to export" in run.err
    assert (tmp_path / f"rack.{ending}").read_bytes() == written


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--out", "rack.xls"], "must be one of .py, .m, "),
        (["Et", "--out", "rack.py"], "did you mean 'ET'"),
        (["T", "--out", "rack.py"], "T is random"),
        (["l=1", "h=2", "--out", "rack.xlsx"], "the model assumes h <= l"),
        (["k=1", "--out", "rack.html"], "unknown parameter 'k'"),
        (["l=1", "--out", "rack.m"], "a function takes its own"),
        (["--form", "short", "--out", "rack.py"], "choose one of single, cases"),
    ],
)
def test_bad_input_is_refused(cli, rack, tmp_path, words, cause):
    run = cli("export", rack(), *words)
    assert run.status == 2 and cause in run.err and not list(tmp_path.glob("rack.*"))


def test_values_that_are_given_stay_and_the_others_fit_them(cli, rack, tmp_path):
    assert cli("export", rack(), "E(T^2)", "l=1/4", "--out", "rack.XLSX").status == 0
    sheet = calculator((tmp_path / "rack.XLSX").rename(tmp_path / "book.xlsx"))
    assert 0 < sheet["h"] <= sheet["l"] == 0.25
    assert sheet["E(T^2)"] == pytest.approx(casegen.load(rack()).evaluate("E(T^2)", l=0.25, h=sheet["h"]), rel=1e-12)


def test_matlab_needs_a_file_with_a_functions_name(cli, rack):
    assert "rename this to my_rack.m" in cli("export", rack(), "--out", "my-rack.m").err


def test_an_assumption_about_a_mean_is_kept(tmp_path):
    built_in("queue").export(tmp_path / "waiting.py", "EW")
    waiting = runpy.run_path(tmp_path / "waiting.py")["EW"]
    design = {"l": 3, "h": 2, "c": 1}
    assert waiting(**design, rate=0.1) == pytest.approx(built_in("queue").evaluate("EW", **design, rate=0.1), rel=1e-12)
    with pytest.raises(ValueError, match=r"rate\*ES < 1"):
        waiting(**design, rate=0.3)


@pytest.mark.parametrize("ending", ENDINGS)
def test_nothing_is_written_unless_it_is_verified(cli, rack, tmp_path, monkeypatch, ending):
    failed = verification.Verification("rack", [Check("ET", "planted", failures=["it is wrong"])], {}, "")
    monkeypatch.setattr(verification, "verify", lambda *_: failed)
    assert cli("export", rack(), "--out", f"rack.{ending}").status == 1 and not list(tmp_path.glob("rack.*"))


def test_every_run_writes_the_same_bytes(rack, tmp_path):
    path = rack('ET = "E(T)"', 'ET = "E(max(x + y, l))"\nF = "P(x + y <= 2*h)"\nV = "Var(T)"')
    script = f"import casegen; m = casegen.load({str(path)!r}); [m.export('rack.' + e) for e in {ENDINGS}]"
    for seed in "12":
        (tmp_path / seed).mkdir()
        environment = {**os.environ, "PYTHONHASHSEED": seed, "PYTHONPATH": str(ROOT), "TZ": f"UTC-{seed}"}
        command = [sys.executable, "-c", f"{script}; m.appendix('.', format='docx')"]
        subprocess.run(command, cwd=tmp_path / seed, env=environment, check=True)
    first, second = ({file.name: file.read_bytes() for file in (tmp_path / seed).iterdir()} for seed in "12")
    assert len(first) == 5 and first == second
