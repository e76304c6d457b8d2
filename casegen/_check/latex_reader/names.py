"""Which name a printed symbol stands for."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from casegen._base.errors import CasegenError
from casegen._check.latex_reader.marks import Mark, closing, marks_of
from casegen._check.latex_reader.words import ACCENTS

Spelling = tuple[str, ...]
_ROUND = {"[": "(", r"\{": "(", r"\langle": "(", "]": ")", r"\}": ")", r"\rangle": ")"}


def spellings_of(name: str) -> list[str]:
    """The ways in which a paper may write a model's name: th as th, t_h or t'_h, and rho as a Greek letter too.

    >>> spellings_of("b1")
    ['b1', 'b_{1}', "b'_{1}"]
    """
    found = [name, "\\" + name] if name.isascii() and name.isalpha() and len(name) > 1 else [name]
    parts = re.findall(r"^([^\W\d_]+)(?:_|(?=\d))(\w+)$", name)  # t_max or b1
    parts = parts or re.findall(r"^([^\W\d_])(\w+)$", name)  # th
    for base, script in parts:
        stems = [base, "\\" + base] if len(base) > 1 else [base, base + "'"]
        found += [f"{stem}_{{{ending}}}" for stem in stems for ending in (script, script.replace("_", ","))]
    return list(dict.fromkeys(found))


def spelling_of(marks: Sequence[Mark]) -> Spelling:
    """E[T] and E(T) are one symbol."""
    return tuple(_ROUND.get(mark.text, mark.text) for mark in marks)


@lru_cache(maxsize=10_000)
def spelled(text: str) -> Spelling:
    """Empty if the text cannot be read."""
    try:
        return spelling_of(marks_of(text, "typed"))
    except CasegenError:
        return ()


def symbol_end(marks: list[Mark], start: int, text: str) -> int:
    """Where the symbol at `start` ends, with its accent, primes and subscript."""
    end = closing(marks, start + 1, text) + 1 if marks[start].text in ACCENTS else start + 1
    while end < len(marks) and marks[end].text in ("'", "_"):
        end = end + 1 if marks[end].text == "'" else closing(marks, end + 1, text) + 1
    return end


class Vocabulary:
    """`tiers` give the name that each spelling stands for. An earlier tier wins, and in it the longest spelling.

    The `results` may be printed with their parameters, as ET(l, h) is. A bracket after one of the `functions` always
    holds its argument, as in F(2h).
    """

    def __init__(
        self, tiers: Sequence[Mapping[str, str]], results: Collection[str] = (), functions: Collection[str] = ()
    ) -> None:
        self._tiers = [{spelled(key): name for key, name in tier.items()} for tier in tiers]
        self._lengths = [sorted({len(spelling) for spelling in tier} - {0}, reverse=True) for tier in self._tiers]
        self.results = results
        self.functions = functions

    def name_at(self, texts: Spelling, at: int) -> tuple[str, int] | None:
        """The name that starts at `at`, and the number of its marks."""
        for tier, lengths in zip(self._tiers, self._lengths, strict=True):
            for length in lengths:
                spelling = texts[at : at + length]
                after = texts[at + length : at + length + 3]
                # A prime or a subscript makes it another symbol, but _{+} is the positive part.
                if spelling in tier and (after[:1] not in (("_",), ("'",)) or after == ("_", "{", "+")):
                    return tier[spelling], len(spelling)
        return None

    def whole_name(self, texts: Spelling) -> str | None:
        """The name that is spelled by all of `texts`."""
        return next((tier[texts] for tier in self._tiers if texts in tier), None)
