import shutil

import pytest

import casegen
from tests.helpers import ROOT, compile_latex

GENERATED = ROOT / "generated"


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_generated_is_up_to_date(tmp_path):
    """Run `make` if this fails. It also proves that a second run, with other hash seeds, gives the same bytes."""
    casegen.build(tmp_path, workers=2)
    fresh, committed = contents(tmp_path), contents(GENERATED)
    assert [name for name in sorted(fresh.keys() | committed.keys()) if fresh.get(name) != committed.get(name)] == []


@pytest.mark.parametrize("path", sorted(GENERATED.rglob("*.tex")), ids=lambda path: path.stem)
def test_generated_latex_compiles(path, tmp_path):
    compile_latex(tmp_path / shutil.copy(path, tmp_path))
