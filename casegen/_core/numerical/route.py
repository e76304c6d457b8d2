"""The numerical route's front door: the value of any result at given numbers, with its error."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import partial
from math import ceil

import numpy as np

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, NoTable, located
from casegen._core.algebra.formula import build
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point, Value, value_at
from casegen._core.engine.engine import Engine
from casegen._core.model.constants import with_constants
from casegen._core.model.spec import Spec
from casegen._core.numerical.distributions import density_at, quantile_of, require_sound_laws
from casegen._core.numerical.effort import FULL, MOST_AXES, ROUGH, Effort, Estimate
from casegen._core.numerical.hazards import require_real
from casegen._core.numerical.means import Means
from casegen._core.numerical.workspace import Workspace, indicator, rebuilt
from casegen._core.syntax.definitions import defined, has_definition, written_out
from casegen._core.syntax.operations import COMPARISONS, DRAWS, KINKS
from casegen._core.syntax.printer import to_text
from casegen._core.syntax.tree import Node, apply, name, number, subtract

Numbers = Mapping[Node, Fraction | None]  # for the parts that are not random; None where one is undefined

_UNSURE = Value(Fraction(1, 2), False, Fraction(1, 2))  # a condition that the errors leave open
_FLOAT_ERROR = Fraction(1, 10**17)  # relative; a smaller error does not show in a float
_LEAST_ERROR = Fraction(1, 10**13)  # of the value: several hundred times the noise in a sum of floats
_NOISY_ERROR = Fraction(1, 10**11)  # a smaller one is mostly that noise, so only its power of ten is given
_LARGEST = 10**100  # so that a product of three still fits in a float
_MOST_EXACT_BITS = 200  # a fraction with a longer denominator is rounded to a float, to keep exact arithmetic quick
_MOST_SHARING = 4  # the work is split among at most so many averages; with more, time grows and accuracy stays
_ZERO_ERROR = 1e-12  # a zero with a smaller error is taken to be exactly zero
_CENTRE_DIGITS = 12  # the last digits of a mean may depend on the processor
_STEP_PARTS = 10**4  # a constant is moved by at least one part in so many, to stand out from a rough run's noise


def numerical_value(engine: Engine, node: Node, point: Point, rough: bool = False) -> Value | None:
    """None where the result is undefined. Raises CasegenError where a mean diverges or has no real value.

    With `rough`, the work is about a hundredth, for a plot or a search.
    """
    spec, node = with_constants(engine.spec, node, partial(_are_equal, engine, point))
    engine = engine if spec is engine.spec else Engine(spec)
    averages = sum(part.op in _AVERAGES for part in node.walk() if not _has_inner_average(part))
    effort = ROUGH if rough else FULL.shared_by(min(averages, _MOST_SHARING))
    with limits.timed(), np.errstate(all="ignore"):
        found = _Route(engine, point, effort).value(written_out(node, "demand"))
    return found if rough or found is None else _with_stable_digits(found)


def _are_equal(engine: Engine, point: Point, low: Node, high: Node) -> bool:
    width = engine.evaluate(subtract(high, low), point)
    return width is not None and width.exact and not width.number


def _with_stable_digits(value: Value) -> Value:
    """Without the digits that the processor has a say in: the last of a float, and most of a small error's."""
    if value.error <= _FLOAT_ERROR * abs(value.number):
        return value
    error = max(value.error, _LEAST_ERROR * abs(value.number))
    unit = Fraction(10) ** (Decimal(float(error)).adjusted())
    if error < _NOISY_ERROR * abs(value.number):
        error = 10 * unit
    else:
        unit /= 10
        error = (ceil(error / unit) + 1) * unit
    return Value(round(value.number / unit) * unit, False, error)


def _has_inner_average(node: Node) -> bool:
    return any(part.op in _AVERAGES for arg in node.args for part in arg.walk())


