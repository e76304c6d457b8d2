"""Order the cases and label them: with a paper's names where a names file has them, otherwise A, B, C."""

import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import count, pairwise, product, zip_longest
from math import lcm
from operator import mul
from string import ascii_lowercase, ascii_uppercase

from casegen._base.errors import CasegenError
from casegen._base.reading import read_toml
from casegen._core.algebra.formula import fold, free_names
from casegen._core.algebra.ratio import ONE, Ratio
from casegen._core.engine.deriver import Deriver
from casegen._core.model.resolve import resolve_tree
from casegen._core.model.spec import Spec
from casegen._core.polyhedra.cone import Row, axes_in, integer_row, opposite
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.operations import CONDITIONS
from casegen._core.syntax.tree import Node, apply

_DIGITS = re.compile(r"(\d+)")
_LABEL = re.compile(r"[A-Za-z0-9.]{1,12}")
_ARITHMETIC = re.compile(r"(?!.*\b(and|or|not)\b)[\w +*/().-]+")


def labelled(regions: list[Region], quantities: list[str], deriver: Deriver) -> list[tuple[str, int]]:
    """Each region's label and position in `regions`, in the order of the table."""
    order = _natural_order(regions, list(deriver.spec.parameters))
    parts = _naming_parts(deriver.spec, quantities)
    matcher = _Matcher(deriver)
    pieces = [matcher.names_in(part, regions) for part in parts]
    names = {index: "".join(piece[index] for piece in pieces) for index in order}
    repeats = Counter(names.values())
    suffixes = {name: letters_from(ascii_lowercase) for name in repeats}
    named = []
    for index, name in names.items():
        if name:
            suffix = next(suffixes[name]) if repeats[name] > 1 else ""
            named.append((name + suffix, index))
    named.sort(key=lambda pair: [int(run) if run.isdecimal() else run for run in _DIGITS.split(pair[0])])
    used = {name for part in parts for name in part}
    spare = (letters for letters in letters_from(ascii_uppercase) if letters not in used)
    return named + [(next(spare), index) for index in order if not names[index]]


def letters_from(alphabet: str) -> Iterator[str]:
    return ("".join(letters) for length in count(1) for letters in product(alphabet, repeat=length))


def _natural_order(regions: list[Region], parameters: list[str]) -> list[int]:
    """By the size of the last parameter at the region's centre, then of the one before it, and so on."""
    coordinates = regions[0].space.coordinates
    used = axes_in(row for region in regions for row in region.cone.walls())

    order = {name: position for position, name in enumerate(parameters)}

    def rank(axis: int) -> tuple[list[int], str]:
        return sorted((order.get(n, -1) for n in free_names(coordinates[axis])), reverse=True), repr(coordinates[axis])

    axes = sorted(used, key=rank, reverse=True)

    def centre(index: int) -> tuple[list[int], int]:
        rays = [[ray[axis] for axis in axes] for ray in regions[index].cone.extended(len(coordinates)).rays]
        sizes = [(ray, size) for ray in rays if (size := sum(ray))]
        common = lcm(*(size for _, size in sizes))
        weights = [common // size for _, size in sizes]
        columns = zip(*(ray for ray, _ in sizes), strict=True)
        return [sum(map(mul, weights, column)) for column in columns], common * len(sizes) or 1

    centres = [*map(centre, range(len(regions)))]
    scale = lcm(*(below for _, below in centres))
    keys = [[part * (scale // below) for part in above] for above, below in centres]
    return sorted(range(len(regions)), key=keys.__getitem__)


class _Matcher:
    """Finds which of a paper's conditions holds in each region."""

    def __init__(self, deriver: Deriver) -> None:
        self._deriver = deriver
        self._walls = cache(self._linear_walls)
        self._sides = cache(self._linear_side)

    def names_in(self, part: dict[str, Node], regions: list[Region]) -> list[str]:
        """For each region, the first name whose condition holds throughout it, or else ""."""
        tests = [(name, condition, self._walls(condition)) for name, condition in part.items()]
        against = {name: {*map(opposite, walls or ())} for name, _, walls in tests}

        def name_in(region: Region) -> str:
            facets = region.cone.facets.keys()
            likely = (test for test in tests if facets.isdisjoint(against[test[0]]))
            return next((name for name, condition, walls in likely if self._holds_in(condition, walls, region)), "")

        return [*map(name_in, regions)]

    def _holds_in(self, condition: Node, walls: list[Row] | None, region: Region) -> bool:
        if walls is not None and region.is_polyhedral:
            return all(region.cone.side(row) > 0 for row in walls)
        overlaps = (region.meet(cell) for cell, holds in self._deriver.value(condition) if holds != ONE)
        return not any(overlap is not None and overlap.is_real for overlap in overlaps)

    def _linear_walls(self, condition: Node) -> list[Row] | None:
        """Most names stand for a plain convex region, which needs no derivation. None for any other."""
        if condition.op == "le":
            small, large = map(self._sides, condition.args)
            if small is None or large is None or not self._deriver.base.space.is_plain:
                return None
            return [integer_row([high - low if low else high for low, high in zip_longest(small, large, fillvalue=0)])]
        if condition.op != "and":
            return None
        walls = [self._walls(part) for part in condition.args]
        if None in walls:
            return None
        return [row for rows in walls for row in rows or ()]

    def _linear_side(self, side: Node) -> list[Fraction] | None:
        """The coefficient of each coordinate."""
        form = fold(side)
        if not isinstance(form, Ratio) or not form.is_linear or form.atom_names:
            return None
        return self._deriver.base.space.vector(form.terms())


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
    """One condition, or a list in which all must hold. Cases share most of their sides, so those are `known`."""
    texts = [str(text) for text in (given if isinstance(given, list) and given else [given])]

    def read(text: str) -> Node:
        if text not in known:
            sides = [side.strip() for side in text.split("<=")]
            if sides[1:] and all(map(_is_plain_side, sides)):
                links = [apply("le", *pair) for pair in pairwise(map(read, sides))]
                known[text] = apply("and", *links) if links[1:] else links[0]
            elif text in spec.parameters:
                known[text] = Node("name", value=text)
            else:
                known[text] = resolve_tree(spec, spec.parse(text, place), place)
        return known[text]

    conditions = [*map(read, texts)]
    if any(c.op not in CONDITIONS or c.random for c in conditions) or not _LABEL.fullmatch(name):
        raise CasegenError("expected a short name of letters and digits, and a condition on the parameters", place)
    return apply("and", *conditions) if conditions[1:] else conditions[0]


def _is_plain_side(text: str) -> bool:
    return bool(_ARITHMETIC.fullmatch(text)) and text.count("(") == text.count(")")
