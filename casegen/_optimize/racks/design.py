"""Read a request for an integer rack, and put it to the search."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor

from casegen._base import limits
from casegen._base.catalogue import DERIVATIONS
from casegen._base.errors import CasegenError, located, require_choice, shortened, suggestion
from casegen._base.reading import read_toml
from casegen._core.algebra.values.evaluator import Point
from casegen._core.model.resolve import resolve_text
from casegen._core.syntax.tree import Node, apply, number
from casegen._core.table.system import System
from casegen._core.table.values import read_number
from casegen._optimize.racks.capacity import Size, best_racks
from casegen._optimize.racks.legs import RackSide, accelerated

TYPED_LENGTH = 30  # characters of a mistyped number or name that a message repeats
_MOST_RAISE = 2000  # of a size, in search of one that meets a condition: bounds the work if none does


@dataclass(frozen=True)
class Optimal:
    minimum: Fraction
    racks: list[dict[str, int]]
    point: Point  # the other parameters, defaults included


def settings_of(name: str) -> dict:
    """The system's entry in designs.toml."""
    known = read_toml(DERIVATIONS / "designs.toml")
    require_choice(name, known, "system")
    return known[name]


def whole_count(value: object, what: str) -> int:
    """1000, 1,000 or 1e3."""
    with located(what):
        text = str(value).strip()
        has_thousands = re.fullmatch(r"\d{1,3}([,_ ]\d{3})+", text)
        count = read_number(re.sub(r"[,_ ]", "", text) if has_thousands else text).number
        is_ambiguous = re.fullmatch(r"\d{1,3}\.000", text)  # 5.000 is five to some, and five thousand to others
        if count.denominator > 1 or not 0 < count <= limits.DESIGN_PLACES or is_ambiguous:
            raise CasegenError(
                f"expected a whole number from 1 to the limit of {limits.DESIGN_PLACES:,}, not {shortened(text)}"
            )
    return int(count)


def window(capacity: object, tolerance: object) -> tuple[int, int]:
    """The tolerance is a percentage such as "5%", or a fraction below 1.

    >>> window("1,000", "5%")
    (950, 1050)
    """
    text, places = str(tolerance).strip(), whole_count(capacity, "capacity")
    with located("tolerance"):
        fraction = read_number(text.removesuffix("%").lstrip("±")).number
        if text.endswith("%"):
            fraction /= 100
        if not 0 <= fraction < 1:
            raise CasegenError(
                f"expected a percentage from 0 to below 100, such as 5%, not {shortened(text, TYPED_LENGTH)}"
            )
    return ceil(places * (1 - fraction)), floor(places * (1 + fraction))


def optimal_racks(
    system: System,
    given: Point,
    places: tuple[int, int],
    at_least: Mapping[str, object],
    at_most: Mapping[str, object],
    skew: Fraction | None = None,
    ramps: Mapping[str, Fraction] | None = None,
) -> Optimal:
    """With from `places[0]` to `places[1]` places. `ramps` has, by slot time, the seconds to reach top speed."""
    spec, settings = system.spec, settings_of(system.spec.name)
    node = spec.quantities[settings["quantity"]]
    needed = [name for name in spec.parameters_in(node) if name not in settings["sizes"]]
    with located(system.place(settings["quantity"])), limits.timed():
        for name in (*at_least, *at_most):
            if name not in settings["sizes"]:
                raise CasegenError(
                    f"'{shortened(name, TYPED_LENGTH)}' is not a size{suggestion(name, settings['sizes'])}"
                )
        point = {name: value for name, value in given.items() if name in needed}
        point = _with_defaults(system, settings.get("defaults", {}), point)
        sizes = _sizes(settings["sizes"], {**at_least, **given}, {**at_most, **given})  # a given size is both limits
        system.require_allowed(node, point | {name: Fraction(size.least) for name, size in sizes.items()}, False)
        if missing := [name for name in needed if name not in point]:
            raise CasegenError(f"missing a value for {', '.join(f'{n} ({spec.parameters[n]})' for n in missing)}")
        if "requires" in settings:
            sizes = _sizes_meeting(system, settings["requires"], sizes, point)
        if ramps:
            steps = zip(settings["sizes"], settings["slot_times"], strict=False)
            node = accelerated(spec, node, [RackSide(size, ramps[step], step) for size, step in steps if step in ramps])
        if skew is not None:
            if node.op != "E":
                raise CasegenError("this cycle time is not a mean over the places, so it takes no ABC curve")
            node = apply("turnover", node.args[0], number(skew))
        return Optimal(*best_racks(system, node, point, sizes, *places), point)


def _with_defaults(system: System, defaults: Mapping[str, str], given: Point) -> dict[str, Fraction]:
    """A default is a formula, so it applies only if its own parameters have values."""
    point = dict(given)
    for name, text in defaults.items():
        if name not in point:
            default = resolve_text(system.spec, text)
            if set(system.spec.parameters_in(default)) <= point.keys():
                point[name] = _number(system, default, point)
    return point


def _sizes(
    series: Mapping[str, list[int]], at_least: Mapping[str, object], at_most: Mapping[str, object]
) -> dict[str, Size]:
    """The part of each series, given by its first value and its step, that is within the limits."""
    sizes = {}
    for name, (first, step) in series.items():
        least = max(first, whole_count(at_least.get(name, 1), name))
        most = whole_count(at_most.get(name, limits.DESIGN_PLACES), name)
        sizes[name] = Size(least + (first - least) % step, step, most)
    return sizes


def _number(system: System, node: Node, point: Point) -> Fraction:
    value = system.engine.evaluate(node, point)
    return Fraction(0) if value is None else value.number


def _sizes_meeting(system: System, text: str, sizes: dict[str, Size], point: Point) -> dict[str, Size]:
    """Raise the least value of the one size that the condition is about, until it holds."""
    condition = resolve_text(system.spec, text)
    (name,) = sizes.keys() & set(condition.leaves("name"))
    size = sizes[name]
    for least in range(size.least, min(size.most, size.least + _MOST_RAISE) + 1, size.step):
        if _number(system, condition, {**point, name: Fraction(least)}):
            return sizes | {name: Size(least, size.step, size.most)}
    raise CasegenError(f"the cycle time needs {text}, which no {name} within the limits meets")
