"""What casegen 0.1.0 accepted still gives what it gave. Never edit the files in released/ to make this pass."""

import json
import runpy
from pathlib import Path

import pytest

RELEASED = Path(__file__).parent / "released"
RESULTS = json.loads((RELEASED / "results.json").read_text(encoding="utf-8"))
SCRIPT = runpy.run_path(str(RELEASED / "script.py"))


def roughly(result):
    if isinstance(result, dict):
        return {key: roughly(value) for key, value in result.items()}
    if isinstance(result, list):
        return [roughly(value) for value in result]
    return pytest.approx(result, rel=1e-12) if isinstance(result, float) else result


@pytest.mark.parametrize("part", ["model_files", "claims_files", "a_model_in_python", "designs", "files_of_rows"])
def test_the_script(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = json.loads(json.dumps(dict(SCRIPT[part]())))
    assert found and found == roughly({name: RESULTS[name] for name in found})


@pytest.mark.parametrize(
    ("words", "status", "out"),
    [
        ("eval shuttle.toml ET L=60 H=12 D=6 vx=2 vy=0.5 lambda=1 --exact", 0, "106/5\n"),
        ("eval own-names.toml hypot*log-pi pi=5 move=3 exp=2 log=1/3", 0, "-3.4\n"),
        (
            "table own-names.toml hypot pi=6 exp=1 --sweep move=3,6 --format csv",
            0,
            "move,hypot\n3,4.25000\n6,5.00000\n",
        ),
        ("eval own-names.toml pi(move+1) pi=2 move=1", 0, "4\n"),
        ("eval own-names.toml hypot pi=1 move=3 exp=2", 2, ""),
    ],
)
def test_the_commands(cli, words, status, out):
    command, model, *rest = words.split()
    assert cli(command, RELEASED / model, *rest)[:2] == (status, out)
