"""A limit on work that may be given up. It is counted, never timed, so the outcome is the same on any machine."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from casegen._base import limits
from casegen._base.errors import NoTable, Undecided

STEPS_PER_SECOND = 1_000_000  # on an ordinary processor


class TooMuchWork(NoTable):
    """Unlike Undecided, it is no reason to try another way."""


class Allowance:
    """So many `steps` of work. Past them, `spend` raises the `refusal`."""

    def __init__(self, steps: float, refusal: NoTable) -> None:
        self._left = steps
        self._refusal = refusal

    def spend(self, steps: float) -> None:
        self._left -= steps
        if self._left < 0:
            raise self._refusal


_current: ContextVar[Allowance | None] = ContextVar("allowance", default=None)


def for_a_proof(share: float) -> Allowance:
    """A share of the work that the limit on seconds stands for."""
    steps = share * limits.work_limits().seconds * STEPS_PER_SECOND
    return Allowance(steps, Undecided("undecided: the proof needs more work than it is allowed"))


@contextmanager
def at_most(steps: float) -> Iterator[None]:
    """For all that calls `spend` inside the block."""
    token = _current.set(Allowance(steps, TooMuchWork("this takes more work than it is allowed")))
    try:
        yield
    finally:
        _current.reset(token)


def spend(steps: float) -> None:
    if (allowance := _current.get()) is not None:
        allowance.spend(steps)
