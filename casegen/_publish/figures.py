"""The look of all figures, and their files. Shades differ in lightness, so they survive greyscale."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from casegen._base.errors import require_choice
from casegen._base.writing import MARK

INK = "#1a1a1a"
DARK = "#1f4e79"
LIGHT = "#a6c8e6"
FAINT = "#8c8c8c"
SHADES = ("#f4f8fc", "#b9d4ec", "#f3dfb8", "#7fabd4", "#dce9f5", "#d9a95c")

_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "text.parse_math": False,  # users' text stays text
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "casegen",
}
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
    require_choice(suffix := suffix.lower(), _METADATA, "file type")
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream := io.BytesIO(), format=suffix[1:], dpi=dpi, metadata=_METADATA[suffix])
    return stream.getvalue()


def label_text(text: str) -> str:
    """A formula of ours, as it reads best in a figure."""
    text = text.replace("<=", "≤").replace("**", "^")
    return re.sub(r"(?<=\d)\*(?=\D)", "", text).replace("*", "·")
