"""How wide TeX sets a formula in Computer Modern, and where a long one is best broken."""

import re
from functools import lru_cache
from itertools import zip_longest
from math import fsum

TIMES_AT_BREAK = r"\*"  # a place to break a product, which then gets a multiplication sign
SHORT_BRACKET = re.compile(r"(?<=\()(?:[^(){}\\]|_\{\w+\}){1,22}(?=\))")  # what is in one, which should stay together

SLACK = 0.3  # ems that are left free on a line, as every width is an estimate
SIGN_WIDTH, RELATION_WIDTH = 1.3, 1.4  # ems for + or -, and for = or <, rounded up
SCRIPT_SCALE = 0.8  # of the width in text size; small type is cut wider

_SAFETY_FACTOR = 1.01
_CASES_BRACE, _FRACTION_MARGINS, _BINOMIAL_BRACKETS, _SCRIPT_SPACE = 1.1, 0.27, 1.5, 0.06  # ems, beside the content
# The badness of a break. It is 0 before a + or a - that is outside all brackets.
_PER_BRACKET = 2
_IN_PRODUCT = 3  # so a break in a sum inside one bracket is better than one between factors
_WORST = 99  # inside a short bracket
_LEAST_FILLS = (0.4, 0.7)  # of a line: the first gives better breaks, and the second may give fewer lines
_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\\\(?:\[[^]]*\])?|\\[A-Za-z]+|\\.|\S")
# The letters a to z, in hundredths of an em. Widths include the italic correction and the space around a sign.
_LETTERS = [53, 43, 43, 52, 47, 60, 51, 58, 35, 47, 55, 32, 88, 60, 49, 50, 48, 48, 47, 36, 57, 52, 74, 57, 53, 51]
_EMS = {
    **{letter: width / 100 for letter, width in zip("abcdefghijklmnopqrstuvwxyz", _LETTERS, strict=True)},
    **dict.fromkeys("ABCDEFGKLPQRTUVYZOSJ", 0.84),
    **{"H": 0.92, "I": 0.52, "M": 1.08, "N": 0.92, "W": 1.09, "X": 0.91},
    **dict.fromkeys("0123456789/", 0.5),
    **dict.fromkeys(["+", "-", r"\times", r"\pm"], 1.23),
    **dict.fromkeys(["=", "<", ">", r"\le", r"\ge", r"\ne", r"\in", r"\approx"], 1.34),
    **{"(": 0.39, ")": 0.39, "[": 0.28, "]": 0.28, ".": 0.28, ",": 0.45, ";": 0.45, ":": 0.84, "'": 0.28},
    **{r"\,": 0.17, "\\ ": 0.34, r"\quad": 1.0, r"\cdot": 0.73, r"\mid": 0.84, r"\lvert": 0.28, r"\rvert": 0.28},
    **{r"\max": 2.1, r"\min": 1.9, r"\exp": 1.8, r"\ln": 1.1, r"\arctan": 3.1, r"\dots": 1.4, r"\int": 1.2},
    **dict.fromkeys([r"\sin", r"\cos", r"\tan", r"\cot"], 1.7),
    **{
        r"\bigl": 0.08,
        r"\bigr": 0.08,
        r"\big": 0.08,
        r"\biggl": 0.36,
        r"\biggr": 0.36,
        r"\sqrt": 1.0,
        r"\left": 0.65,
        r"\right": 0.65,
        r"\sum": 1.8,
    },
    **dict.fromkeys([TIMES_AT_BREAK, r"\allowbreak", r"\displaystyle", r"\mathit", r"\mathrm", r"\textit", "$"], 0.0),
    **{r"\mathbf": 0.1, r"\text": 0.7},
}
_OTHER = 0.7  # a Greek letter, or any other command


@lru_cache(maxsize=50_000)
def width_of(latex: str) -> float:
    r"""An estimate in ems, which errs on the wide side.

    >>> width_of(r"\frac{h^{3}}{24 l w}") < width_of("24 l w h")
    True
    """
    tokens = _TOKEN.findall(latex)[::-1]
    widths = []
    while tokens:
        widths.append(_list_width(tokens))
    # The plain sum rounds differently from Python 3.12 on, which could move a line break.
    return _SAFETY_FACTOR * fsum(widths)


