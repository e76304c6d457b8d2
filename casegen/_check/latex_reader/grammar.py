"""The grammar of printed formulas, and the trees that it builds.

Besides the usual operations a tree may have:

    either(a, b)              two readings, as of a/bc
    cases(value, condition, ...)   `otherwise` is a condition
    sum, integral             of the body, the variable and its two ends
    between(F, a, b)          F at b less F at a
    factorial(n), infinity
    applied(...)              with the name of a result as its value: F(t)
"""

import re
from functools import cache

from lark import Lark, Token, v_args

from casegen._base.errors import CasegenError
from casegen._core.syntax.operations import CONDITIONS
from casegen._core.syntax.parser import Builder, checked, joined, parse_number
from casegen._core.syntax.tree import Node, apply, number

_GRAMMAR = """
?start: either
?either: both (_OR both)*
?both: comparison (_AND comparison)*
?comparison: total (RELATION total)*
?total: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: SIGN signed -> sign | adjacent
?adjacent: factor+
?factor: marked (_POWER group)? -> raised | _SUM NAME group group product -> sum
    | _INTEGRAL group group [total] _D NAME -> integral | _EULER group -> exponential
?marked: atom | marked POSTFIX -> postfix | group _BETWEEN group group -> between
?atom: NUMBER -> literal | NAME -> name | CONSTANT -> constant | group
    | _FRAC group group -> fraction | _ROOT group group -> root
    | _MIXED group group group -> mixed | _BINOMIAL group group -> binomial
    | CALL _OPEN total (_COMMA total)* _CLOSE -> call | APPLIED _OPEN total (_COMMA total)* _CLOSE -> applied
    | AVERAGE _OPEN listed [_GIVEN listed] _CLOSE -> average
    | _CASES (total _IF (either | OTHERWISE) _ROW)+ _END -> cases
?listed: either (_COMMA either)* -> both
group: _OPEN either _CLOSE
%declare _OR _AND RELATION SIGN TIMES _POWER _SUM _INTEGRAL _D NUMBER NAME _FRAC _ROOT CALL _OPEN _COMMA _CLOSE
%declare _CASES _IF OTHERWISE _ROW _END POSTFIX _BETWEEN _EULER CONSTANT _MIXED _BINOMIAL APPLIED AVERAGE _GIVEN
"""


@cache
def latex_parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_LatexBuilder(), maybe_placeholders=True)


def _as_number(node: Node) -> Node:
    """A condition among factors is an indicator."""
    return apply("if", node, number(1), number(0)) if node.op in CONDITIONS | {"eq", "ne"} else node


@v_args(inline=True)
class _LatexBuilder(Builder):
    def literal(self, token: Token) -> Node:
        """1{,}000.5 has thousands and 0{,}5 a decimal comma; 2{,}880 may have either."""
        whole, *groups = str(token).split("{,}")
        grouped = number(parse_number(whole + "".join(groups)))
        is_grouped = re.fullmatch(r"[1-9]\d{0,2}(\{,\}\d{3})+(\.\d+)?", token)
        if not groups or (is_grouped and (len(groups) > 1 or "." in token)):
            return grouped
        if len(groups) > 1 or "." in token:
            raise CasegenError(f"'{token}' is not a number")
        decimal = number(parse_number(f"{whole}.{groups[0]}"))
        return apply("either", grouped, decimal) if is_grouped else decimal

    def constant(self, token: Token) -> Node:
        return Node("pi" if token == r"\pi" else "infinity")

    def adjacent(self, *factors: Node) -> Node:
        return super().adjacent(*map(_as_number, factors))

    def quotient(self, left: Node, right: Node) -> Node:
        tight = checked("div", left, right)
        if right.place != "adjacent":
            return tight
        return checked("either", tight, apply("mul", checked("div", left, right.args[0]), *right.args[1:]))

    def total(self, first: Node, *rest: Node) -> Node:
        """A sum sign reaches on over the terms that have its index."""
        terms: list[Node] = []
        for term in super().total(first, *rest).args:
            if terms and (longer := _with_term(terms[-1], term)):
                terms[-1] = longer
            elif terms and terms[-1].op == "div" and len(set(terms[-1].args)) == 1:
                above, below = terms[-1].args  # s/s + 1 has most likely lost its brackets
                as_printed = checked("add", terms[-1], term)
                as_meant = apply("div", above, apply("add", below, term))
                terms[-1] = apply("either", as_printed, as_meant)
            else:
                terms.append(term)
        return joined("add", terms)

    def both(self, *conditions: Node) -> Node:
        return joined("and", list(conditions))

    def fraction(self, above: Node, below: Node) -> Node:
        return checked("div", above, below)

    def mixed(self, whole: Node, above: Node, below: Node) -> Node:
        return checked("add", whole, apply("div", above, below))

    def binomial(self, above: Node, below: Node) -> Node:
        return checked("binomial", above, below)

    def root(self, degree: Node, radicand: Node) -> Node:
        return checked("pow", radicand, apply("div", number(1), degree))

    def exponential(self, exponent: Node) -> Node:
        return checked("exp", exponent)

    def postfix(self, operand: Node, token: Token) -> Node:
        if token == "!":
            return checked("factorial", operand)
        return checked("max", operand, number(0)) if token == "+" else checked("div", operand, number(100))

    def call(self, token: Token, *parts: Node) -> Node:
        if len(parts) > 1 and token not in ("max", "min"):
            raise CasegenError(f"{token} takes 1 argument, not {len(parts)}")
        return checked(str(token), *parts)

    def applied(self, token: Token, *parts: Node) -> Node:
        return Node("applied", checked("applied", *parts).args, str(token))

    def average(self, token: Token, inner: Node, given: Node | None) -> Node:
        if given is None:
            return checked(str(token), inner)
        conditions = given.args if given.op == "and" else (given,)
        return checked(str(token), inner, *conditions)

    def between(self, body: Node, lower: Node, upper: Node) -> Node:
        return checked("between", body, lower, upper)

    def cases(self, *parts: Node) -> Node:
        return checked("cases", *(Node("otherwise") if isinstance(part, Token) else part for part in parts))

    def sum(self, index: Token, first: Node, last: Node, body: Node) -> Node:
        return checked("sum", body, self.name(index), first, last)

    def integral(self, lower: Node, upper: Node, body: Node | None, variable: Token) -> Node:
        return checked("integral", body or number(1), self.name(variable), lower, upper)


def _unbound(node: Node) -> set[str]:
    """The free names: all but those that a sum or an integral binds."""
    names = {node.value} if node.op == "name" else set().union(*map(_unbound, node.args))
    return names - {node.args[1].value} if node.op in ("sum", "integral") else names


def _with_term(node: Node, term: Node, is_reached: bool = False) -> Node | None:
    """`node` with `term` added inside the sums at its end, if `term` has one of their indices."""
    if node.op == "sum":
        body = _with_term(node.args[0], term, is_reached or node.args[1].value in _unbound(term))
        return body and node.with_args((body, *node.args[1:]))
    if is_reached:
        return checked("add", node, term)
    last = _with_term(node.args[-1], term) if node.op == "mul" else None
    return last and node.with_args((*node.args[:-1], last))
