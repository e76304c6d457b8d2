"""Limits on the size of input (fixed) and on work (adjustable)."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, replace

from casegen._base.clock import TimeIsUp, set_alarm
from casegen._base.errors import CasegenError, LimitError, suggestion
from casegen._base.threads import in_turn

# Each is a chosen margin: above what real input needs, and low enough to refuse a mistake before it fills the memory.
FILE_BYTES = 2_000_000  # of a model, a claims file or a manuscript, which are read whole
ROW_CHARACTERS = 100_000  # of a CSV file, which is read line by line
WORKBOOK_BYTES = 500_000_000  # unpacked, as a small zip file can hold far more
EXPRESSION_CHARACTERS = 20_000
EXPRESSION_NODES = 50_000  # with its quantities written out, which can double it at each level
NESTING = 100  # trees are walked by recursion, within Python's own limit
NAMES = 1_000  # in one model
CLAIMS = 20_000  # in one file
NUMBER_DIGITS = 300  # and its power of ten: about the range of a float
# Exact arithmetic never rounds, so its numbers and polynomials can grow without end.
EXPONENT = 100
DEGREE = 200
POLYNOMIAL_TERMS = 200_000
COEFFICIENT_BITS = 200_000
# The sizes of problems.
SWEEP_ROWS = 10_000  # each row is an exact value or an optimum
DESIGN_PLACES = 10**10  # of an integer rack
PICKS = 200_000  # SKUs, which need only be sorted
DEDICATED_SKUS = 300  # annealing takes steps by the square of this
DEDICATED_PLACES = 4_000  # a matrix has a cost for each copy in each place
LOADS = 20_000  # a bit is kept for each pair of them
LANE_PLACES = 200_000
LANE_DEPTH = 100


@dataclass(frozen=True)
class WorkLimits:
    seconds: float = 300  # for one derivation, evaluation or other step
    variables: float = 10  # coupled in one integral
    cases: float = 5_000
    points: float = 20_000_000  # visited by one discrete sum


@dataclass(frozen=True)
class _Clock:
    deadline: float = math.inf
    last_moment: float = math.inf  # work with a share of the time still has all of it before its process is ended
    is_stepwise: bool = False  # each step starts it anew


_work: ContextVar[WorkLimits] = ContextVar("work", default=WorkLimits())  # noqa: B039 (it is frozen)
_clock: ContextVar[_Clock] = ContextVar("clock", default=_Clock())  # noqa: B039


@contextmanager
def limits(**changes: float) -> Iterator[None]:
    """Change the limits on work inside a `with` block.

    Args:
        **changes: Any of `seconds` (300), for one derivation, evaluation or optimum; `variables` (10), that one
            kink couples; `cases` (5,000), in one table; and `points` (20,000,000), in one discrete sum or search.

    Raises:
        CasegenError: A name is unknown, or a value is not positive.

    >>> import casegen
    >>> with casegen.limits(seconds=900, cases=9000):
    ...     len(casegen.load("live-cube").derive("ET").cases)
    4
    """
    known = asdict(_work.get())
    for name, value in changes.items():
        if name not in known:
            raise CasegenError(f"unknown limit '{name}'{suggestion(name, known)}")
        if not value > 0:
            raise CasegenError(f"the limit on {name} must be positive")
    token = _work.set(replace(_work.get(), **changes))
    try:
        yield
    finally:
        _work.reset(token)


def work_limits() -> WorkLimits:
    return _work.get()


def require_within(limit: str, amount: float, what: str) -> None:
    """Refuse when `amount` is past the work limit called `limit`."""
    if amount > getattr(_work.get(), limit):
        raise _past(limit, what)


def _past(limit: str, what: str) -> LimitError:
    allowed = getattr(_work.get(), limit)
    return LimitError(f"{what}, past the limit of {allowed:,.12g} {limit}; raise it with --limit {limit}=N")


def out_of_time() -> LimitError:
    return _past("seconds", "the work is still running")


@contextmanager
def timed(share: float = 1) -> Iterator[None]:
    """Raise LimitError when the block has had its time. Work that can be given up takes only a `share` of it."""
    outer = _Clock() if _clock.get().is_stepwise else _clock.get()
    now, seconds = time.monotonic(), _work.get().seconds
    deadline = min(outer.deadline, now + share * seconds)
    last_moment = min(outer.last_moment, now + seconds)
    with _running(_Clock(deadline, last_moment)):
        yield


@contextmanager
def stepwise() -> Iterator[None]:
    """Time whatever is not `timed`: each stretch between such blocks, or between calls of `next_step`, is a step.

    The clock starts once it is this thread's turn.
    """
    is_timed = _clock.get().deadline < math.inf and not _clock.get().is_stepwise
    with in_turn(), _running(_clock.get() if is_timed else _step()):
        yield


@contextmanager
def untimed() -> Iterator[None]:
    """For waiting, and for work that has a time limit of its own."""
    with _running(_Clock()):
        yield


def next_step() -> None:
    if _clock.get().is_stepwise:
        _start(_step())


def _step() -> _Clock:
    deadline = time.monotonic() + _work.get().seconds
    return _Clock(deadline, deadline, is_stepwise=True)


def _start(started: _Clock) -> None:
    _clock.set(started)
    set_alarm(started.deadline, started.last_moment)


@contextmanager
def _running(inner: _Clock) -> Iterator[None]:
    outer = _clock.get()
    try:
        try:
            _start(inner)
            yield
        finally:
            set_alarm(math.inf, inner.last_moment)  # it may ring up to this very call, but not after it
    except TimeIsUp:
        raise out_of_time() from None
    finally:
        _start(_step() if outer.is_stepwise else outer)


def seconds_left() -> float:
    """For a library that takes a time limit of its own."""
    return max(_clock.get().deadline - time.monotonic(), 0.0)


def check_time() -> None:
    """Long loops call this, to stop at a tidy moment."""
    if time.monotonic() > _clock.get().deadline:
        raise out_of_time()
