"""The look of all figures, and their files. Shades differ in lightness, so they survive greyscale."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from typing import Any

import matplotlib
import sympy
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from casegen._base.errors import require_choice
from casegen._base.writing import MARK
from casegen._output.content.blocks import Line, Math, pieces
from casegen._output.content.notation import Notation
from casegen._output.content.plain import plain
from casegen._output.latex.math import LatexPrinter

INK = "#1a1a1a"
DARK = "#1f4e79"
LIGHT = "#a6c8e6"
FAINT = "#8c8c8c"
SHADES = ("#f4f8fc", "#b9d4ec", "#f3dfb8", "#7fabd4", "#dce9f5", "#d9a95c")
FIGURE_WIDTH = 5.6  # inches, which fits the text of a page

_STYLE: Any = {
    "font.size": 10,
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with Matplotlib
    "mathtext.fontset": "stix",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "casegen",
}
_PARSER = MathTextParser("path")
_METADATA: dict[str, Any] = {
    ".pdf": {"Creator": MARK, "CreationDate": None},
    ".svg": {"Creator": MARK, "Date": None},
    ".png": {"Software": MARK},
}


@contextmanager
def styled() -> Iterator[None]:
    """A decorator for the functions that draw: the caller's own Matplotlib settings are left alone."""
    with matplotlib.rc_context(_STYLE):
        yield


def rendered(figure: Figure, suffix: str, dpi: int = 200) -> bytes:
    """The bytes of a .pdf, .svg or .png file."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)  # it remarks on the dates in the Computer Modern fonts
    suffix = suffix.lower()
    require_choice(suffix, _METADATA, "file type")
    stream = io.BytesIO()
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=suffix[1:], dpi=dpi, metadata=_METADATA[suffix])
    return _with_settled_names(stream.getvalue()) if suffix == ".svg" else stream.getvalue()


def _with_settled_names(svg: bytes) -> bytes:
    """Matplotlib names a clipping path by every bit of its corners. Here only the digits that are written count."""
    for name, outline in re.findall(rb'<clipPath id="(\w+)">(.*?)</clipPath>', svg, re.DOTALL):
        svg = svg.replace(name, b"p" + sha256(outline).hexdigest()[:10].encode())
    return svg


def label(line: Line, notation: Notation) -> str:
    """Text and formulas for Matplotlib. Users' text stays text."""
    return "".join(
        piece.replace("$", r"\$") if isinstance(piece, str) else _typeset(piece, notation) for piece in pieces(line)
    )


def _typeset(expression: sympy.Basic | Math, notation: Notation) -> str:
    """Matplotlib knows only a part of TeX, and what it cannot set is written in plain text."""
    latex = expression.latex if isinstance(expression, Math) else LatexPrinter(notation=notation).flat(expression)
    latex = re.sub(r"\\bigg?[lr]?|\\allowbreak|\\\*", " ", latex)
    latex = re.sub(r"\\([lg])e\b", r"\\\1eq", latex)  # \le as \leq
    latex = "$" + re.sub(r"\\[lr]vert", "|", latex) + "$"
    try:
        _PARSER.parse(latex)
    except ValueError:
        return plain(expression, notation)
    return latex
