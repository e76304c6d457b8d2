"""Text and TOML files, in the encodings that editors really save."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from casegen._base.errors import QUOTED_LENGTH, CasegenError, LimitError, warn
from casegen._base.limits import FILE_BYTES

_LONGEST_LINE = 100  # characters of a faulty line that a message repeats
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(start: bytes) -> str:
    """The encoding of a file that begins with `start`: by its mark, else UTF-16, UTF-8 or Windows-1252."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if start.count(0) > len(start) // 4:  # in UTF-16, every other byte of ASCII text is zero
        return "utf-16-le" if start[1::2].count(0) > start[0::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_text(path: Path) -> str:
    try:
        if path.is_dir():
            raise CasegenError("this is a folder, not a file", str(path))
        with path.open("rb") as file:
            data = file.read(FILE_BYTES + 1)
    except OSError as error:
        raise CasegenError(f"cannot read the file: {error.strerror}", str(path)) from None
    if len(data) > FILE_BYTES:
        raise LimitError(f"the file is past the size limit of {FILE_BYTES:,} bytes", str(path))
    encoding = detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        cause = f"byte {error.start} is not text in a known encoding; save the file as UTF-8"
        raise CasegenError(cause, str(path)) from None
    if encoding == "cp1252":
        word = next((word for word in text.split() if not word.isascii()), "")[:QUOTED_LENGTH]
        warn(f"not Unicode, so read as Windows-1252 (cp1252); if '{word}' looks wrong, save it as UTF-8", str(path))
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")  # DOS ended a file with Ctrl-Z


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path).replace("\u00a0", " ")  # pasted from a web page or from Word
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise LimitError("the file's brackets are past the nesting limit", str(path)) from None
    except ValueError as error:
        raise CasegenError(f"not valid TOML: {error}{_toml_hint(text, str(error))}", str(path)) from None


def _toml_hint(text: str, message: str) -> str:
    _, found, rest = message.partition("at line ")
    if not found:
        return ""
    line = text.split("\n")[int(rest.split(",")[0]) - 1].strip()[:_LONGEST_LINE]
    if any(quote in line for quote in "“”‘’"):
        return f"; use straight quotes in: {line}"
    if "\\" in line:
        return f"; text with a backslash needs single quotes: {line}"
    if "=" in line and '"' not in line and "'" not in line:
        return f"; put the expression in quotes: {line}"
    return f": {line}"
