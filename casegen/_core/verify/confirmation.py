"""One value, against a route that shares no integration code with the one that gave it, at that very point."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from random import Random

from casegen._base import limits, work
from casegen._base.errors import LimitError, NoTable, VerificationError
from casegen._core.algebra.values.balls import Value
from casegen._core.algebra.values.evaluator import Point
from casegen._core.syntax.operations import Sort, of_sort
from casegen._core.syntax.tree import Node
from casegen._core.table.system import System
from casegen._core.table.values import decimal_text, point_text
from casegen._core.verify.second_algorithm.reference import Reference

NOT_CONFIRMED = "not confirmed: no independent route can reach it in about a second"
NOT_CONFIRMED_ROWS = "the values of {} are not confirmed: no independent route can reach the rows that were tried"
_STEPS = 600_000  # for the second algorithm, which leaves time for sampling
_ROWS = 3  # of a table, as each takes up to a second
_DIGITS = Fraction(1, 10**17)  # what an irrational value of the second algorithm is good to
_SAFETY = 3  # a numerical error is an estimate, or holds only with a chance of 99.9%
_NEXT_TO = Fraction(1, 2**100)  # the unit of a step to a nearby point; even its fourth root is within the tolerance
_LIMIT_TOLERANCE = Fraction(1, 10**6)  # a value may leave its limit like a root
_DIRECTIONS = 4  # from which a limit is taken: two lines, each from both sides
_MOST_ATTEMPTS = 10 * _DIRECTIONS  # as many directions may leave the domain
_LONGEST_STEP = 100  # in units of _NEXT_TO; the choice of lengths gives the choice of directions
_SHOWN_DIGITS = 20  # a few more than are compared, so that the two values in a message differ
_WIDEST_ERROR = Fraction(1, 20)  # agreement within a wider relative error confirms nothing
_NEXT_TO_NOTHING = Fraction(1, 10**9)  # a numerical zero has an error too


def is_confirmed(system: System, quantity: str, node: Node, point: Point, value: Value | None) -> bool:
    """False if no route can reach the value; None stands for "undefined". Raises VerificationError if one disagrees."""
    point = {name: point[name] for name in system.spec.parameters_in(node)}
    try:
        with work.at_most(_STEPS), limits.timed():
            agrees = _by_second_algorithm(system, quantity, node, point, value)
    except (NoTable, LimitError):
        agrees = value is not None and _by_sampling(system, quantity, node, point, value)
    return agrees and (value is None or value.error <= _WIDEST_ERROR * abs(value.number) + _NEXT_TO_NOTHING)


def some_rows(count: int) -> Sequence[int]:
    """The seeded positions of the rows of a table that are confirmed."""
    return sorted(Random(count).sample(range(count), min(count, _ROWS)))


def _by_second_algorithm(system: System, quantity: str, node: Node, point: Point, value: Value | None) -> bool:
    reference = Reference(system.spec, point, value.number if value else None)
    expected = reference.fraction(node)
    if expected is None and value is None:
        return True
    if expected is not None and value is not None and _agree(value, expected, reference.exact):
        return True
    if value is not None and (expected is None or 0 in point.values()):
        is_the_limit = _as_a_limit(system, node, point, value, has_own_value=expected is not None)
        if is_the_limit is not None:
            return is_the_limit
    if reference.is_unsteady(node, value.number if value else None):
        return False
    raise _disagreement(system, quantity, point, value, f"the second algorithm gives {_shown(expected)}")


def _as_a_limit(system: System, node: Node, point: Point, value: Value, has_own_value: bool) -> bool | None:
    """True if the value is confirmed as a limit, False if it may be one, and None if no limit explains it."""
    nearby, found = _values_next_to(system, node, point)
    matches = [_is_limit(value, limit) for limit in found]
    if any(matches):
        return not has_own_value or all(matches)
    if not all(each.exact for each in nearby) and system.engine.evaluate(node, point) is None:
        return False  # the value is a limit, and rounding hides what so small a step changes
    is_undefined_around = bool(found) and all(limit is None for limit in found)
    if not has_own_value and not is_undefined_around:
        return False  # the model has no value as written, and its limits differ
    return None


def _agree(value: Value, expected: Fraction, is_exact: bool) -> bool:
    allowed = _SAFETY * value.error + (0 if is_exact else _DIGITS * max(abs(expected), _DIGITS))
    return abs(value.number - expected) <= allowed


def _is_limit(value: Value, limit: Fraction | None) -> bool:
    return limit is not None and abs(limit - value.number) <= _LIMIT_TOLERANCE * (1 + abs(limit)) + value.error


def _values_next_to(system: System, node: Node, point: Point) -> tuple[list[Reference], list[Fraction | None]]:
    """From a few directions; and from more if none has a value, as a zone may open in only a narrow angle."""
    nearby: list[Reference] = []
    values: list[Fraction | None] = []
    for near in _next_to(system, node, point):
        nearby.append(Reference(system.spec, near))
        values.append(nearby[-1].fraction(node))
        if len(values) >= _DIRECTIONS and any(value is not None for value in values):
            break
    return nearby, values


def _next_to(system: System, node: Node, point: Point) -> Iterator[Point]:
    """Allowed points very near to this one, with the same whole sizes."""
    sizes, random = system.spec.sizes_in(node), Random(0)
    steps: dict[str, int] = {}
    for attempt in range(_MOST_ATTEMPTS):
        if attempt % 2:  # the opposite way, so that both sides of a wall are seen
            steps = {name: -step if point[name] else _LONGEST_STEP - step for name, step in steps.items()}
        else:
            steps = {name: _random_step(random, may_fall=bool(at)) for name, at in point.items()}
        near = {name: at if name in sizes else at + _NEXT_TO * steps[name] for name, at in point.items()}
        if system.allows(node, near):
            yield near


def _random_step(random: Random, may_fall: bool) -> int:
    length = random.randrange(1, _LONGEST_STEP)
    return length * random.choice([-1, 1]) if may_fall else length


def _by_sampling(system: System, quantity: str, node: Node, point: Point, value: Value) -> bool:
    from casegen._core.verify.sampling import quick_estimates  # NumPy is slow to import

    draws_again = any(part.op in of_sort(Sort.DRAW) for part in node.walk())
    if draws_again and value.error > _LIMIT_TOLERANCE * abs(value.number):
        return False  # the numerical route may have used this very sampler
    failure = ""
    for estimate, bound, is_fair in quick_estimates(system.spec, node, point):
        if abs(estimate - value.number) <= bound + _SAFETY * value.error:
            return bound <= _WIDEST_ERROR * abs(value.number) or (is_fair and not value.number)
        failure = f"sampling gives {estimate:.6g} +- {bound:.2g}" if is_fair else ""
    # Samples can miss a narrow peak that a quadrature has found, so they refute only a closed form.
    if failure and system.has_closed_value(node, point):
        raise _disagreement(system, quantity, point, value, failure)
    return False


def _shown(number: Fraction | None) -> str:
    return "no value" if number is None else decimal_text(number, _SHOWN_DIGITS)


def _disagreement(system: System, quantity: str, point: Point, value: Value | None, other: str) -> VerificationError:
    where = f" at {point_text(point)}" if point else ""
    return VerificationError(
        f"{system.place(quantity)}: two routes disagree{where}, so there is no value: "
        f"the first gives {_shown(value.number if value else None)}, but {other}. This is a fault of casegen."
    )
