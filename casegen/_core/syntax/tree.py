"""The expression tree that the parser, the engine and the verifiers all read."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

from casegen._core.syntax.operations import AVERAGES, DRAWS

_NO_VARIABLES: frozenset[str] = frozenset()


class Node:
    """An immutable operation `op` on `args`.

    Leaves hold a `value`: "num" a Fraction, "name" a parameter's name, "var" a random variable's name.
    The others are in `operations.OPERATIONS`. What stands after a bar follows the other arguments: the condition
    of E, Var and P, and the variables that "given" and the draws hold fixed.
    `place` says where the node was written, for messages; it plays no part in equality.
    """

    __slots__ = ("_free", "_hash", "_leaves", "args", "depth", "op", "place", "random", "size", "value")

    def __init__(self, op: str, args: "tuple[Node, ...]" = (), value: Any = None, place: str = "") -> None:
        self.op = op
        self.args = args
        self.value = value
        self.place = place
        depth, size, random = 0, 1, op == "var"
        for arg in args:
            depth, size, random = max(depth, arg.depth), size + arg.size, random or arg.random
        self.depth: int = depth + 1
        self.size: int = size
        self.random: bool = random and op not in AVERAGES
        self._leaves: list[Node] | None = None
        self._free: frozenset[str] | None = None
        self._hash = hash((op, args, value))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Node)
            and self._hash == other._hash
            and (self.op, self.value, self.args) == (other.op, other.value, other.args)
        )

    def __repr__(self) -> str:
        return f"{self.op}({', '.join(map(repr, self.args)) or self.value})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Node, (self.op, self.args, self.value, self.place)  # hashes differ between processes

    @property
    def free(self) -> frozenset[str]:
        """The variables that this depends on directly: not those that are drawn anew, or averaged out, inside it."""
        if self._free is None:
            if self.op == "var":
                self._free = frozenset([self.value])
            elif self.random:
                held = self.args
                if self.op in DRAWS:
                    held = self.args[2:]  # those after the bar
                elif self.op == "given":
                    held = self.args[1:]
                self._free = _NO_VARIABLES.union(*(arg.free for arg in held))
            else:
                self._free = _NO_VARIABLES
        return self._free

    def with_args(self, args: "tuple[Node, ...]") -> "Node":
        return Node(self.op, args, self.value, self.place)

    def walk(self, random_only: bool = False) -> "Iterator[Node]":
        """Each distinct node once, parents first. With `random_only`, constants and averages are passed over whole."""
        seen = set()
        pending = [self]
        while pending:
            node = pending.pop()
            if node not in seen and (node.random or not random_only):
                seen.add(node)
                yield node
                pending.extend(reversed(node.args))

    def leaves(self, op: str) -> list[Any]:
        """The values of the leaves of kind `op`, in reading order."""
        if self._leaves is None:
            self._leaves = [node for node in self.walk() if not node.args]
        return [node.value for node in self._leaves if node.op == op]

    def operands(self, op: str) -> "list[Node]":
        """What a nest of `op` joins: the terms for "add". Any other node is its own single operand."""
        return [operand for arg in self.args for operand in arg.operands(op)] if self.op == op else [self]

    def replaced(self, replacement: "Callable[[Node], Node | None]") -> "Node":
        """A copy in which every node for which `replacement` gives another is swapped for it."""
        new = replacement(self)
        if new is not None:
            return new
        return self.with_args(tuple(arg.replaced(replacement) for arg in self.args)) if self.args else self


def number(value: int | Fraction) -> Node:
    return Node("num", value=Fraction(value))


def name(text: str) -> Node:
    return Node("name", value=text)


def apply(op: str, *args: Node) -> Node:
    return Node(op, args)


def subtract(left: Node, right: Node) -> Node:
    return apply("add", left, apply("neg", right))
