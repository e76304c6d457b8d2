"""Results go to standard output; progress and messages go to standard error."""

import errno
import io
import json
import os
import sys
import threading
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from casegen._base.errors import CasegenWarning
from casegen._base.limits import untimed
from casegen._base.progress import listening

_QUIET_SECONDS = 2  # work that is done sooner shows no progress
_POLL_SECONDS = 0.5  # after that, quick steps are shown no more often than this
_REMINDER_SECONDS = 15  # a long step is shown again, so that it does not seem to hang


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
                raise
            return len(data)


def forgive_closed_pipes() -> None:
    """A reader that has had enough, as `head` does, changes nothing: the exit status stays the command's own."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(pipe, stream.encoding, line_buffering=stream.line_buffering))


def prepare_streams() -> None:
    """A file or a pipe gets UTF-8, unless the user chose otherwise; no character is ever fatal."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_free = not stream.isatty() and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if is_free else None, errors="backslashreplace")


def show(text: str) -> None:
    with untimed():  # the reader may be a pager
        print(text.rstrip("\n"), flush=True)


def show_json(data: object) -> None:
    show(json.dumps(data, indent=2))


def note(text: str) -> None:
    if text:
        print(text, file=sys.stderr)


def wrote(paths: Iterable[Path]) -> None:
    for path in paths:
        print(f"wrote {path}", file=sys.stderr)


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Each of casegen's warnings once, as a plain line."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show_warning(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, CasegenWarning):
            show_other(message, category, *where, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            print(f"casegen: warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", CasegenWarning)
        warnings.showwarning = show_warning
        yield


@contextmanager
def showing_progress() -> Iterator[None]:
    started = time.monotonic()
    activities = ["working"]
    finished = threading.Event()

    def watch() -> None:
        shown, shown_at = "", started
        while not finished.wait(_POLL_SECONDS if shown else _QUIET_SECONDS):
            now = time.monotonic()
            if activities[0] != shown or now - shown_at > _REMINDER_SECONDS:
                shown, shown_at = activities[0], now
                print(f"[{now - started:3.0f} s] {shown}", file=sys.stderr, flush=True)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        with listening(lambda activity: activities.__setitem__(0, activity)):
            yield
    finally:
        finished.set()
        watcher.join()
