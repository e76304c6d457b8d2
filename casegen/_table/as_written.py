"""An expression tree as a SymPy object for display, with nothing derived or multiplied out."""

import sympy

from casegen._syntax.tree import Node
from casegen._table.to_sympy import KINKS, LOGIC, piecewise, product, rational


def written(node: Node) -> sympy.Basic:
    args = [written(arg) for arg in node.args]
    match node.op:
        case "num":
            return rational(node.value)
        case "name" | "var":
            return sympy.Symbol(node.value)
        case "add":
            return sympy.Add(*args)
        case "mul":
            return product(args)
        case "div":
            return product([args[0], 1 / args[1]])
        case "neg":
            return sympy.Mul(-1, args[0], evaluate=False) if args[0].is_Add else -args[0]
        case "pow":
            return sympy.Pow(*args, evaluate=not args[0].is_number)
        case "if":
            return piecewise((args[1], args[0]), (args[2], sympy.true))
    if node.op in LOGIC:
        return LOGIC[node.op](*args)
    if node.op in KINKS:
        return KINKS[node.op](*args, evaluate=False)
    return sympy.Function(node.op)(*args)
