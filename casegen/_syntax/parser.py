"""Plain-text expressions, such as `max(x + y, z) + 2z`, to trees."""

import re
import unicodedata
from fractions import Fraction
from functools import cache

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedInput, v_args

from casegen._base import limits
from casegen._base.errors import CasegenError, LimitError, located, shortened
from casegen._syntax.tree import Node, apply, number

# The least and the most arguments of each function.
FUNCTIONS: dict[str, tuple[int, int | None]] = {
    **{"max": (1, None), "min": (1, None), "abs": (1, 1), "sqrt": (1, 1), "if": (3, 3)},
    **{"E": (1, 1), "Var": (1, 1), "P": (1, 1), "pdf": (2, 2)},
    **{"quantile": (2, 2), "turnover": (2, 2), "classes": (2, None)},
    **{"uniform": (2, 2), "density": (3, 3), "integers": (2, 2), "relaxed_integers": (2, 2)},
}
_SPELLINGS = {"Max": "max", "Min": "min", "Abs": "abs"}
SMOOTH_FUNCTIONS = ("sin", "cos", "tan", "atan", "arctan", "exp", "log", "ln", "floor", "ceil", "round")

_GRAMMAR = rf"""
?start: either
?either: both (_OR both)*
?both: negation (_AND negation)*
?negation: _NOT negation -> negate | comparison
?comparison: total (RELATION total)*
?total: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: SIGN signed -> sign | adjacent
?adjacent: power follower*
?power: atom (_POWER exponent)?
?follower: symbolic (_POWER exponent)? -> raised
?exponent: SIGN exponent -> sign | power
?atom: NUMBER -> literal | symbolic
?symbolic: NAME -> name | "(" either ")" -> group | CALL either ("," either)* [given] ")" -> call
given: "|" either

CALL.3: /({"|".join([*FUNCTIONS, *_SPELLINGS, *SMOOTH_FUNCTIONS])})\s*\(/
_OR.4: /or\b/
_AND.4: /and\b/
_NOT.4: /not\b/
_POWER.2: "**" | "^"
RELATION: "<=" | ">=" | "<" | ">"
SIGN: "+" | "-"
TIMES: "*" | "/"
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?/
NAME: /[^\W\d]\w*/
%ignore /\s+/
"""

# What pasting from Word or a PDF brings along.
_PASTED = str.maketrans(
    {
        **dict.fromkeys("−–—‐‑", "-"),
        **dict.fromkeys("×·⋅∗", "*"),
        **dict.fromkeys("≤⩽≦", "<="),
        **dict.fromkeys("≥⩾≧", ">="),
        **dict.fromkeys("\u200b\u00ad\ufeff", ""),
        **dict.fromkeys("÷⁄", "/"),
    }
)
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"


def normalised(text: str) -> str:
    """`text` with pasted symbols in their keyboard form, and names as Python would read them."""
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda match: f"^({match[0]})", text)
    text = re.sub("[¼-¾⅐-⅞]", lambda match: f"({match[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_PASTED)


def parse(text: str, place: str = "") -> Node:
    """The tree of `text`. Every name is a "name" leaf; the model decides later what it stands for."""
    with located(place):
        if len(text) > limits.EXPRESSION_CHARACTERS:
            raise LimitError(f"the expression is past the limit of {limits.EXPRESSION_CHARACTERS:,} characters")
        text = normalised(text)
        try:
            tree: Node = _parser().parse(text)  # type: ignore[assignment]
        except UnexpectedInput as error:
            raise CasegenError(_syntax_message(text, error)) from None
        return tree


def parse_number(text: str) -> Fraction:
    """The exact value of a decimal literal."""
    digits, _, exponent = text.lower().partition("e")
    if len(digits) > limits.NUMBER_DIGITS or len(exponent) > 6 or abs(int(exponent or 0)) > limits.NUMBER_DIGITS:
        raise LimitError(f"the number {shortened(text, 30)} is past the limit of {limits.NUMBER_DIGITS} digits")
    return Fraction(text)


def check_arity(function: str, count: int) -> None:
    least, most = FUNCTIONS.get(function, (1, None))
    if count < least or (most is not None and count > most):
        wanted = f"{least}" if most else f"at least {least}"
        raise CasegenError(f"{function}(...) takes {wanted} argument{'s' * (least > 1)}, not {count}")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=Builder(), maybe_placeholders=True)


