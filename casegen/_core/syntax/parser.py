"""Plain-text expressions, such as `max(x + y, z) + 2z`, to trees."""

import re
import unicodedata
from collections.abc import Collection
from fractions import Fraction
from functools import cache

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedInput, v_args

from casegen._base import limits
from casegen._base.errors import QUOTED_LENGTH, CasegenError, LimitError, located, shortened, suggestion
from casegen._core.syntax.distributions import DISTRIBUTIONS
from casegen._core.syntax.operations import OPERATIONS
from casegen._core.syntax.tree import Node, apply, number

# The least and the most arguments of each built-in function.
FUNCTIONS: dict[str, tuple[int, int | None]] = {
    **{name: (operation.least, operation.most) for name, operation in OPERATIONS.items() if operation.is_called},
    **{name: (len(distribution.arguments),) * 2 for name, distribution in DISTRIBUTIONS.items()},
}
_SPELLINGS = {"Max": "max", "Min": "min", "Abs": "abs", "ln": "log", "arctan": "atan", "ceiling": "ceil"}
# Before a bracket these are functions even in a model that has such a parameter, as E often is. Any other name that
# a model declares is a factor there.
_RESERVED = {"max", "min", "abs", "Max", "Min", "Abs", "sqrt", "if", "E", "Var", "P", "pdf", "quantile", "turnover"}
_RESERVED |= {"classes", "uniform", "density", "integers", "relaxed_integers"}
_RELATIONS = {"<=": "le", "<": "lt", ">=": "le", ">": "lt", "==": "eq", "!=": "ne"}

_NUMBER = r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_NAME = r"[^\W\d]\w*"
_NUMBER_OR_WORD = re.compile(rf"{_NUMBER}|(?P<word>{_NAME})(?P<bracket>\s*\()?")
_BRACKET_OR_COMMA = re.compile(r"[(),]")
# The grammar cannot know whether f(x) is a call or a product, so the bracket of a call is first swapped for a mark.
_BUILT_IN, _OWN = "\ue000", "\ue001"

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
given: "|" either ("," either)*

CALL.5: /{_NAME}\s*[{_BUILT_IN}{_OWN}]/
_OR.4: /or\b/
_AND.4: /and\b/
_NOT.4: /not\b/
_POWER.2: "**" | "^"
RELATION: "<=" | ">=" | "==" | "!=" | "<" | ">"
SIGN: "+" | "-"
TIMES: "*" | "/"
NUMBER: /{_NUMBER}/
NAME: /{_NAME}/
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
        "≠": "!=",
    }
)
_EXPONENT_CHARACTERS = 6  # a longer exponent is refused unread
_QUOTED_DIGITS = 30  # of a number that is too long: enough to find it in the text
_EXCERPT = 40  # characters that a message shows on each side of a syntax error
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"


def normalised(text: str) -> str:
    """`text` with pasted symbols in their keyboard form, and names as Python would read them."""
    if text.isascii():
        return text
    text = re.sub(r"(?<![\w.])([0-9]+) ?([⁰¹²³⁴-⁹]+⁄[₀-₉]+)", lambda match: f"({match[1]}+{_small(match[2])})", text)
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda match: f"^({match[0]})", text)
    text = re.sub(r"(?<![\w.])([0-9]+) ?([¼-¾⅐-⅞])", r"(\1+\2)", text)  # a mixed number
    text = re.sub("[¼-¾⅐-⅞]", lambda match: f"({match[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_PASTED)


def _small(fraction: str) -> str:
    """A fraction that is set in small digits, as in the mixed number 2¹⁄₂."""
    return unicodedata.normalize("NFKC", fraction).replace("⁄", "/")


def parse(text: str, place: str = "", names: Collection[str] | None = None, functions: Collection[str] = ()) -> Node:
    """The tree of `text`. Every name is a "name" leaf; the model decides later what it stands for.

    `names` and `functions` are those that the model declares. They win over built-in ones, and a use of such a
    function is a "call" node. If `names` are given, any other name before a bracket is an unknown function.
    """
    with located(place):
        if len(text) > limits.EXPRESSION_CHARACTERS:
            raise LimitError(f"the expression is past the limit of {limits.EXPRESSION_CHARACTERS:,} characters")
        text = normalised(text)
        try:
            tree: Node = _parser().parse(_with_calls_marked(text, names, functions))  # type: ignore[assignment]
        except UnexpectedInput as error:
            raise CasegenError(_syntax_message(text, error)) from None
        return tree


def _with_calls_marked(text: str, names: Collection[str] | None, functions: Collection[str]) -> str:
    def marked(match: re.Match[str]) -> str:
        word = match["word"]
        if not word or not match["bracket"] or word in ("and", "or", "not"):
            return match[0]
        is_declared = names is not None and word in names
        if word in functions:
            return match[0][:-1] + _OWN
        if word in _RESERVED or (not is_declared and _SPELLINGS.get(word, word) in FUNCTIONS):
            return match[0][:-1] + _BUILT_IN
        if _has_several_arguments(text, match.end()):
            if is_declared:
                raise CasegenError(f"'{word}' is a name of this model, so {word}(...) is not a function here")
        elif names is None or is_declared or word == "pi" or all(letter in names for letter in word):
            return match[0]
        known = suggestion(word, [*functions, *FUNCTIONS])
        raise CasegenError(f"unknown function '{shortened(word, QUOTED_LENGTH)}'{known}")

    return _NUMBER_OR_WORD.sub(marked, text)


def _has_several_arguments(text: str, start: int) -> bool:
    depth = 1
    for match in _BRACKET_OR_COMMA.finditer(text, start):
        depth += {"(": 1, ")": -1, ",": 0}[match[0]]
        if depth == 0 or (depth == 1 and match[0] == ","):
            return depth == 1 and not re.match(r"\d,\d", text[match.start() - 1 :])
    return False


def parse_number(text: str) -> Fraction:
    """The exact value of a decimal literal."""
    digits, _, exponent = text.lower().partition("e")
    is_far = len(exponent) > _EXPONENT_CHARACTERS or abs(int(exponent or 0)) > limits.NUMBER_DIGITS
    if len(digits) > limits.NUMBER_DIGITS or is_far:
        shown = shortened(text, _QUOTED_DIGITS)
        raise LimitError(f"the number {shown} is past the limit of {limits.NUMBER_DIGITS} digits")
    return Fraction(text)


def check_arity(function: str, count: int, arity: tuple[int, int | None] | None = None) -> None:
    least, most = arity or FUNCTIONS.get(function, (1, None))
    if count < least or (most is not None and count > most):
        if most is None:
            wanted = f"at least {least}"
        elif most == least:
            wanted = f"{least}"
        else:
            wanted = f"{least} or {most}"
        noun = "argument" if (most or least) == 1 else "arguments"
        raise CasegenError(f"{function}(...) takes {wanted} {noun}, not {count}")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=Builder(), maybe_placeholders=True)


