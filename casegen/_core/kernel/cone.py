"""A quick proof that a polynomial is positive between flat walls, such as the volume of a zone within a case.

A point strictly between the walls is a sum of positive multiples of all the rays of their cone. So the polynomial is
positive there if, written in those multiples, it has no negative coefficient.
"""

from collections.abc import Sequence
from itertools import product
from math import comb, gcd

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from casegen._base.work import spend
from casegen._core.kernel.walls import Side

Ray = tuple[int, ...]  # the parameters, and last the length that stands for 1
_MOST_TERMS = 200_000


def follows(side: Side, flat_sides: Sequence[Side], names: Sequence[str]) -> bool:
    """True only if positive parameters that are on all the flat sides are on this side too."""
    polynomial = _homogeneous(side, names)
    rays = _rays([_homogeneous(flat, names) for flat in flat_sides], len(names) + 1)
    terms = comb(len(rays) + polynomial.total_degree(), len(rays))
    if not rays or terms > _MOST_TERMS:
        return False
    spend(100 + terms // 2)
    ring = fmpq_mpoly_ctx.get(("multiple", len(rays)), "lex")
    point = [
        sum(ray[axis] * times for ray, times in zip(rays, ring.gens(), strict=True)) for axis in range(len(rays[0]))
    ]
    coefficients = polynomial.compose(*point, ctx=ring).coeffs()
    return bool(coefficients) and min(coefficients) > 0


def _homogeneous(side: Side, names: Sequence[str]) -> fmpq_mpoly:
    ring = fmpq_mpoly_ctx.get((*names, "one"), "lex")
    polynomial = side.sign * side.wall.polynomial.above.project_to_context(ring)
    degree = polynomial.total_degree()
    return ring.from_dict({(*powers[:-1], degree - sum(powers)): part for powers, part in polynomial.terms()})


def _rays(walls: list[fmpq_mpoly], dimension: int) -> list[Ray]:
    """Cut the positive orthant by each wall. Each ray is kept with the numbers of the walls that it lies on."""
    axes = range(dimension)
    rays = {tuple(int(k == axis) for k in axes): frozenset(axes) - {axis} for axis in axes}
    for number, wall in enumerate(walls, dimension):
        spend(20 + len(rays) ** 3 // 16)
        heights = {ray: int(wall(*ray)) for ray in rays}
        kept = {ray: on if heights[ray] else on | {number} for ray, on in rays.items() if heights[ray] >= 0}
        for above, below in product(rays, rays):
            if heights[above] > 0 > heights[below]:
                common = rays[above] & rays[below]
                if sum(common <= on for on in rays.values()) == 2:
                    ray = [b * heights[above] - a * heights[below] for a, b in zip(above, below, strict=True)]
                    kept[tuple(part // gcd(*ray) for part in ray)] = common | {number}
        rays = kept
    return list(rays)
