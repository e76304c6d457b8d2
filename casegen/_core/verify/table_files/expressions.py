"""A table's formula or condition as a tree. SymPy's notation is read by the parser of models, and never executed."""

from collections.abc import Mapping

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, suggestion
from casegen._core.algebra.formula import fold, power
from casegen._core.model.spec import Spec
from casegen._core.model.well_formed import check_arguments, too_deep
from casegen._core.syntax.definitions import defined
from casegen._core.syntax.distributions import DISTRIBUTIONS
from casegen._core.syntax.operations import AVERAGES, CONDITIONS, DRAWS
from casegen._core.syntax.parser import check_arity, parse
from casegen._core.syntax.tree import Node, apply, number

UNDEFINED = apply("div", number(0), number(0))
_ALWAYS = apply("le", number(0), number(0))
_CONSTANTS = {"pi": apply("pi"), "E": apply("exp", number(1)), "nan": UNDEFINED}
_CONSTANTS |= {"True": _ALWAYS, "False": apply("lt", number(0), number(0))}
# The operation, and how many arguments stand before its ranges.
_BINDERS = {
    "Sum": ("sum", 1),
    "Integral": ("integral", 1),
    "RootBetween": ("root", 1),
    "RankedQuantile": ("ranked_quantile", 2),
    "RankedTurnover": ("ranked_turnover", 2),
}
_PAIRS = {"Eq": "eq", "Ne": "ne", "Rational": "div"}
_TUPLE = "Tuple"
_FUNCTIONS = (*_BINDERS, *_PAIRS, "Piecewise", _TUPLE)
_LOGIC = str.maketrans({"&": " and ", "|": " or ", "~": " not "})


def read_formula(text: str, spec: Spec, definitions: Mapping[str, Node]) -> Node:
    return _number(_read(text, spec, definitions))


def read_condition(text: str, spec: Spec, definitions: Mapping[str, Node]) -> Node:
    return _condition(_read(text, spec, definitions))


def _read(text: str, spec: Spec, definitions: Mapping[str, Node]) -> Node:
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise LimitError(f"the expression is past the limit of {limits.EXPRESSION_CHARACTERS:,} characters")
    meanings = {**_CONSTANTS, **{name: Node("name", value=name) for name in spec.parameters}, **definitions}
    plain = _with_tuples_named(text.translate(_LOGIC))
    return _meaning(parse(plain, "", [*spec.parameters, *definitions], _FUNCTIONS), spec, meanings)


def _with_tuples_named(text: str) -> str:
    """Brackets that have a comma in them, and follow no name, become a call."""
    opened, tuples = [], set()
    for place, character in enumerate(text):
        if character == "(":
            opened.append(place)
        elif character == ")":
            del opened[-1:]
        elif character == "," and opened and text[: opened[-1]].rstrip().endswith(("(", ",")):
            tuples.add(opened[-1])
    return "".join(_TUPLE + character if place in tuples else character for place, character in enumerate(text))


def _meaning(node: Node, spec: Spec, meanings: Mapping[str, Node]) -> Node:
    if node.op == "name" and node.value not in meanings:
        raise CasegenError(f"'{node.value}' is not a parameter of the model{suggestion(node.value, spec.parameters)}")
    if node.op == "name":
        return meanings[node.value]
    if node.op in (*AVERAGES, *DRAWS, *DISTRIBUTIONS, "demand"):
        raise CasegenError(f"a table has formulas in the parameters, so it cannot have {node.op}(...)")
    if node.op == "call" and node.value in _PAIRS:
        check_arity(node.value, len(node.args), (2, 2))
        node = apply(_PAIRS[node.value], *node.args)
    if node.op == "call":
        found = _bound(node, spec, meanings) if node.value in _BINDERS else _piecewise(node, spec, meanings)
    else:
        found = node.with_args(tuple(_meaning(arg, spec, meanings) for arg in node.args))
        check_arguments(found, spec)
    if found.op == "pow":
        power(*map(fold, found.args))  # for its limits, as SymPy would work out 9^9^9
    return within_limits(defined(found) if found.op in ("eq", "ne", "hypot") else found)


def within_limits(node: Node) -> Node:
    if node.depth > limits.NESTING:
        raise too_deep()
    if node.size > limits.EXPRESSION_NODES:
        raise LimitError(f"written out, this is past the size limit of {limits.EXPRESSION_NODES:,} operations")
    return node


def _piecewise(call: Node, spec: Spec, meanings: Mapping[str, Node]) -> Node:
    if call.value == _TUPLE or any(arg.value != _TUPLE or len(arg.args) != 2 for arg in call.args):
        raise CasegenError("a comma is out of place; branches are written Piecewise((formula, condition), ...)")
    tree = UNDEFINED
    for branch in reversed(call.args):
        formula, condition = (_meaning(arg, spec, meanings) for arg in branch.args)
        tree = _number(formula) if condition == _ALWAYS else apply("if", _condition(condition), _number(formula), tree)
    return tree


def _bound(call: Node, spec: Spec, meanings: Mapping[str, Node]) -> Node:
    op, leading = _BINDERS[call.value]
    ranges = [part for arg in call.args[leading:] for part in (arg.args if arg.value == _TUPLE else [arg])]
    indices = ranges[::3]
    is_single = op in ("root", "integral")
    if not ranges or len(ranges) % 3 or (is_single and len(ranges) > 3) or any(i.op != "name" for i in indices):
        raise CasegenError(f"{call.value}(...) needs a formula, and then a name with its two bounds")
    if taken := [index.value for index in indices if index.value in meanings.keys() - _CONSTANTS.keys()]:
        raise CasegenError(f"{call.value}(...) cannot run over '{taken[0]}', which has another meaning")
    inside = {**meanings, **{index.value: index for index in indices}}
    parts = [_meaning(arg, spec, inside) for arg in call.args[:leading]]
    parts += [_meaning(part, spec, meanings) if place % 3 else part for place, part in enumerate(ranges)]
    return apply(op, *map(_number, parts))


def _number(node: Node) -> Node:
    if node.op in CONDITIONS:
        raise CasegenError("a condition stands where a formula should")
    return node


def _condition(node: Node) -> Node:
    if node.op not in CONDITIONS:
        raise CasegenError("this is not a condition, such as h <= l")
    return node
