"""Integrate polynomials over cones, one variable at a time.

The integral of f over x is its antiderivative on the upper facets less that on the lower ones. Each facet,
seen along x, is a cone with one variable fewer, and its own facets follow from which rays they share.
Terms on equal cones are added, so most cancel.
"""

from collections.abc import Iterable, Iterator

from casegen._base import limits
from casegen._core.algebra.ring import Polynomial, Ring
from casegen._core.polyhedra.cone import Row, eliminated, entry, facets_among

Face = dict[Row, int]  # each facet, with the bit mask of its rays
Term = tuple[Face, Polynomial]


def integrated(terms: list[Term], axes: Iterable[int], ring: Ring, coordinates: list[Polynomial]) -> list[Term]:
    """Integrate over `axes`. `coordinates` has the generator of `ring`, or the constant, for each axis."""
    remaining = list(axes)
    while remaining:
        axis = min(remaining, key=lambda axis: sum(bool(entry(row, axis)) for face, _ in terms for row in face))
        remaining.remove(axis)
        terms = _integrated_once(terms, axis, ring, coordinates)
    return terms


def bounding_facets(face: Face, axis: int) -> Iterator[tuple[Row, int]]:
    """The facets that bound `axis`, with 1 for an upper and -1 for a lower bound."""
    return ((row, 1 if row[axis] < 0 else -1) for row in face if axis < len(row) and row[axis])


def projected(face: Face, facet: Row, axis: int) -> Face:
    """The facet as a cone of its own, without coordinate `axis`. Its facets are the ridges of `face` that lie on it."""
    on_facet = face[facet]
    ridges = facets_among([(row, mask & on_facet) for row, mask in face.items() if row is not facet])
    return {eliminated(row, facet, axis): mask for row, mask in ridges.items()}


def solved_for_axis(facet: Row, axis: int, coordinates: list[Polynomial]) -> Polynomial:
    """The value of coordinate `axis` on the facet."""
    form = sum(number * coordinate for number, coordinate in zip(facet, coordinates, strict=False) if number)
    return coordinates[axis] - form / facet[axis]


def _integrated_once(terms: list[Term], axis: int, ring: Ring, coordinates: list[Polynomial]) -> list[Term]:
    """The fundamental theorem of calculus along `axis`, with the terms on equal faces added."""
    position = ring.generators.index(coordinates[axis])
    images: dict[Row, list[Polynomial]] = {}
    found: dict[frozenset[Row], Term] = {}
    for face, polynomial in terms:
        limits.check_time()
        antiderivative = polynomial.integral(position)
        for facet, sign in bounding_facets(face, axis):
            if facet not in images:
                images[facet] = list(ring.generators)
                images[facet][position] = solved_for_axis(facet, axis, coordinates)
            if images[facet][position].is_zero():
                continue
            value = antiderivative.compose(*images[facet]) * sign
            shadow = projected(face, facet, axis)
            key = frozenset(shadow)
            found[key] = (shadow, found[key][1] + value if key in found else value)
    return [term for term in found.values() if not term[1].is_zero()]
