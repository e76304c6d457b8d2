"""What casegen accepted with format 2 still gives what it gave. Never edit the files in format2/ to make this pass."""

import json
import runpy
from pathlib import Path

import pytest

from tests.promises.test_released import roughly

FORMAT2 = Path(__file__).parent / "format2"
RESULTS = json.loads((FORMAT2 / "results.json").read_text(encoding="utf-8"))
SCRIPT = runpy.run_path(str(FORMAT2 / "script.py"))


def without_new_keys(found, recorded):
    """JSON may gain a key, but not lose or change one."""
    if isinstance(found, dict) and isinstance(recorded, dict):
        return {key: without_new_keys(found[key], recorded[key]) for key in found.keys() & recorded.keys()}
    if isinstance(found, list) and isinstance(recorded, list) and len(found) == len(recorded):
        return list(map(without_new_keys, found, recorded))
    return found


def compare(part, results):
    found = json.loads(json.dumps(dict(results)))
    assert without_new_keys(found, RESULTS[part]) == roughly(RESULTS[part])


@pytest.mark.parametrize("part", [part for part in RESULTS if part != "commands"])
def test_the_script(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    compare(part, SCRIPT[part]())


def test_the_commands(cli):
    """In this process, which is quicker."""
    compare("commands", SCRIPT["commands"](lambda words: cli(*words)[:2]))
