"""A limit on work that may be given up. It is counted, never timed, so the outcome is the same on any machine."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from casegen._base.errors import NoTable

_left: ContextVar[list[float] | None] = ContextVar("work left", default=None)


class TooMuchWork(NoTable):
    """Unlike Undecided, it is no reason to try another way."""


@contextmanager
def at_most(steps: float) -> Iterator[None]:
    """A step is about a microsecond."""
    token = _left.set([steps])
    try:
        yield
    finally:
        _left.reset(token)


def spend(steps: float) -> None:
    if (left := _left.get()) is not None:
        left[0] -= steps
        if left[0] < 0:
            raise TooMuchWork("this takes more work than it is allowed")
