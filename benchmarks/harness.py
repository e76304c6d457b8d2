"""Time work in new processes, so that no result is cached, and print it beside its target."""

import gc
import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import psutil

# A job imports and warms up on another problem, then returns the work to time and a way to read its answer.
Job = Callable[..., tuple[Callable[[], Any], Callable[[Any], Any]]]


class Timing(NamedTuple):
    seconds: float
    answer: Any
    megabytes: float = 0


def _timed(job: Job, arguments: tuple[Any, ...]) -> Timing:
    work, read = job(*arguments)
    gc.collect()  # or the garbage of the imports would be collected on one side's time
    start = time.perf_counter()
    result = work()
    return Timing(time.perf_counter() - start, read(result))


def fresh(job: Job, *arguments: Any, patience: float = 600) -> Timing:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply_async(_timed, (job, arguments)).get(patience)


def in_turn(*jobs: tuple[Any, ...], rounds: int = 7) -> list[Timing]:
    """Each job's best time. They take turns, so that a busy spell on the machine slows them all."""
    timings = [[fresh(*job) for job in jobs] for _ in range(rounds)]
    return [min(column, key=lambda timing: timing.seconds) for column in zip(*timings, strict=True)]


def command(*words: object, runs: int = 1, status: int = 0) -> Timing:
    """A whole casegen command. The answer is its output; the memory is the peak of all its processes together."""
    seconds, peak = [], 0
    for _ in range(runs):
        with tempfile.TemporaryFile("w+", encoding="utf-8") as out:
            start = time.perf_counter()
            process = psutil.Popen(
                [sys.executable, "-m", "casegen", *map(str, words)], stdout=out, stderr=subprocess.DEVNULL
            )
            while process.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children(recursive=True))))
                time.sleep(min(0.2, max(0.005, (time.perf_counter() - start) / 50)))
            seconds.append(time.perf_counter() - start)
            if process.returncode != status:
                raise SystemExit(f"casegen {' '.join(map(str, words))} ended with status {process.returncode}")
            out.seek(0)
            answer = out.read()
    return Timing(min(seconds), answer, peak / 1e6)


def require_agreement(work: str, ours: list[float], theirs: list[float], tolerance: float) -> None:
    if not all(abs(a - b) <= tolerance * abs(a) for a, b in zip(ours, theirs, strict=True)):
        raise SystemExit(f"{work}: the answers differ: {ours} against {theirs}")


def row(work: str, figure: str, target: str = "", is_met: bool = True) -> None:
    print(f"| {work} | {figure} | {target} | {('met' if is_met else 'MISSED') if target else ''} |", flush=True)


def against(work: str, ours: Timing, peer: str, theirs: Timing, times: float) -> None:
    """The target is to be `times` as fast."""
    ratio = theirs.seconds / ours.seconds
    figure = f"{ours.seconds:.3g} s; {peer} {theirs.seconds:.3g} s; ratio {ratio:.3g}"
    row(work, figure, f"ratio {times:.3g}", ratio >= times)


def within(work: str, ours: Timing, seconds: float, megabytes: float | None = None) -> None:
    figure, target = f"{ours.seconds:.3g} s", f"{seconds:g} s"
    if megabytes:
        figure, target = f"{figure}, {ours.megabytes:.0f} MB", f"{target}, {megabytes:g} MB"
    row(work, figure, target, ours.seconds < seconds and ours.megabytes < (megabytes or float("inf")))
