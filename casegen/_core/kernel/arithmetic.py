"""The value of an expression within a run. What has no value raises Undefined."""

from collections.abc import Callable
from functools import reduce

from casegen._base.errors import Undecided, Undefined
from casegen._base.work import spend
from casegen._core.kernel.powers import power, quotient
from casegen._core.kernel.ratio import Ratio
from casegen._core.kernel.run import Run
from casegen._core.syntax.definitions import with_braking
from casegen._core.syntax.tree import Node

Sign = Callable[[Ratio, bool], int]  # of a value, and whether the result may jump where that is 0


def known(value: Ratio) -> Node:
    """A leaf that has this value."""
    return Node("known", value=value)


class Arithmetic:
    """A condition is 1 where it holds, and else 0. Operations beyond arithmetic go to `other`."""

    def __init__(self, run: Run, sign: Sign, other: Callable[[Node], Ratio]) -> None:
        self._run = run
        self._symbols = run.symbols
        self._sign = sign
        self._other = other
        self._values: dict[Node, Ratio] = {}

    def value(self, node: Node) -> Ratio:
        if node not in self._values:
            spend(3)
            self._values[node] = self._value(node)
        return self._values[node]

    def _value(self, node: Node) -> Ratio:
        args, value, one = node.args, self.value, self._symbols.one
        match node.op:
            case "num":
                return one.constant(node.value)
            case "known":
                return node.value
            case "name":
                return self._symbols.parameters[node.value]
            case "var":
                return self._symbols.coordinates[node.value]
            case "add":
                return reduce(Ratio.__add__, map(value, args))
            case "neg":
                return -value(args[0])
            case "mul" | "and":
                return self._product(args)
            case "div":
                return quotient(self._run, value(args[0]), self._constant_on_cell(args[1]))
            case "pow":
                exponent = value(args[1])
                is_divisor = exponent.number is not None and exponent.number < 0
                return power(self._run, self._constant_on_cell(args[0]) if is_divisor else value(args[0]), exponent)
            case "max":
                return reduce(lambda a, b: a if self._sign(a - b, False) > 0 else b, map(value, args))
            case "min":
                return reduce(lambda a, b: b if self._sign(a - b, False) > 0 else a, map(value, args))
            case "abs":
                return self._sign(value(args[0]), False) * value(args[0])
            case "le" | "lt":
                sign = self._sign(value(args[1]) - value(args[0]), True)
                return one.constant(int(sign > 0 or (sign == 0 and node.op == "le")))
            case "not":
                return one - value(args[0])
            case "or":
                return one.constant(int(any(map(value, args))))
            case "if":
                return value(args[1] if value(args[0]) else args[2])
            case "move":
                speed, rate = self.speed_and_rate(node)
                return move(self._run, self._constant_on_cell(args[0]), speed, rate)
        return self._other(node)

    def _product(self, factors: tuple[Node, ...]) -> Ratio:
        """A factor of zero excuses one that has no value."""
        product, has_value = self._symbols.one, True
        for factor in factors:
            try:
                product *= self.value(factor)
            except Undefined:
                has_value = False
            if not product:
                return product
        if not has_value:
            self._sign(product, True)  # where the others are 0, the product has a value
            raise Undefined("a factor has no value")
        return product

    def _constant_on_cell(self, node: Node) -> Ratio:
        value = self.value(node)
        if node.random and any(symbol.name in value.names for symbol in self._symbols.coordinates.values()):
            raise Undecided("it is not polynomial in the random variables")
        return value

    def speed_and_rate(self, node: Node) -> tuple[Ratio, Ratio]:
        """Of a move."""
        if any(self._run.sign(self._constant_on_cell(arg), may_jump=True) <= 0 for arg in node.args[1:]):
            raise Undecided("a move's speed or acceleration is not positive")
        _, speed, rate = (with_braking(node) if len(node.args) == 4 else node).args
        return self.value(speed), self.value(rate)


def move(run: Run, distance: Ratio, speed: Ratio, rate: Ratio) -> Ratio:
    """The time from rest to rest. It is continuous where the top speed is just reached."""
    if run.sign(distance - speed**2 / rate) >= 0:
        return distance / speed + speed / rate
    return 2 * power(run, distance / rate, run.symbols.one / 2)