def _syntax_message(text: str, error: UnexpectedInput) -> str:
    if not text.strip():
        return "the expression is empty"
    if isinstance(error, UnexpectedCharacters):
        found = error.char
    elif (token := getattr(error, "token", None)) is not None and token.type != "$END":
        found = str(token).replace(_BUILT_IN, "(").replace(_OWN, "(")
    else:
        missing = "a closing bracket is missing" if text.count("(") > text.count(")") else "it ends too early"
        return f"syntax error in '{shortened(text)}': {missing}"
    position = error.pos_in_stream or 0
    excerpt = text[max(position - _EXCERPT, 0) : position + _EXCERPT]
    hint = _hint(found, text[:position], text[position:])
    return f"syntax error at character {position + 1}: unexpected {found!r} in {excerpt!r}{hint}"


def _hint(found: str, before: str, after: str) -> str:
    if re.match(r"\d,\d", before[-1:] + after):
        return "; write decimals with a point"
    if (whole := re.search(r"(\d+)\s+$", before)) and (part := re.match(r"\d+/\d+", after)):
        return f"; write ({whole[1]} + {part[0]}) for a mixed number, or {whole[1]}*{part[0]} for a product"
    if found in "[]{}":
        return "; use round brackets"
    if found in "=!":
        return "; compare with <=, <, >=, >, == or !="
    if found == "|" or (before.rstrip().endswith("|") and before.count("|") % 2 == 0):
        return "; write abs(x) for |x|"
    return ""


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

    def given(self, *parts: Node) -> Node:
        return apply("bar", *parts)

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
            sides = (right, left) if relation[0] == ">" else (left, right)
            links.append(checked(_RELATIONS[relation], *sides))
        return joined("and", links)

    def negate(self, condition: Node) -> Node:
        return checked("not", condition)

    def both(self, *conditions: Node) -> Node:
        return checked("and", *conditions)

    def either(self, *conditions: Node) -> Node:
        return checked("or", *conditions)

    def call(self, token: Token, *parts: Node) -> Node:
        function = token[:-1].strip()
        *args, bar = parts
        after_bar = () if bar is None else bar.args
        if token[-1] == _OWN and not after_bar:
            return Node("call", checked("call", *args).args, function)
        function = _SPELLINGS.get(function, function)
        if after_bar and not (token[-1] == _BUILT_IN and function in OPERATIONS and OPERATIONS[function].has_bar):
            takers = [name for name, operation in OPERATIONS.items() if operation.has_bar and operation.is_called]
            raise CasegenError(f"only {', '.join(takers)} take something after '|', not {function}")
        check_arity(function, len(args))
        if function == "sqrt":
            return checked("pow", args[0], number(Fraction(1, 2)))
        return checked(function, *args, *after_bar)


def joined(op: str, nodes: list[Node]) -> Node:
    return nodes[0] if len(nodes) == 1 else checked(op, *nodes)
