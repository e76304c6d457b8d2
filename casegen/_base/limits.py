"""Limits on the size of input (fixed) and on work (adjustable)."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, replace

from casegen._base.errors import CasegenError, LimitError, suggestion

FILE_BYTES = 2_000_000
ROW_CHARACTERS = 100_000
WORKBOOK_BYTES = 500_000_000
EXPRESSION_CHARACTERS = 20_000
EXPRESSION_NODES = 50_000
NESTING = 100
NAMES = 1_000
CLAIMS = 20_000
NUMBER_DIGITS = 300
EXPONENT = 100
DEGREE = 200
POLYNOMIAL_TERMS = 200_000
COEFFICIENT_BITS = 200_000
SWEEP_ROWS = 10_000
DESIGN_PLACES = 10**10
PICKS = 200_000
DEDICATED_SKUS = 300
DEDICATED_PLACES = 4_000
LOADS = 20_000
LANE_PLACES = 200_000
LANE_DEPTH = 100


@dataclass(frozen=True)
class WorkLimits:
    seconds: float = 300  # for one derivation or evaluation
    variables: float = 10  # coupled in one integral
    cases: float = 2_000
    points: float = 20_000_000  # visited by one discrete sum


_work: ContextVar[WorkLimits] = ContextVar("work", default=WorkLimits())  # noqa: B039 (it is frozen)
_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


@contextmanager
def limits(**changes: float) -> Iterator[None]:
    """Change the limits on work inside a `with` block: `seconds`, `variables`, `cases`, `points`."""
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
    allowed = getattr(_work.get(), limit)
    if amount > allowed:
        raise LimitError(f"{what}, past the limit of {allowed:,.12g} {limit}; raise it with --limit {limit}=N")


@contextmanager
def timed(share: float = 1) -> Iterator[None]:
    """Start the clock that `check_time` reads. Work that can be given up takes only a `share` of the time."""
    token = _deadline.set(min(_deadline.get() or float("inf"), time.monotonic() + share * _work.get().seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


def check_time() -> None:
    """Long loops call this: signals cannot stop them on Windows."""
    deadline = _deadline.get()
    if deadline is not None and time.monotonic() > deadline:
        require_within("seconds", float("inf"), "the work is still running")
