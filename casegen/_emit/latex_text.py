"""Users' text and names in LaTeX, so that pdflatex prints them and never obeys them."""

import re
import unicodedata

GREEK = {
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA").lower()
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
GREEK |= {letter: GREEK[letter.lower()].capitalize() for letter in "ΓΔΘΛΞΠΣΦΨΩ"}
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
    **{"«": r"\guillemotleft{}", "»": r"\guillemotright{}", "¿": "?`", "¡": "!`"},
}


def escaped(text: str) -> str:
    words = []
    for word in unicodedata.normalize("NFC", text).split():
        # A word longer than a line must be able to break.
        words.append((r"\allowbreak{}" if len(word) > 18 else "").join(map(_character, word)))
    return " ".join(words)


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"  # pdflatex has no glyph for it


def symbol(name: str) -> str:
    """A name in mathematics: alpha as a Greek letter, b1 and t_h with subscripts."""
    match = re.fullmatch(r"([^_\d]+)(?:(\d+)|(\d*_\w*[^_]))?", name)
    if match is None:
        return _word(name, "mathit")
    subscript = (match[2] or match[3] or "").strip("_").replace("_", ",")
    return _word(match[1], "mathit") + (f"_{{{_word(subscript, 'mathrm')}}}" if subscript else "")


def _word(word: str, font: str) -> str:
    if word in GREEK or word in GREEK.values():
        return f"{{\\{GREEK.get(word, word)}}}"
    if word.isascii() and (len(word) == 1 and word != "_" or word.isdigit()):
        return word
    if word.isascii():
        return f"\\{font}{{{word.replace('_', chr(92) + '_')}}}"
    return f"\\textit{{{escaped(word)}}}"
