"""Connected components of items that share keys."""

from collections.abc import Callable, Hashable, Iterable, Set
from typing import TypeVar

Item = TypeVar("Item")


def connected(items: Iterable[Item], keys: Callable[[Item], Set[Hashable]]) -> list[list[Item]]:
    """The items in groups, such that two which share a key are in the same one.

    >>> connected(["ab", "c", "bd"], set)
    [['c'], ['ab', 'bd']]
    """
    groups: list[tuple[set[Hashable], list[Item]]] = []
    for item in items:
        own = set(keys(item))
        related = [group for group in groups if group[0] & own]
        groups = [group for group in groups if not group[0] & own]
        all_keys = own.union(*(found for found, _ in related))
        earlier = [member for _, members in related for member in members]
        groups.append((all_keys, [*earlier, item]))
    return [members for _, members in groups]
