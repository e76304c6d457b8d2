"""Which parts of a random expression are independent, so that the mean of their product is the product of means."""

from collections.abc import Callable, Hashable, Iterable

from casegen._base.grouping import connected
from casegen._core.syntax.operations import DRAWS
from casegen._core.syntax.tree import Node


def independent_groups(parts: Iterable[Node], tied_to: Callable[[frozenset[str]], set[str]]) -> list[list[Node]]:
    """`tied_to` gives some variables together with those that their laws depend on.

    Two parts are dependent if they share a variable, or if both read the same n draws of one.
    """

    def sources(part: Node) -> set[Hashable]:
        found: set[Hashable] = {*tied_to(part.free)}
        for draw in part.walk(random_only=True):
            if draw.op in DRAWS:
                count, time = draw.args[:2]
                found |= {(count, variable) for variable in tied_to(time.free)}
        return found

    return connected(parts, sources)
