"""Trees back to the plain text that the parser reads."""

from fractions import Fraction

from casegen._base.errors import shortened
from casegen._core.syntax.operations import OPERATIONS
from casegen._core.syntax.tree import Node

_OR, _AND, _NOT, _RELATION, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(9)
_RELATIONS = {"le": " <= ", "lt": " < ", "eq": " == ", "ne": " != "}


def to_text(node: Node) -> str:
    return _printed(node)[0]


def quoted(node: Node) -> str:
    """For messages."""
    return f"'{shortened(to_text(node))}'"


def _operand(node: Node, least: int) -> str:
    text, binding = _printed(node)
    return text if binding >= least else f"({text})"


def _printed(node: Node) -> tuple[str, int]:
    """The text, and how tightly its outermost operation binds."""
    args = node.args
    match node.op:
        case "num":
            return str(node.value), _ATOM if node.value >= 0 and node.value.denominator == 1 else _SUM
        case "name" | "var":
            return node.value, _ATOM
        case "add":
            terms = (
                f" - {_operand(arg.args[0], _PRODUCT)}" if arg.op == "neg" else f" + {_operand(arg, _PRODUCT)}"
                for arg in args[1:]
            )
            return _operand(args[0], _PRODUCT) + "".join(terms), _SUM
        case "mul":
            return "*".join([_operand(args[0], _PRODUCT), *(_operand(arg, _POWER) for arg in args[1:])]), _PRODUCT
        case "div":
            return f"{_operand(args[0], _PRODUCT)}/{_operand(args[1], _POWER)}", _PRODUCT
        case "neg":
            return f"-{_operand(args[0], _POWER)}", _SIGN
        case "pow" if args[1].value == Fraction(1, 2):
            return f"sqrt({to_text(args[0])})", _ATOM
        case "pow":
            return f"{_operand(args[0], _ATOM)}^{_operand(args[1], _ATOM)}", _POWER
        case "le" | "lt" | "eq" | "ne":
            return _RELATIONS[node.op].join(_operand(arg, _SUM) for arg in args), _RELATION
        case "not":
            return f"not {_operand(args[0], _NOT)}", _NOT
        case "and":
            return " and ".join(_operand(arg, _NOT) for arg in args), _AND
        case "or":
            return " or ".join(_operand(arg, _AND) for arg in args), _OR
        case "pi":
            return "pi", _ATOM
        case "call":
            return _call(node.value, args, len(args)), _ATOM
        case "given":
            return _call("E", args, 1), _ATOM
    if not args:  # a formula as a leaf
        return str(node.value), _SUM
    operation = OPERATIONS.get(node.op)
    return _call(node.op, args, operation.least if operation and operation.has_bar else len(args)), _ATOM


def _call(function: str, args: tuple[Node, ...], before_bar: int) -> str:
    sides = (", ".join(map(to_text, side)) for side in (args[:before_bar], args[before_bar:]) if side)
    return f"{function}({' | '.join(sides)})"
