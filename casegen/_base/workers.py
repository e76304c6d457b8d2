"""Jobs in processes of their own, which can be ended in the middle of a call into FLINT, z3 or HiGHS."""

import _thread
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from multiprocessing.connection import wait
from typing import Any, TypeVar

from casegen._base import clock, limits
from casegen._base.errors import CasegenError
from casegen._base.process import release_memory, tune_process

Job = TypeVar("Job")
Result = TypeVar("Result")
INTERRUPTED = 130  # the exit status after Ctrl-C, as shells give it: 128 + SIGINT
_POLL_SECONDS = 0.1  # between looks at whether a worker is dead or past its time
_GRACE_SECONDS = 1.0  # for a worker to stop by itself, and to remove the files that it has begun


def in_workers(
    function: Callable[[Job], Result], jobs: Sequence[Job], count: int, start_method: str = "spawn"
) -> Iterator[Result]:
    """`function` of each job as it is done, by `count` processes that have the present limits on work.

    A job's error is raised here. So is a LimitError if a worker is stuck past its time, and a CasegenError if it dies.
    """
    waiting = list(reversed(jobs))
    workers: list[_Worker] = []
    try:
        for _ in range(min(count, len(jobs))):
            workers.append(_Worker(function, start_method))
            workers[-1].begin(waiting.pop())
        while busy := [worker for worker in workers if worker.is_busy]:
            wait([worker.connection for worker in busy], _POLL_SECONDS)
            for worker in busy:
                if worker.has_answered():
                    yield worker.result()
                    if waiting:
                        worker.begin(waiting.pop())
    finally:
        for worker in workers:
            worker.ask_to_stop()
        # A worker that has workers must have ended them before it is ended itself.
        grace = _GRACE_SECONDS / 3 if multiprocessing.parent_process() else _GRACE_SECONDS
        deadline = time.monotonic() + grace
        for worker in workers:
            worker.end(deadline)


class _Worker:
    def __init__(self, function: Callable[[Any], Any], start_method: str) -> None:
        context: Any = multiprocessing.get_context(start_method)
        self.connection, far_end = context.Pipe()
        stop_signal, self._stop = context.Pipe(duplex=False)
        self._last_moment = context.RawValue("d", math.inf)  # by the monotonic clock, which processes share
        self.is_busy = False
        arguments = (function, asdict(limits.work_limits()), far_end, stop_signal, self._last_moment)
        self._process = context.Process(target=_serve, args=arguments)
        with _deaf_to_ctrl_c(), _deaf_to_the_console():
            self._process.start()
        far_end.close()
        stop_signal.close()

    def begin(self, job: object) -> None:
        self.is_busy = True
        with suppress(OSError):  # `has_answered` tells of a dead worker
            self.connection.send(job)

    def has_answered(self) -> bool:
        is_alive = self._process.is_alive()
        try:
            if self.connection.poll():
                return True
        except OSError:  # Windows tells of a closed pipe here, and other systems when it is read
            raise self._death() from None
        if not is_alive:
            raise self._death()
        if time.monotonic() > self._last_moment.value + _GRACE_SECONDS:
            self._process.kill()
            raise limits.out_of_time()
        return False

    def result(self) -> Any:
        self.is_busy = False
        try:
            error, result = self.connection.recv()
        except (EOFError, OSError):
            raise self._death() from None
        if error is not None:
            raise error
        return result

    def _death(self) -> CasegenError:
        self._process.join(_GRACE_SECONDS)
        return CasegenError(
            f"a working process died (exit code {self._process.exitcode}); it may have run out of memory"
        )

    def ask_to_stop(self) -> None:
        with suppress(OSError):
            if self.is_busy:
                self._stop.send(None)
            else:
                self.connection.send(None)

    def end(self, deadline: float) -> None:
        try:
            self._process.join(max(deadline - time.monotonic(), 0))
        finally:
            self._process.kill()
            self._process.join()


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process inherits this, and so prints no traceback if Ctrl-C comes while it is starting."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def _deaf_to_the_console() -> Iterator[None]:
    """On Windows a process inherits no SIG_IGN, but it does inherit this. Its supervisor passes Ctrl-C on to it."""
    _ignore_the_console(True)
    try:
        yield
    finally:
        _ignore_the_console(False)


def _ignore_the_console(ignores: bool) -> None:
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, ignores)


def _serve(function: Callable[[Any], Any], work: dict[str, float], connection: Any, stop: Any, last: Any) -> None:
    """A worker's life: jobs until None comes, or until it is interrupted."""

    def publish(last_moment: float) -> None:
        last.value = last_moment

    with suppress(KeyboardInterrupt, EOFError, ConnectionError), limits.limits(**work):
        signal.signal(signal.SIGINT, _interrupt_once)
        threading.Thread(target=_await_stop, args=(stop,), daemon=True).start()
        tune_process()
        clock.supervised_by(publish)
        for earlier_jobs, job in enumerate(iter(connection.recv, None)):
            if earlier_jobs:
                release_memory()
            try:
                answer: tuple[Exception | None, Any] = (None, function(job))
            except Exception as error:
                error.add_note(f"In the worker: {traceback.format_exc()}")
                answer = (error, None)
            connection.send(answer)


def _interrupt_once(*_: object) -> None:
    """Ctrl-C comes both from the terminal and from the supervisor, and the second must not disturb the tidying up."""
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


def _await_stop(stop: Any) -> None:
    """A worker outlives its supervisor by a moment at most."""
    supervisor = multiprocessing.parent_process()
    assert supervisor is not None
    wait([stop, supervisor.sentinel])
    _thread.interrupt_main()
    time.sleep(_GRACE_SECONDS)
    os._exit(INTERRUPTED)
