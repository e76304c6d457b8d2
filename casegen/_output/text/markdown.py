"""Markdown that GitHub and Jupyter both render.

GitHub reads Markdown first and mathematics after, so a formula must hold nothing that Markdown would act on.
"""

import re
from collections.abc import Sequence

import sympy

from casegen._output.content.notation import PLAIN, Notation
from casegen._output.latex.math import portable_latex

_SAFE = {
    r"\operatorname": r"\mathrm",  # GitHub bans it
    "\\\\": r"\cr ",
    **{r"\,": r"\thinspace ", r"\;": r"\enspace ", "\\ ": r"\enspace ", r"\!": " ", "~": r"\enspace "},
    **{r"\{": r"\lbrace ", r"\}": r"\rbrace ", "[": r"\lbrack ", "]": r"\rbrack ", r"\|": r"\Vert ", "|": r"\vert "},
    **{"<": r"\lt ", ">": r"\gt ", r"\*": " ", "*": r"\ast ", r"\_": r"\underline{\enspace}"},
    "_": " _ ",  # between spaces, it cannot start or end emphasis
}
_UNSAFE = re.compile(r"\\sqrt\[\w+\]|" + "|".join(map(re.escape, _SAFE)))
# GitHub refuses a formula that has one of these macros' names anywhere, even as a user's name for something.
_REFUSED = re.compile(
    r"phantom|operatorname|unicode|colorbox|definecolor|mathchoice|newtagform|mmlToken|Newextarrow"
    r"|DeclareMathOperator|DeclarePairedDelimiters"
)


def markdown_text(text: str) -> str:
    """Users' text, with nothing in it that Markdown would act on."""
    return re.sub(r"([\\`*_|$\[\]<>#&~])", r"\\\1", " ".join(text.split()))


def markdown_latex(latex: str) -> str:
    r"""In-line mathematics, which may stand in a table.

    >>> print(markdown_latex(r"\operatorname{E}[T_1 | T < b]"))
    $\mathrm{E}\lbrack T _ 1 \vert T \lt b\rbrack$
    """
    safe = _UNSAFE.sub(lambda match: _SAFE.get(match[0], match[0]), latex)
    safe = _REFUSED.sub(lambda word: f"{word[0][0]}{{}}{word[0][1:]}", safe)
    return f"${' '.join(safe.split())}$"


def markdown_math(expression: sympy.Basic | None, notation: Notation = PLAIN) -> str:
    return "undefined" if expression is None else markdown_latex(portable_latex(expression, notation, cases=False))


def markdown_name(quantity: str, notation: Notation = PLAIN) -> str:
    return markdown_math(sympy.Symbol(quantity), notation) if quantity.isidentifier() else markdown_text(quantity)


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]))
