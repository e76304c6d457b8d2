"""Order the cases and label them: with a paper's names where a names file has them, otherwise A, B, C."""

import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import count, product
from math import lcm
from string import ascii_lowercase, ascii_uppercase

from casegen._algebra.formula import Formula, fold, free_names
from casegen._algebra.ratio import ONE, Ratio
from casegen._base.errors import CasegenError
from casegen._base.reading import read_toml
from casegen._engine.deriver import Deriver
from casegen._geometry.cone import Row
from casegen._geometry.region import Region
from casegen._geometry.space import Space
from casegen._model.resolve import resolve_tree
from casegen._model.spec import Spec
from casegen._syntax.operations import CONDITIONS
from casegen._syntax.tree import Node, apply


def labelled(regions: list[Region], quantities: list[str], deriver: Deriver) -> list[tuple[str, int]]:
    """Each region's label and position in `regions`, in the order of the table."""
    order = _natural_order(regions, list(deriver.spec.parameters))
    parts = _naming_parts(deriver.spec, quantities)
    matcher = _Matcher(deriver)
    names = {index: "".join(matcher.name_in(part, regions[index]) for part in parts) for index in order}
    repeats = Counter(names.values())
    suffixes = {name: _letters(ascii_lowercase) for name in repeats}
    named = [(name + next(suffixes[name]) * (repeats[name] > 1), index) for index, name in names.items() if name]
    named.sort(key=lambda pair: [int(run) if run.isdecimal() else run for run in re.split(r"(\d+)", pair[0])])
    used = {name for part in parts for name in part}
    spare = (letters for letters in _letters(ascii_uppercase) if letters not in used)
    return named + [(next(spare), index) for index in order if not names[index]]


def _letters(alphabet: str) -> Iterator[str]:
    return ("".join(letters) for length in count(1) for letters in product(alphabet, repeat=length))


def _natural_order(regions: list[Region], parameters: list[str]) -> list[int]:
    """By the size of the last parameter at the region's centre, then of the one before it, and so on."""
    coordinates = regions[0].space.coordinates
    used = {axis for region in regions for row in region.cone.walls() for axis, number in enumerate(row) if number}

    order = {name: position for position, name in enumerate(parameters)}

    def rank(axis: int) -> tuple[list[int], str]:
        return sorted((order.get(n, -1) for n in free_names(coordinates[axis])), reverse=True), repr(coordinates[axis])

    axes = sorted(used, key=rank, reverse=True)

    def centre(index: int) -> list[Fraction]:
        rays = [[ray[axis] for axis in axes] for ray in regions[index].cone.extended(len(coordinates)).rays]
        common = lcm(*(sum(ray) for ray in rays if any(ray)))
        shares = [[part * (common // sum(ray)) for part in ray] for ray in rays if any(ray)]
        return [Fraction(sum(column), common * len(shares)) for column in zip(*shares, strict=True)]

    return sorted(range(len(regions)), key=centre)


class _Matcher:
    def __init__(self, deriver: Deriver) -> None:
        self._deriver = deriver
        self._walls = cache(self._linear_walls)

    def name_in(self, part: dict[str, Node], region: Region) -> str:
        return next((name for name, condition in part.items() if self._holds_in(condition, region)), "")

    def _holds_in(self, condition: Node, region: Region) -> bool:
        if (walls := self._walls(condition)) is not None and region.faithful:
            return all(region.side(wall) > 0 for wall in walls)
        overlaps = (region.meet(cell) for cell, holds in self._deriver.value(condition) if holds != ONE)
        return not any(overlap is not None and overlap.is_real for overlap in overlaps)

    def _linear_walls(self, condition: Node) -> list[Row] | None:
        """Most names stand for a plain convex region, which needs no derivation. None for any other."""
        if condition.op == "le":
            return _linear_row(fold(condition.args[0]), fold(condition.args[1]), self._deriver.base.space)
        if condition.op != "and":
            return None
        walls = [self._walls(part) for part in condition.args]
        return None if None in walls else [row for rows in walls for row in rows or ()]


def _linear_row(small: Formula, large: Formula, space: Space) -> list[Row] | None:
    if not isinstance(small, Ratio) or not isinstance(large, Ratio):
        return None
    margin = large - small
    is_linear = margin.is_linear and margin.names and not margin.atom_names
    return [space.row(margin)] if is_linear and all(term.is_symbol for term in space.coordinates[1:]) else None


def _naming_parts(spec: Spec, quantities: list[str]) -> list[dict[str, Node]]:
    """From MODEL.names.toml: each [[part]] gives one piece of a label, to the quantities that it is `for`."""
    if not quantities or spec.path is None or not (path := spec.path.with_suffix(".names.toml")).is_file():
        return []
    data = read_toml(path)
    parts = data.get("part", [])
    if set(data) - {"source", "part"} or not isinstance(parts, list) or not all(isinstance(p, dict) for p in parts):
        raise CasegenError("a names file has only a source and [[part]] tables", str(path))
    found = []
    known: dict[str, Node] = {}
    for part in parts:
        wanted = part.pop("for", quantities)
        if not isinstance(wanted, list):
            raise CasegenError("'for' is a list of quantities", str(path))
        if all(quantity in wanted for quantity in quantities):
            found.append(
                {name: _condition(spec, name, given, f"{path}, part.{name}", known) for name, given in part.items()}
            )
    return found


def _condition(spec: Spec, name: str, given: object, place: str, known: dict[str, Node]) -> Node:
    """One condition, or a list in which all must hold. Neighbouring cases share most, so those are `known`."""
    texts = [str(text) for text in (given if isinstance(given, list) and given else [given])]
    known |= {text: resolve_tree(spec, spec.parse(text, place), place) for text in texts if text not in known}
    conditions = [known[text] for text in texts]
    if any(c.op not in CONDITIONS or c.random for c in conditions) or not re.fullmatch(r"[A-Za-z0-9.]{1,12}", name):
        raise CasegenError("expected a short name of letters and digits, and a condition on the parameters", place)
    return apply("and", *conditions) if conditions[1:] else conditions[0]
