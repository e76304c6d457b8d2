"""The model's names as identifiers of another language."""

import re
import unicodedata
from collections.abc import Callable, Iterable

_LONGEST = 50  # MATLAB allows 63 characters, and a suffix may follow


class Names:
    """Gives each name a distinct identifier, which is the name itself where the language allows that.

    >>> names = Names(["b1", "r", "R", "α"], is_reserved=lambda name: name == "b1", ignores_case=True)
    >>> [names[name] for name in ("b1", "r", "R", "α", "Var(T)")]
    ['b1_', 'r', 'R_', 'alpha', 'Var_T']
    """

    def __init__(
        self,
        names: Iterable[str],
        is_reserved: Callable[[str], bool],
        ignores_case: bool = False,
        allows_unicode: bool = False,
    ) -> None:
        self._is_reserved = is_reserved
        self._ignores_case = ignores_case
        self._allows_unicode = allows_unicode
        self._given: dict[str, str] = {}
        self._taken: set[str] = set()
        # A name that can stay is served first, so that no renamed one takes its place.
        for name in sorted(names, key=lambda name: self.spelled(name) != name or is_reserved(name)):
            self[name]

    def __getitem__(self, name: str) -> str:
        if name not in self._given:
            self._given[name] = self.fresh(name)
        return self._given[name]

    def fresh(self, name: str) -> str:
        """An identifier like `name` that nothing else has."""
        stem = identifier = self.spelled(name)
        attempt = 0
        while self._is_reserved(identifier) or self._key(identifier) in self._taken:
            attempt += 1
            identifier = f"{stem}_" if attempt == 1 else f"{stem}_{attempt}"
        self._taken.add(self._key(identifier))
        return identifier

    def _key(self, identifier: str) -> str:
        return identifier.lower() if self._ignores_case else identifier

    def spelled(self, name: str) -> str:
        if self._allows_unicode and name.isidentifier() and not name.startswith("__"):
            return unicodedata.normalize("NFKC", name)
        text = "".join(map(_in_ascii, unicodedata.normalize("NFKD", name)))
        if not text.isidentifier():
            text = re.sub(r"\W+", "_", text).strip("_")
        return (text if text[:1].isalpha() else f"x{text}")[:_LONGEST]


def _in_ascii(character: str) -> str:
    if character.isascii():
        return character
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        word = greek[2].lower().replace("lamda", "lambda")
        return word if greek[1] == "SMALL" else word.capitalize()
    return f"u{ord(character):x}" if character.isalnum() else ""