def _list_width(tokens: list[str]) -> float:
    """Take tokens from the end of the list, up to the end of a group. Each column is as wide as its widest row."""
    rows: list[list[list[float]]] = [[[]]]
    while tokens and (token := tokens.pop()) != "}" and not token.startswith(r"\end"):
        if token.startswith("\\\\"):
            rows.append([[]])
        elif token == "&":
            rows[-1].append([1.0])
        else:
            rows[-1][-1].append(_atom_width(token, tokens))
    columns = zip_longest(*rows, fillvalue=())
    return fsum(max(map(fsum, column)) for column in columns)


def _atom_width(token: str, tokens: list[str]) -> float:
    def argument() -> float:
        return _atom_width(tokens.pop(), tokens) if tokens else 0.0

    if token == "{" or token.startswith(r"\begin"):
        return _list_width(tokens) + (_CASES_BRACE if "cases" in token else 0.0)
    if token in (r"\frac", r"\binom"):
        return max(argument(), argument()) + (_FRACTION_MARGINS if token == r"\frac" else _BINOMIAL_BRACKETS)
    if token in "_^":
        scripts = [argument()]
        if tokens and tokens[-1] in "_^":
            tokens.pop()
            scripts.append(argument())
        return SCRIPT_SCALE * max(scripts) + _SCRIPT_SPACE
    return _EMS.get(token, _OTHER)


def breaks_in(latex: str) -> list[tuple[int, int]]:
    """The places outside all braces where a line may end, each with a measure of how bad that would be."""
    places, braces, brackets = [], 0, 0
    tied = {place for match in SHORT_BRACKET.finditer(latex) for place in range(*match.span())}
    for match in re.finditer(r"\\[{}]|[{}()\[\]]| [-+] |\\\*|\\allowbreak", latex):
        piece = match[0]
        if piece in "{}":
            braces += 1 if piece == "{" else -1
        elif piece in ("(", "[", r"\{", ")", "]", r"\}"):
            brackets += 1 if piece in ("(", "[", r"\{") else -1
        elif not braces:
            badness = _PER_BRACKET * brackets + (0 if piece[0] == " " else _IN_PRODUCT)
            places.append((match.start(), _WORST if match.start() in tied else badness))
    return places


def terms_of(latex: str) -> list[str]:
    """Split before each sign that is outside all braces."""
    cuts = [place for place, badness in breaks_in(latex) if latex[place] == " " and badness < _WORST]
    return [latex[start:end] for start, end in zip([0, *cuts], [*cuts, len(latex)], strict=True)]


def lines_of(latex: str, room: float, indent: float = 0) -> list[str] | None:
    """Lines of at most `room` ems, later ones less an `indent`; None if some part is too wide.

    Few lines matter most, and then breaking outside brackets.

    >>> lines_of("a + b (c + d)", 7)
    ['a + b (c + d)']
    >>> lines_of("a + b + c (d + e)", 5.5)
    ['a + b', '{} + c (d + e)']
    """
    attempts = [_greedy_lines(latex, room, indent, least) for least in _LEAST_FILLS]
    return min(filter(None, attempts), key=len, default=None)


def _greedy_lines(latex: str, room: float, indent: float, least: float) -> list[str] | None:
    """Each line ends at the least bad place that fills the fraction `least` of it; of equal places, at the last."""
    lines: list[str] = []
    while width_of(latex) > (space := room - (indent if lines else 0)):
        fitting = []
        for place, badness in breaks_in(latex):
            if (width := width_of(latex[:place])) > space:
                break
            if width > SIGN_WIDTH:  # a line holds more than a sign
                fitting.append((badness == _WORST, width < least * space, badness, -place))
        if not fitting:
            return None
        cut = -min(fitting)[-1]
        lines.append(latex[:cut])
        latex = "{}" + re.sub(r"^\\\*", r" \\times", latex[cut:].removeprefix(r"\allowbreak"))
    return [*lines, latex]