def _is_zero(value: Value | None) -> bool:
    return value is not None and not value.number and value.error < _ZERO_ERROR


class _Route:
    """The values of expressions at one point: by the engine where it can, and otherwise part by part."""

    def __init__(self, engine: Engine, point: Point, effort: Effort) -> None:
        self._engine = engine
        self._point = point
        self._effort = effort
        self._known: dict[Node, Value | None] = {}

    def value(self, node: Node) -> Value | None:
        if node not in self._known:
            with located(node.place):
                method = _AVERAGES.get(node.op, _Route._combined)
                self._known[node] = self._exact(node) or method(self, node)
        return self._known[node]

    def _exact(self, node: Node) -> Value | None:
        """None also where a zone is empty: the engine needs a limit there, and we may not."""
        try:
            return self._engine.evaluate(node, self._point)
        except NoTable:
            return None

    def _combined(self, node: Node) -> Value | None:
        """Arithmetic on values, in balls."""
        if has_definition(node):
            return self.value(defined(node))
        if node.op == "if":
            return self._chosen(*node.args)
        found = [self.value(arg) for arg in node.args]
        if node.op == "mul" and any(map(_is_zero, found)):
            found = [value or Value(Fraction(1), True) for value in found]  # an empty zone has no mean and no weight
        values = {f"#{k}": value for k, value in enumerate(found) if value is not None}
        if len(values) < len(found):
            return None
        if node.op in COMPARISONS:
            left, right = values.values()
            error = left.error + right.error
            if error > 0 and error >= abs(left.number - right.number):
                return _UNSURE
        if node.op in ("and", "or", "not") and _UNSURE in found:
            deciding = Value(Fraction(node.op == "or"), True)
            return deciding if deciding in found else _UNSURE
        return value_at(build(node.op, *map(Ratio.symbol, values)), values)

    def _chosen(self, condition: Node, then: Node, otherwise: Node) -> Value | None:
        holds = self.value(condition)
        if holds != _UNSURE:
            return holds and self.value(then if holds.number else otherwise)
        first, second = self.value(then), self.value(otherwise)
        if first is None or second is None:
            raise CasegenError("the numerical error leaves open whether a condition holds here")
        gap = abs(first.number - second.number) / 2
        return Value((first.number + second.number) / 2, False, gap + max(first.error, second.error))

    def _mean(self, node: Node) -> Value | None:
        body, *given = node.args
        body = indicator(body) if node.op == "P" else body
        if given:
            part = apply("E", apply("if", *given, body, number(0)))
            return self._combined(apply("div", part, apply("P", *given)))
        if not body.random:
            return self.value(body)
        return self._estimated(body, lambda space, plain: Means(space).of(plain))

    def _variance(self, node: Node) -> Value | None:
        """About a number near the mean, since E(f^2) - E(f)^2 would magnify the errors."""
        body, *given = node.args
        mean = self.value(apply("E", body, *given))
        if mean is None:
            return None
        centre = Fraction(f"{float(mean.number):.{_CENTRE_DIGITS}g}")
        square = self.value(apply("E", apply("pow", subtract(body, number(centre)), number(2)), *given))
        return square and Value(square.number, False, square.error + (abs(mean.number - centre) + mean.error) ** 2)

    def _policy(self, node: Node) -> Value | None:
        time, _, *boundaries = node.args
        if node.op == "classes" and not boundaries:
            return self.value(apply("E", time))
        weight = Node("demand", node.args, place=node.place)
        return self._mean(apply("E", apply("mul", time, defined(weight) if boundaries else weight)))

    def _read_from_law(self, node: Node) -> Value | None:
        read = quantile_of if node.op == "quantile" else density_at
        if self.value(node.args[1]) is None:
            return None
        return self._estimated(apply("add", *node.args), lambda space, plain: read(space, *plain.args))

    def _estimated(self, node: Node, method: Callable[[Workspace, Node], Estimate]) -> Value:
        """Apply `method` to the random `node`, with a number in the place of each part that is not random.

        Where such a number is itself numerical, rough runs show how much its error moves the result.
        """
        spec = self._engine.spec
        roots = [node]
        for each in spec.variables_in(node):
            roots += [part for part in (*each.parts, each.mode) if part]
        constants = {part: self.value(part) for root in roots for part in _constants_in(root)}
        numbers = {part: None if value is None else _as_float(value) for part, value in constants.items()}

        def run(effort: Effort, changed: Numbers, check: bool = False) -> Estimate:
            space, plain = _with_numbers(spec, node, {**numbers, **changed}, effort)
            if check:
                require_sound_laws(space)
                require_real(space, plain)
            return method(space, plain)

        value, error = run(self._effort, {}, check=True)
        rounded = {part: v for part, v in constants.items() if v and v.error > _FLOAT_ERROR * abs(v.number)}
        base = run(ROUGH, {}).value if rounded else value
        for part, constant in rounded.items():
            step = max(constant.error, abs(constant.number) / _STEP_PARTS)
            change = abs(_moved(partial(run, ROUGH), part, constant.number, step).value - base)
            error += 2 * change * float(constant.error / step)
        if not np.isfinite(value + error):
            raise LimitError("this is past the range of floating-point numbers")
        return Value(Fraction(value), False, Fraction(error))


