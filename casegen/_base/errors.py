"""The errors that users see."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

# Characters of the user's own text that a message repeats: enough to recognise it, without burying the cause.
QUOTED_LENGTH = 40  # a word or a cell
LISTED_LENGTH = 200  # a list of names, or a path
_LINE_LENGTH = 120  # anything else
_CHOICES_LENGTH = 400  # the known names, among which the user must find the right one
_LEAST_LIKENESS = 0.7  # by difflib's ratio; stricter than its default of 0.6, as a wrong guess hides the choices


class CasegenError(ValueError):
    """Bad input. The message names the place and the cause.

    Attributes:
        cause: What is wrong.
        place: The file, and the entry, row or column in it; empty if there is none to name.

    >>> import casegen
    >>> try:
    ...     casegen.load("live-cube").evaluate("ET", l=1, w=2, h=1)
    ... except casegen.CasegenError as error:
    ...     print(error.cause)
    the model assumes w <= l, but l=1, w=2
    """

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause


class LimitError(CasegenError):
    """Input or work past a stated limit. `casegen.limits` raises those on work.

    >>> import casegen
    >>> try:
    ...     with casegen.limits(variables=2):
    ...         casegen.load("live-cube").derive("ET")
    ... except casegen.LimitError as error:
    ...     print(error.cause.split("; ")[-1])
    raise it with --limit variables=N
    """


class TooLarge(LimitError):
    """A value at one point is too large to hold, such as exp(a/b) where b is nearly zero."""


class NoTable(CasegenError):
    """The quantity has a value at every point, but no case table that casegen can write."""

    def __str__(self) -> str:
        return f"{super().__str__()}; 'casegen eval' still gives its value for given numbers"


class Undefined(CasegenError):
    """The quantity has no value at this point."""


class Undecided(NoTable):
    """The solver gave up, or its question is not polynomial."""


class VerificationError(Exception):
    """An independent check did not hold, so nothing was written. This is a fault of casegen, not of the input.

    >>> import casegen
    >>> issubclass(casegen.VerificationError, casegen.CasegenError)  # so handling bad input never hides it
    False
    """


class CasegenWarning(UserWarning):
    """The work went on, but the input may not mean what its author thinks.

    The command line prints it as one line on standard error.

    >>> import warnings, casegen
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", casegen.CasegenWarning)  # stop at any doubt
    ...     casegen.load("live-cube").evaluate("E(x)", l=3)
    1.5
    """


def warn(cause: str, place: str = "") -> None:
    """Tell the user something that does not stop the work."""
    warnings.warn(f"{place}: {cause}" if place else cause, CasegenWarning, stacklevel=2)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Give `place` to errors that do not know a better one."""
    try:
        yield
    except CasegenError as error:
        error.place = error.place or place
        raise


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of an "unknown name" message: the nearest known name, or the choices."""
    choices = list(known)
    close = [choice for choice in choices if choice.lower() == name.lower()]
    close = close or difflib.get_close_matches(name, choices, n=1, cutoff=_LEAST_LIKENESS)
    if close:
        return f"; did you mean '{close[0]}'?"
    return f"; known: {shortened(', '.join(choices), _CHOICES_LENGTH)}" if choices else ""


def shortened(text: str, length: int = _LINE_LENGTH) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


def require_choice(choice: str, choices: Iterable[str], what: str) -> None:
    choices = list(choices)
    if choice not in choices:
        raise CasegenError(f"unknown {what} '{shortened(choice, QUOTED_LENGTH)}'; choose one of {', '.join(choices)}")
