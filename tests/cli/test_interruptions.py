"""The time limit, Ctrl-C, a dead worker, a locked file and a closed pipe. Without their cures these tests hang."""

import ctypes
import multiprocessing
import os
import random
import signal
import socket
import subprocess
import sys
import threading
import time
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

import casegen
from casegen._assign.highs import interruptible_milp
from casegen._base import limits, progress, workers
from casegen._base.workers import in_workers
from casegen._core.algebra.ratio import ZERO, Ratio
from casegen._core.polyhedra.curved.solver import Solver
from tests.helpers import ROOT

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends a signal")
# One call into FLINT, which never returns to Python: the factors of a product of two large primes.
STUCK = "flint.fmpz((2**521 - 1) * (2**607 - 1)).factor()"
STUCK_COMMAND = f"""
import sys, flint, casegen
from casegen._cli.main import main
casegen.models = lambda: (print("stuck", flush=True), {STUCK})
main()
"""
SLOW_START = """
import pathlib, sys, time
if "--multiprocessing-fork" in sys.argv:
    pathlib.Path(__file__).with_name("starting").touch()
    time.sleep(60)
"""


def spin():
    while True:
        try:
            sum(range(1000))
        except Exception:  # as libraries do
            continue


def test_the_time_limit_stops_code_that_never_checks_it():
    with pytest.raises(casegen.LimitError, match="--limit seconds"), casegen.limits(seconds=0.1), limits.timed():
        spin()


def test_a_time_limit_that_lands_in_a_destructor_prints_nothing(monkeypatch):
    class SlowToGo:
        def __del__(self):
            while True:
                pass

    printed = []
    monkeypatch.setattr(sys, "unraisablehook", printed.append)
    with pytest.raises(casegen.LimitError), casegen.limits(seconds=0.1), limits.timed():
        SlowToGo()
        limits.check_time()
    assert printed == []


def test_work_with_a_share_of_the_time_is_given_up_and_the_rest_goes_on():
    with casegen.limits(seconds=100), limits.timed():
        with pytest.raises(casegen.LimitError), limits.timed(0.001):
            spin()
        assert limits.seconds_left() > 50


def test_each_step_has_the_whole_limit():
    with casegen.limits(seconds=100), limits.stepwise():
        time.sleep(0.3)
        before = limits.seconds_left()
        progress.report("the next step")
        assert limits.seconds_left() > before
    with pytest.raises(casegen.LimitError), casegen.limits(seconds=0.1), limits.stepwise():
        spin()


