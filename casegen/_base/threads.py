"""Calls from several threads take turns.

FLINT's precision and z3's context belong to the process, and a model remembers what it has derived. Python runs one
thread at a time in any case, so taking turns costs little.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.RLock()


def _renew_lock() -> None:
    """A forked process has none of the threads that might hold the old one."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def in_turn() -> Iterator[None]:
    with _lock:
        yield


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Of FLINT's balls, inside the block."""
    from flint import ctx  # `casegen --help` need not load it

    with _lock, ctx.workprec(bits):
        yield
