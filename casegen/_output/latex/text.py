"""Users' text and names in LaTeX, so that pdflatex prints them and never obeys them.

Unlike a general encoder such as pylatexenc, this writes only commands that casegen's own preamble provides.
"""

import re
import unicodedata

from casegen._core.syntax.operations import elementary_names
from casegen._output.content.notation import Notation

LONGEST_WORD = 18  # characters; a longer word may break anywhere, or it could overfill a narrow column
GREEK = {
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA").lower()
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
GREEK |= {letter: GREEK[letter.lower()].capitalize() for letter in "ΓΔΘΛΞΠΣΦΨΩ"}
_COMMANDS = {"cos", "cosh", "cot", "coth", "csc", "exp", "log", "sec", "sin", "sinh", "tan", "tanh"}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0328",
        "`'^~=u.\"rHvck",
        strict=True,
    )
)
_SPECIAL = {
    **{character: "\\" + character for character in "&%_#{}$"},
    **{character: "{" + character + "}" for character in "[]*"},  # after \\ these would be arguments
    **{letter: rf"\ensuremath{{\{name}}}" for letter, name in GREEK.items()},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\textquotedbl{}", "`": r"\textasciigrave{}"},
    **{"ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}"},
    **{
        "œ": r"\oe{}",
        "Œ": r"\OE{}",
        "ı": r"\i{}",
        "ð": r"\dh{}",
        "þ": r"\th{}",
        "đ": r"\dj{}",
        "µ": r"\textmu{}",
    },
    **{
        "–": "--",
        "—": "---",
        "−": "$-$",
        "‘": "`",
        "’": "'",
        "“": "``",
        "”": "''",
        "„": ",,",
        "…": r"\dots{}",
    },
    **{"≤": r"$\le$", "≥": r"$\ge$", "×": r"$\times$", "·": r"$\cdot$", "±": r"$\pm$", "∞": r"$\infty$"},
    **{"°": r"\textdegree{}", "§": r"\S{}", "€": r"\texteuro{}", "£": r"\pounds{}", "²": "$^2$", "³": "$^3$"},
    **{"«": r"\guillemotleft{}", "»": r"\guillemotright{}", "\u00a0": "~", "¿": "?`", "¡": "!`"},
}


def escaped(text: str) -> str:
    r"""Text that prints as it stands.

    >>> print(escaped("R&D: 5% of é"))
    R\&D: 5\% of \'{e}
    """
    words = []
    for part in re.findall(r"(?:\S|\u00a0)+", unicodedata.normalize("NFC", text)):
        between = r"\allowbreak{}" if len(part) > LONGEST_WORD else ""
        words.append(between.join(map(_character, part)))
    return " ".join(words)


def unescaped(latex: str) -> str:
    r"""With accented letters as themselves again, for renderers other than TeX.

    >>> print(unescaped(symbol("höhe")))
    \textit{höhe}
    """
    marks = {accent: mark for mark, accent in _ACCENTS.items()}
    latex = re.sub(r"\\([`'^~=u.\"rHvck])\{([A-Za-z])\}", lambda match: match[2] + marks[match[1]], latex)
    latex = re.sub(r"\{\[\}U\+(\w+)\{\]\}", lambda match: chr(int(match[1], 16)), latex)
    for character, command in _SPECIAL.items():
        if character.isalpha():
            latex = latex.replace(command, character)
    return unicodedata.normalize("NFC", latex)


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"  # pdflatex has no glyph for it


def function_names() -> dict[str, str]:
    """Of the elementary functions. LaTeX has commands for only some."""
    return elementary_names("latex", lambda name: rf"\{name}" if name in _COMMANDS else word(name, "mathrm"))


def name_in(notation: Notation, name: str) -> str:
    """As the model spells it, or else as `symbol` does.

    >>> notation = Notation(("l", "w"), {"ET1": "E[T_1]"})
    >>> name_in(notation, "ET1"), name_in(notation, "b1")
    ('E[T_1]', 'b_{1}')
    """
    return notation.symbols.get(name) or symbol(name)


def symbol(name: str) -> str:
    """A name in mathematics: alpha as a Greek letter, b1 and t_h with subscripts."""
    match = re.fullmatch(r"([^_\d]+)(?:(\d+)|(\d*_\w*[^_]))?", name)
    if match is None:
        return word(name, "mathit")
    subscript = (match[2] or match[3] or "").strip("_").replace("_", ",")
    return word(match[1], "mathit") + (f"_{{{word(subscript, 'mathrm')}}}" if subscript else "")


def word(text: str, font: str) -> str:
    """Letters in mathematics, in a `font` such as mathit."""
    if text in GREEK or text in GREEK.values():
        return f"{{\\{GREEK.get(text, text)}}}"
    if text.isascii() and (len(text) == 1 and text != "_" or text.isdigit()):
        return text
    if text.isascii():
        shown = text.replace("_", r"\_")
        return f"\\{font}{{{shown}}}"
    return f"\\textit{{{escaped(text)}}}"
