from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from casegen._cli.main import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

RACK = """
title = "A small rack"
assume = ["h <= l"]

[parameters]
l = "length"
h = "height"

[variables]
x = "uniform(0, l)"
y = "uniform(0, h)"

[quantities]
T = "max(x, y)"
ET = "E(T)"
"""


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def rack(tmp_path):
    """Write the small model, with some text replaced, and give its path."""

    def write(old="", new="", encoding="utf-8", name="my-rack.toml"):
        assert old in RACK
        path = tmp_path / name
        path.write_bytes((RACK.replace(old, new) if old else RACK).encode(encoding))
        return path

    return write
