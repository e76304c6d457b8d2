"""The arguments that several commands share, and how to read them."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import Annotated, Any

from typer import Argument, Option

from casegen._base.errors import QUOTED_LENGTH, CasegenError, shortened

_MOST_DIGITS = 15  # of a whole number, so that a float holds it exactly

ModelName = Annotated[str, Argument(metavar="MODEL", help="A model file, or a built-in name from 'casegen list'.")]
Quantity = Annotated[
    str, Argument(metavar="QUANTITY", help='A result, such as ET, or an expression, such as "Var(T)".')
]
Quantities = Annotated[
    list[str] | None,
    Argument(metavar="[QUANTITY]...", help="Results or expressions; by default every result."),
]
Assignments = Annotated[list[str] | None, Argument(metavar="[NAME=VALUE]...", help="Values, such as l=3 w=2.5 h=1/3.")]
Constraints = Annotated[
    list[str] | None, Option(metavar="CONSTRAINT", help='Such as "l*w*h = 1" or "h <= 2". May be repeated.')
]
OutFolder = Annotated[str, Option("--out", metavar="DIR", help="The folder to write into.")]
TableFormat = Annotated[str, Option("--format", metavar="FORMAT", help="text, json, latex or markdown.")]
ReportFormat = Annotated[str, Option("--format", metavar="FORMAT", help="text or json.")]
WholeNumbers = Annotated[
    list[str] | None, Option("--integer", metavar="H,V", help="Those of the chosen parameters that are whole numbers.")
]
SheetName = Annotated[str | None, Option("--sheet", metavar="NAME", help="The sheet of an xlsx file to read.")]
Encoding = Annotated[str | None, Option(metavar="cp1250", help="The code page of a CSV file that is not Unicode.")]


def shielded(words: Sequence[str]) -> list[str]:
    """A space in front keeps an expression such as -2*ET from being read as options. Only -h is a short option."""
    return [*words[:1], *(f" {word}" if re.match(r"-(?!-|h$|$)", word) else word for word in words[1:])]


def unshielded(command: Callable[..., None]) -> Callable[..., None]:
    """The command, which gets its arguments without the spaces that `shielded` added."""

    def restored(value: Any) -> Any:
        if isinstance(value, list):
            return [restored(item) for item in value]
        return value[1:] if isinstance(value, str) and value.startswith(" -") else value

    @wraps(command)
    def run(**arguments: Any) -> None:
        command(**{name: restored(value) for name, value in arguments.items()})

    return run


def assignments(words: Iterable[str] | None) -> dict[str, str]:
    """NAME=VALUE words. Spaces around the = and a comma after the value are forgiven."""
    joined = "\0".join(words or ()).replace("\0=", "=").replace("=\0", "=")
    found: dict[str, str] = {}
    for word in filter(None, joined.split("\0")):
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals and value):
            raise CasegenError(f"expected NAME=VALUE, such as l=2.5, not '{shortened(word, QUOTED_LENGTH)}'")
        if name in found:
            raise CasegenError(f"{name} is given twice")
        found[name] = value.rstrip(",;")
    return found


def names(text: str) -> list[str]:
    """A list such as l,w,h. PowerShell passes it with spaces for the commas."""
    return text.replace(",", " ").split()


def values_and_quantities(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """A value is written NAME=VALUE. A quantity may have == in it."""
    values = [word for word in words if re.match(r"\w+\s*=(?!=)", word)]
    return values, [word for word in words if word not in values]


def whole_number(text: str, what: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= _MOST_DIGITS):
        raise CasegenError(f"{what} must be a whole number, not '{shortened(text, QUOTED_LENGTH)}'")
    return int(text)