@pytest.fixture(autouse=True)
def _hearing_ctrl_c():
    """A job that a shell starts in the background ignores Ctrl-C, and so would its children."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def stuck(*words):
    command = [sys.executable, "-c", STUCK_COMMAND, "list", *words]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


only_linux = pytest.mark.skipif(sys.platform != "linux", reason="the planted call reaches only a forked worker")


@only_linux
def test_the_command_ends_a_library_call_at_the_time_limit():
    process = stuck("--limit", "seconds=1")
    _, err = process.communicate(timeout=60)
    assert process.returncode == 2 and "--limit seconds=N" in err and "Traceback" not in err


@only_linux
def test_ctrl_c_ends_a_library_call():
    process = stuck()
    assert process.stdout.readline() == "stuck\n"
    process.send_signal(signal.SIGINT)
    _, err = process.communicate(timeout=60)
    assert process.returncode == 130 and "Traceback" not in err


def test_a_spawned_worker_is_ended_at_the_time_limit():
    """As on Windows."""
    with pytest.raises(casegen.LimitError), casegen.limits(seconds=0.5):
        list(in_workers(exec, [f"import flint, casegen._base.limits as limits\nwith limits.timed(): {STUCK}"], 1))
    assert not multiprocessing.active_children()


def test_a_dead_worker_is_an_error():
    with pytest.raises(casegen.CasegenError, match="died"):
        list(in_workers(os._exit, [9, 9, 9], 2))
    assert sorted(in_workers(abs, [-1, -2, -3], 2)) == [1, 2, 3]


@only_linux
def test_a_dead_worker_is_an_error_where_polling_its_pipe_fails(monkeypatch):
    def poll_as_on_windows(connection, poll=Connection.poll):
        if not poll(connection):
            return False
        with socket.socket(fileno=os.dup(connection.fileno())) as pipe:
            if not pipe.recv(1, socket.MSG_PEEK):
                raise BrokenPipeError(32, "The pipe has been ended")
        return True

    monkeypatch.setattr(Connection, "poll", poll_as_on_windows)
    with pytest.raises(casegen.CasegenError, match=r"died \(exit code 9\)"):
        list(in_workers(os._exit, [9], 1))
    assert list(in_workers(abs, [-1], 1)) == [1]


@only_linux
def test_ctrl_c_is_quiet_while_a_worker_starts_as_on_windows(monkeypatch, capfd, tmp_path):
    """There a child inherits no SIG_IGN, and the console sends Ctrl-C to each process that has not refused it."""
    console = SimpleNamespace(is_ignored=False)
    kernel = SimpleNamespace(SetConsoleCtrlHandler=lambda _, ignores: setattr(console, "is_ignored", ignores))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    # The child is held up in its imports.
    (tmp_path / "sitecustomize.py").write_text(SLOW_START, encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    hearing = []

    def start(process, start=multiprocessing.context.SpawnProcess.start):
        ignoring = signal.signal(signal.SIGINT, signal.default_int_handler)
        start(process)
        signal.signal(signal.SIGINT, ignoring)
        hearing.extend([] if console.is_ignored else [process.pid])

    def press_ctrl_c(*_):
        while not (tmp_path / "starting").exists():
            time.sleep(0.01)
        for pid in [*hearing, *([] if console.is_ignored else [os.getpid()])]:
            os.kill(pid, signal.SIGINT)
        pytest.fail("the supervisor no longer hears Ctrl-C")

    monkeypatch.setattr(multiprocessing.context.SpawnProcess, "start", start)
    monkeypatch.setattr(workers, "wait", press_ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        list(in_workers(abs, [-1], 1))
    assert capfd.readouterr().err == "" and not multiprocessing.active_children()


def test_ctrl_c_is_quiet_while_the_command_is_imported(tmp_path):
    (tmp_path / "typer.py").write_text("raise KeyboardInterrupt", encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    run = subprocess.run([sys.executable, "-m", "casegen", "list"], env=environment, capture_output=True, check=False)
    assert (run.returncode, run.stderr) == (130, b"")


def hard_question():
    generator, names, solver = random.Random(1), "abcdef", Solver()
    conditions = []
    for constant in range(7):
        terms = (np.prod([*map(Ratio.symbol, generator.choices(names, k=4))]) for _ in range(12))
        polynomial = sum((term * generator.randint(-9, 9) for term in terms), ZERO) - constant
        conditions += [solver.positive(side, strict=False) for side in (polynomial, -polynomial)]
    return partial(solver.example, conditions, names)


def hard_program():
    matrix = np.random.default_rng(0).integers(0, 99, (6, 50))
    halves = LinearConstraint(matrix, matrix.sum(axis=1) // 2, matrix.sum(axis=1) // 2)
    settings = {"integrality": np.ones(50), "bounds": Bounds(0, 1), "options": {"time_limit": 3}}
    return partial(interruptible_milp, np.zeros(50), constraints=halves, **settings)


def test_z3_keeps_to_the_time_limit():
    question = hard_question()
    with pytest.raises(casegen.LimitError), casegen.limits(seconds=0.2), limits.timed():
        question()


@posix_only
@pytest.mark.parametrize("work", [hard_question, hard_program])
def test_ctrl_c_reaches_python_from_inside_a_solver(work):
    call, threads = work(), threading.active_count()
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        call()
    timer.join()
    assert work is hard_question or threading.active_count() > threads  # HiGHS was not waited for


@pytest.mark.parametrize(
    "old",
    [
        {},  # no earlier output
        {"my_rack.py": "# Generated by casegen", "my_rack.tex": "% Generated by casegen"},  # earlier output
    ],
)
def test_a_locked_file_leaves_the_other_as_it_was(cli, rack, tmp_path, monkeypatch, old):
    def replace(source, target, real=Path.replace):
        if target.suffix == ".tex":
            raise PermissionError(13, "Access is denied")
        return real(source, target)

    (out := tmp_path / "out").mkdir()
    for name, text in old.items():
        (out / name).write_text(text, encoding="utf-8")
    monkeypatch.setattr(Path, "replace", replace)
    run = cli("generate", rack(), "--out", out)
    assert run.status == 2 and "my_rack.tex" in run.err and "close it" in run.err
    assert {path.name: path.read_text(encoding="utf-8") for path in out.iterdir()} == old


@pytest.mark.parametrize("word", ["list", "--help"])
def test_a_closed_pipe_is_no_failure(word):
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([sys.executable, "-m", "casegen", word], stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (run.returncode, run.stderr) == (0, b"")


@pytest.mark.parametrize(
    ("quantity", "value"),
    [
        ("-2*ET", "-9.055555555555556"),  # before a digit
        ("-h*2", "-4"),  # it starts as the option for help does
        ("-(l)", "-4"),  # before a bracket
    ],
)
def test_an_expression_may_start_with_a_minus(cli, quantity, value):
    assert cli("eval", "live-cube", quantity, "l=4", "w=3", "h=2").out == f"{value}\n"
