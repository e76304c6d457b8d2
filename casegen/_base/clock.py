"""Stop work whose time is up, although it never looks at the clock.

A watchdog thread raises `TimeIsUp` in the working thread, which needs no signals and so works on Windows too.
That ends any Python code. A call into a compiled library ends only with its process: see `workers`.
"""

import ctypes
import math
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

_POLL_SECONDS = 0.1  # an alarm is at most this late
_REPEAT_SECONDS = 1  # it rings again, as a destructor may swallow it
_GRACE_SECONDS = 0.3  # loops that check the time themselves stop more tidily, so they go first


class TimeIsUp(BaseException):
    """Like KeyboardInterrupt it is no Exception, so that no library's `except` swallows it."""


class _Watchdog:
    """One thread for all the alarms. It ends when none is set."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._alarms: dict[int, float] = {}
        self._lock = threading.Lock()
        self._is_running = False

    def set(self, deadline: float) -> None:
        with self._lock:
            if deadline == math.inf:
                self._alarms.pop(threading.get_ident(), None)
                return
            self._alarms[threading.get_ident()] = deadline + _GRACE_SECONDS
            if not self._is_running:
                self._is_running = True
                threading.Thread(target=self._watch, name="casegen time limit", daemon=True).start()

    def _watch(self) -> None:
        while self._ring():
            time.sleep(_POLL_SECONDS)

    def _ring(self) -> bool:
        with self._lock:
            for thread, alarm in list(self._alarms.items()):
                if time.monotonic() > alarm and not _is_importing(thread):
                    self._alarms[thread] = time.monotonic() + _REPEAT_SECONDS
                    _keep_destructors_quiet()
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(TimeIsUp))
            self._is_running = bool(self._alarms)
            return self._is_running


def _keep_destructors_quiet() -> None:
    """Python prints the traceback of an exception that lands in a destructor. Any other than ours it still does."""
    if not isinstance(sys.unraisablehook, _QuietHook):
        sys.unraisablehook = _QuietHook(sys.unraisablehook)


@dataclass(frozen=True)
class _QuietHook:
    usual: Callable[[Any], object]

    def __call__(self, unraisable: Any) -> None:
        if unraisable.exc_type is not TimeIsUp:
            self.usual(unraisable)


def _is_importing(thread: int) -> bool:
    """Whether casegen is loading a library, which could not be loaded again if it were stopped half way."""
    frame = sys._current_frames().get(thread)
    modules = [str(outer.f_globals.get("__name__")) for outer, _ in traceback.walk_stack(frame)] if frame else []
    while modules and not modules[-1].startswith("casegen."):
        modules.pop()
    return any(module.startswith("importlib._bootstrap") for module in modules)


_watchdog = _Watchdog()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_watchdog.reset)  # a forked process inherits no threads
_supervisor: Callable[[float], None] | None = None


def set_alarm(deadline: float, last_moment: float) -> None:
    """Raise TimeIsUp in this thread after `deadline`. A supervising process ends this one after the `last_moment`."""
    _watchdog.set(deadline)
    if _supervisor is not None:
        _supervisor(last_moment)


def supervised_by(supervisor: Callable[[float], None]) -> None:
    global _supervisor
    _supervisor = supervisor