_AVERAGES: dict[str, Callable[[_Route, Node], Value | None]] = {
    "E": _Route._mean,
    "P": _Route._mean,
    "Var": _Route._variance,
    "turnover": _Route._policy,
    "classes": _Route._policy,
    "quantile": _Route._read_from_law,
    "pdf": _Route._read_from_law,
}


def _moved(run: Callable[[Numbers], Estimate], part: Node, value: Fraction, step: Fraction) -> Estimate:
    """The result after a step up in one constant, or else after one down if that leaves the domain."""
    try:
        return run({part: Fraction(float(value + step))})
    except LimitError:
        raise
    except CasegenError:
        return run({part: Fraction(float(value - step))})


def _as_float(value: Value) -> Fraction:
    if abs(value.number) > _LARGEST:
        raise LimitError("a value is past the numerical route's limit of 1e100")
    is_short = value.exact and value.number.denominator.bit_length() < _MOST_EXACT_BITS
    return value.number if is_short else Fraction(float(value.number))


def _constants_in(node: Node) -> list[Node]:
    """The largest parts that are not random."""
    if not node.random:
        return [node]
    return [arg for part in node.walk(random_only=True) for arg in part.args if not arg.random]


def _with_numbers(spec: Spec, node: Node, numbers: Numbers, effort: Effort) -> tuple[Workspace, Node]:
    """A number of draws stays a parameter, since only calls with the very same n speak of the same draws."""
    counts = {count: f"#n{k}={to_text(count)}" for k, count in enumerate(spec.draw_counts(node)) if count in numbers}

    def rule(part: Node) -> Node | None:
        if part.op in DRAWS and part.random:
            return part.with_args((name(counts[part.args[0]]), *(rebuilt(arg, rule) for arg in part.args[1:])))
        if part.random:
            return None
        value = numbers[part]
        return Node("undefined") if value is None else number(value)

    variables = {each.name: each.with_parts(lambda part: rebuilt(part, rule)) for each in spec.variables_in(node)}
    own = Spec(spec.name, spec.origin, None, "", "", dict.fromkeys(counts.values(), ""), variables)
    values = {label: Fraction(round(numbers[count] or 1)) for count, label in counts.items()}
    # A far tail costs a sample its accuracy, so with many variables only a comparison is worth that.
    kinks = KINKS if len(variables) <= MOST_AXES else COMPARISONS
    tested = {name for part in node.walk(random_only=True) if part.op in kinks for name in part.free}
    return Workspace(own, values, effort, tested), rebuilt(node, rule)
