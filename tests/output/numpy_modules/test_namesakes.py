"""Files that have the name of a standard module."""

import importlib.util
import queue
import subprocess
import sys
import warnings

import pytest

import casegen
from tests.helpers import built_in

POOLS = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing.pool import ThreadPool
from queue import EW

if __name__ == "__main__":
    design = {"l": 1, "h": 0, "c": 0, "rate": 0.5}
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(1), ProcessPoolExecutor(1, spawn)):
        with executor:
            print(executor.submit(EW, **design).result())
    for pool in (ThreadPool(1), spawn.Pool(1)):
        with pool:
            print(pool.apply(EW, kwds=design))
"""


def printed(script, folder):
    (folder / "script.py").write_text(script, encoding="utf-8")
    run = subprocess.run([sys.executable, folder / "script.py"], capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
    return [float(line) for line in run.stdout.splitlines()]


def aisle(name):
    return casegen.Model(parameters="l", variables={"x": (0, "l")}, quantities={"lambda": "E(x)"}, name=name)


# A generated module, and an exported file.
@pytest.mark.parametrize("write", [casegen.Model.generate, lambda rack, out: rack.export(out / "queue.py")])
def test_pools_work_beside_the_queue(write, tmp_path):
    with pytest.warns(casegen.CasegenWarning, match="'queue' is also a standard module"):
        write(built_in("queue"), tmp_path)
    # The cycle is uniform from 0 to 2, so EW = 0.5*(4/3)/(2*(1 - 0.5)).
    assert printed(POOLS, tmp_path) == pytest.approx([2 / 3] * 4)


@pytest.mark.parametrize(
    ("name", "use"),
    [
        ("statistics", "from statistics import *; print(mean([1, 3]))"),
        ("random", "from random import random; print(2 + random()//1)"),  # the module imports it too
        ("xml", "from xml.etree.ElementTree import XML; print(XML('<a>2</a>').text)"),  # a package
    ],
)
def test_any_standard_name_is_shared(name, use, tmp_path):
    with pytest.warns(casegen.CasegenWarning, match="standard module"):
        aisle(name).generate(tmp_path)
    script = f"import {name}\nprint({name}.lambda_(l=3))\nprint(getattr({name}, 'lambda')(l=5))\n{use}"
    assert printed(script, tmp_path) == [1.5, 2.5, 2]


def test_a_file_that_is_loaded_by_its_path_leaves_the_standard_module_alone(tmp_path):
    with pytest.warns(casegen.CasegenWarning):
        path, _ = aisle("queue").generate(tmp_path)
    specification = importlib.util.spec_from_file_location("queue", path)
    specification.loader.exec_module(module := importlib.util.module_from_spec(specification))
    assert module.lambda_(l=3) == 1.5 and sys.modules["queue"] is queue


def test_another_name_needs_nothing(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        path, _ = aisle("queues").generate(tmp_path)
    assert "importlib" not in path.read_text(encoding="utf-8")