def _syntax_message(text: str, error: UnexpectedInput) -> str:
    if not text.strip():
        return "the expression is empty"
    if isinstance(error, UnexpectedCharacters):
        found = error.char
    elif (token := getattr(error, "token", None)) is not None and token.type != "$END":
        found = str(token)
    else:
        missing = "a closing bracket is missing" if text.count("(") > text.count(")") else "it ends too early"
        return f"syntax error in '{shortened(text)}': {missing}"
    position = error.pos_in_stream or 0
    hint = ""
    if re.match(r"\d,\d", text[max(position - 1, 0) :]):
        hint = "; write decimals with a point"
    elif found in "[]{}":
        hint = "; use round brackets"
    elif found in "=!":
        hint = "; compare with <=, <, >= or >"
    excerpt = text[max(position - 40, 0) : position + 40]
    return f"syntax error at character {position + 1}: unexpected {found!r} in {excerpt!r}{hint}"


def checked(op: str, *args: Node) -> Node:
    node = apply(op, *args)
    if node.depth > limits.NESTING:
        raise LimitError(f"the expression is past the nesting limit of {limits.NESTING} levels")
    return node


@v_args(inline=True)
class Builder(Transformer[Token, Node]):
    def literal(self, token: Token) -> Node:
        return number(parse_number(str(token)))

    def name(self, token: Token) -> Node:
        return Node("name", value=str(token))

    def group(self, inner: Node) -> Node:
        return Node(inner.op, inner.args, inner.value)  # brackets settle what `adjacent` left open

    def given(self, condition: Node) -> Node:
        return condition

    def sign(self, sign: Token, operand: Node) -> Node:
        if sign == "+":
            return operand
        negative = checked("neg", operand)
        negative.place = operand.place
        return negative

    def raised(self, base: Node, exponent: Node | None = None) -> Node:
        return base if exponent is None else checked("pow", base, exponent)

    power = raised

    def adjacent(self, *factors: Node) -> Node:
        node = checked("mul", *factors)
        node.place = "adjacent"
        return node

    def product(self, first: Node, *rest: Node) -> Node:
        factors = [first]
        for operator, operand in zip(rest[::2], rest[1::2], strict=True):
            if str(operator) != "/":
                factors.append(operand)
            else:
                factors = [self.quotient(joined("mul", factors), operand)]
        return joined("mul", factors)

    def quotient(self, left: Node, right: Node) -> Node:
        if right.place == "adjacent":
            raise CasegenError("a division such as a/2b is ambiguous: write a/(2*b) or a/2*b")
        return checked("div", left, right)

    def total(self, first: Node, *rest: Node) -> Node:
        pairs = zip(rest[::2], rest[1::2], strict=True)
        return checked("add", first, *(term if str(sign) == "+" else apply("neg", term) for sign, term in pairs))

    def comparison(self, *parts: Node) -> Node:
        links = []
        for left, token, right in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            relation = str(token)
            sides = (left, right) if relation[0] == "<" else (right, left)
            links.append(checked("le" if "=" in relation else "lt", *sides))
        return joined("and", links)

    def negate(self, condition: Node) -> Node:
        return checked("not", condition)

    def both(self, *conditions: Node) -> Node:
        return checked("and", *conditions)

    def either(self, *conditions: Node) -> Node:
        return checked("or", *conditions)

    def call(self, token: Token, *parts: Node) -> Node:
        function = token[:-1].strip()
        function = _SPELLINGS.get(function, function)
        *args, given = parts
        check_arity(function, len(args))
        if given is not None:
            if function not in ("E", "Var", "P"):
                raise CasegenError(f"only E, Var and P take a condition after '|', not {function}")
            args.append(given)
        if function == "sqrt":
            return checked("pow", args[0], number(Fraction(1, 2)))
        return checked(function, *args)


def joined(op: str, nodes: list[Node]) -> Node:
    return nodes[0] if len(nodes) == 1 else checked(op, *nodes)
