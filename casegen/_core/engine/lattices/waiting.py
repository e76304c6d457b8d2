"""Integrate the continuous variables while discrete values wait as parameters, to be summed over afterwards.

A discrete value can lie exactly on a wall, so no jump may be left to a wall's owner. Each comparison without a
continuous variable therefore stays an `if`, as it was written. Once all of those are decided, the mean is continuous.
"""

from collections.abc import Callable

from casegen._core.algebra.formula import Formula, build
from casegen._core.algebra.ratio import Ratio
from casegen._core.engine.integrals.continuous import continuous_mean
from casegen._core.engine.integrand import Product, Range
from casegen._core.polyhedra.curved.signs import evident_sign
from casegen._core.polyhedra.piecewise import Cells, refined
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.tree import Node


class _OpenTest(Exception):
    def __init__(self, test: Node) -> None:
        self.test = test


def waiting_mean(
    product: Product, ranges: list[Range], region: Region, joined: Callable[[Cells], Formula], decided: dict[Node, bool]
) -> Formula:
    """The mean as one formula in the values that wait. `joined` makes one formula of cells with no jump between."""

    def holds(margin: Ratio, comparison: str) -> bool:
        if evident_sign(margin) == (1 if comparison == "le" else -1):
            return comparison == "le"
        test = build(comparison, *margin.primitive().sides())
        if test not in decided:
            raise _OpenTest(test)
        return decided[test]

    try:
        return joined(
            refined([(region, None)], lambda part, _: continuous_mean(product, ranges, part, lambda _: None, holds))
        )
    except _OpenTest as found:
        test = found.test
    then, otherwise = (waiting_mean(product, ranges, region, joined, decided | {test: way}) for way in (True, False))
    return then if then == otherwise else build("if", test, then, otherwise)
