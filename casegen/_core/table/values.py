"""The numbers that users give for parameters."""

import re
from collections.abc import Collection, Iterable, Mapping
from decimal import Context, Decimal
from fractions import Fraction

from casegen._base.errors import QUOTED_LENGTH, CasegenError, LimitError, located, shortened, suggestion
from casegen._core.algebra.formula import fold
from casegen._core.algebra.values.ball_operations import BALL_OPERATIONS
from casegen._core.algebra.values.evaluator import Value, value_at
from casegen._core.model.resolve import resolve_constant
from casegen._core.syntax.definitions import written_out
from casegen._core.syntax.operations import CONDITIONS
from casegen._core.syntax.parser import normalised, parse
from casegen._core.syntax.tree import Node

_CONSTANT = {"num", "if", *BALL_OPERATIONS}

_FLOAT_DIGITS = 16  # about what a float holds
_POINT_DIGITS = 12  # fewer in a point, whose values stand on one line
_PLAIN_EXPONENTS = range(-6, 21)  # beyond these powers of ten, a run of zeros is hard to count
_LONGEST_FRACTION = 8  # characters; a longer one is easier to read as a decimal
_SHORT_DECIMAL = 1000  # a fraction whose denominator divides this has at most three decimals


def read_number(value: object) -> Value:
    """A number, or text such as 2.5, 2,5, 1/3 or pi/4. A float counts as the decimal that it prints as."""
    if isinstance(value, Fraction):
        return Value(value, exact=True)
    text = str(value).strip()
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise CasegenError(f"'{text}' is ambiguous: write {text.replace(',', '')} or {text.replace(',', '.')}")
    try:
        tree = parse(text.replace(",", ".") if re.fullmatch(r"-?\d+,\d+", text) else text)
    except CasegenError as error:
        raise type(error)(f"'{shortened(text, QUOTED_LENGTH)}' is not a number: {error.cause}") from None
    found = number_of(tree)
    if found is None:
        raise CasegenError(f"'{shortened(text, QUOTED_LENGTH)}' is not a finite number")
    return found


def number_of(tree: Node) -> Value | None:
    """The value of a tree that has only numbers, pi, arithmetic and functions; None for any other tree.

    >>> round(float(number_of(parse("hypot(3, 4)*cos(pi/3)")).number), 9)
    2.5
    """
    try:
        node = written_out(resolve_constant(tree), "move")
    except LimitError:
        raise
    except CasegenError:
        return None
    if node.op in CONDITIONS or any(part.op not in _CONSTANT for part in node.walk()):
        return None
    return value_at(fold(node), {})


def read_values(values: Mapping[str, object], parameters: Collection[str], origin: str) -> dict[str, Value]:
    found = {}
    for key, value in values.items():
        name = parameter_name(key, parameters, origin)
        with located(f"{origin}, parameter {name}"):
            found[name] = read_number(value)
            if found[name].number < 0:
                raise CasegenError(f"a parameter is non-negative, but this is {value}")
    return found


def parameter_name(key: object, parameters: Collection[str], origin: str) -> str:
    """`lambda_` stands for `lambda`, which Python does not allow as a keyword argument."""
    name = normalised(str(key))
    for candidate in (name, name.removesuffix("_")):
        if candidate in parameters:
            return candidate
    raise CasegenError(f"unknown parameter '{shortened(name, QUOTED_LENGTH)}'{suggestion(name, parameters)}", origin)


def decimal_text(number: Fraction, digits: int = _FLOAT_DIGITS) -> str:
    """Rounded to `digits` significant digits, without trailing zeros."""
    context = Context(prec=digits)
    rounded = context.divide(Decimal(number.numerator), Decimal(number.denominator)).normalize(context)
    return f"{rounded:f}" if rounded.adjusted() in _PLAIN_EXPONENTS else f"{rounded:e}"


def exact_point_text(point: Mapping[str, Fraction]) -> str:
    return ", ".join(f"{name}={value}" for name, value in point.items())


def point_text(point: Mapping[str, Fraction], names: Iterable[str] | None = None) -> str:
    def text(number: Fraction) -> str:
        if len(str(number)) <= _LONGEST_FRACTION and _SHORT_DECIMAL % number.denominator:
            return str(number)
        return decimal_text(number, _POINT_DIGITS)

    return ", ".join(f"{name}={text(point[name])}" for name in (point if names is None else names))
