"""Claims files. A fault in the file as a whole is an error; a fault in one claim leaves only that one undecided."""

import re
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from casegen._base import limits
from casegen._base.catalogue import locate
from casegen._base.errors import QUOTED_LENGTH, CasegenError, LimitError, located, require_choice, shortened, suggestion
from casegen._base.reading import read_toml
from casegen._check.claims.verdict import KINDS

_FILE_KEYS = {"title": str, "source": str, "model": str, "notation": dict, "claim": list, "table": list}
_FILE_KEYS |= {"known": dict, "remarks": list, "unchecked": dict, "cause": list}
_TEXTS = ("id", "model", "quantity", "note", "formula", "latex", "value", "within", "holds", "minimize", "switch")
_LISTS = ("when", "parameters", "differentiate", "increasing", "decreasing", "convex", "concave", "over", "subject_to")
_TABLES = ("at", "notation", "cases", "dominates", "design", "rack", "picks", "dedicated", "simulate", "average")
_KEYS = (*_TEXTS, *_LISTS, *_TABLES, "decimals", "approximately", "rounded")
_CAUSE_KEYS = ("title", "claims", "kind", "note", "moves")
MOVES = ("optimum", "headline", "nothing")
PHRASE_LENGTH = 60  # characters of an id, a condition or a formula that a message repeats: longer than a word
_MOST_DECIMALS = 50  # far more than a paper prints, and a bound on the length of the numbers


@dataclass(frozen=True)
class Cause:
    """What a reader found behind some verdicts. It gives them its `kind`, and never changes a verdict itself."""

    title: str
    patterns: tuple[str, ...]  # ids, in which * stands for any text
    kind: str
    note: str
    moves: str  # one of MOVES, or empty to leave that to the claims

    def covers(self, claim_id: str) -> bool:
        return any(_matches(claim_id, pattern) for pattern in self.patterns)


def _matches(claim_id: str, pattern: str) -> bool:
    return claim_id == pattern or ("*" in pattern and fnmatchcase(claim_id, pattern.replace("[", "[[]")))


class Claim:
    """Each accessor raises an error that names the key, if what the file has is of the wrong kind.

    A claim from a manuscript has its `place` there. Unless it states a region, it is about some case of the quantity.
    """

    def __init__(self, entries: Mapping[str, Any], place: str = "", lines: Sequence[tuple[int, str]] = ()) -> None:
        self._entries = entries
        self.id = str(entries["id"])
        self.place = place
        self._lines = lines
        self.is_excused = False  # a cause says why it may differ, so no effort is spent on explaining that

    def place_at(self, position: int) -> str | None:
        """The file and line of a position in its LaTeX."""
        return next((place for start, place in reversed(self._lines) if start <= position), None)

    def with_entries(self, **more: Any) -> "Claim":
        changed = copy(self)
        changed._entries = _merged(self._entries, more)
        return changed

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def require_known_keys(self) -> None:
        for key in self._entries:
            if key not in _KEYS:
                raise CasegenError(f"unknown key '{shortened(key, QUOTED_LENGTH)}'{suggestion(key, _KEYS)}")

    def text(self, key: str, default: str | None = None) -> str:
        if key not in self._entries and default is None:
            raise CasegenError(f"the claim has no '{key}'")
        if not isinstance(value := self._entries.get(key, default), str):
            reason = ", so that its digits are kept" if key == "value" else ""
            raise CasegenError(f"'{key}' must be text in quotes{reason}")
        return value

    def texts(self, key: str) -> list[str]:
        return as_texts(self._entries.get(key, []), key)

    def table(self, key: str) -> dict[str, Any]:
        if not isinstance(value := self._entries.get(key, {}), dict):
            raise CasegenError(f"'{key}' must be a table, as in {key} = {{ a = 1 }}")
        return value

    def whole_number(self, key: str) -> int:
        value = self._entries.get(key)
        if type(value) is not int or not 0 <= value <= _MOST_DECIMALS:
            raise CasegenError(f"'{key}' must be a whole number from 0 to {_MOST_DECIMALS}")
        return value


@dataclass(frozen=True)
class ClaimTable:
    """A printed table. Each cell is a claim, or None where it is empty."""

    title: str
    columns: list[str]
    rows: list[tuple[str, list[Claim | None]]]


@dataclass(frozen=True)
class ClaimsFile:
    """A claims file, or the claims of a manuscript."""

    path: Path
    title: str
    model: str
    claims: list[Claim]
    source: str = ""
    remarks: list[str] = field(default_factory=list)
    unchecked: dict[str, str] = field(default_factory=dict)  # what the paper has that is not among the claims, and why
    tables: list[ClaimTable] = field(default_factory=list)
    causes: list[Cause] = field(default_factory=list)
    known: dict[str, str] | None = None  # the verdicts that are not "confirmed"
    skipped: list[dict[str, str]] | None = None  # the id, place and reason of each equation that was left alone


def as_texts(value: object, key: str) -> list[str]:
    values: list[Any] = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) for item in values):
        raise CasegenError(f"'{key}' must be text in quotes, or a list of such")
    return values


def read_claims(reference: str | Path, model: str | Path = "") -> ClaimsFile:
    """`model` takes the place of the one that the file names at its top."""
    path = locate(reference, "papers")
    data = read_toml(path)
    _require_file_keys(data, path)
    if model:
        data["model"] = str(model)
    shared: dict[str, Any] = {key: data[key] for key in ("model", "notation") if key in data}
    entries = _tables_in(data.get("claim", []), f"{path}, claim")
    claims = [Claim(_merged({"id": f"claim {k}"}, shared, entry)) for k, entry in enumerate(entries, start=1)]
    tables = []
    for entry in _tables_in(data.get("table", []), f"{path}, table"):
        tables.append(_table(_merged({"id": "table"}, shared, entry), str(path), limits.CLAIMS - len(claims)))
        claims += [claim for _, row in tables[-1].rows for claim in row if claim]
    if not claims:
        raise CasegenError("the file has no [[claim]]", str(path))
    if len(claims) > limits.CLAIMS:
        raise _too_many(str(path))
    known = dict(_expected_verdicts(data["known"], f"{path}, known")) if "known" in data else None
    unchecked = {key: str(reason) for key, reason in data.get("unchecked", {}).items()}
    remarks = [*map(str, data.get("remarks", []))]
    causes = [_cause(entry, claims, f"{path}, cause") for entry in _tables_in(data.get("cause", []), f"{path}, cause")]
    _mark_excused(claims, causes)
    title, source = data.get("title", path.stem), data.get("source", "")
    return ClaimsFile(path, title, data.get("model", ""), claims, source, remarks, unchecked, tables, causes, known)


def _require_file_keys(data: dict[str, Any], path: Path) -> None:
    for key, value in data.items():
        if key not in _FILE_KEYS:
            raise CasegenError(f"unknown key '{shortened(key, QUOTED_LENGTH)}'{suggestion(key, _FILE_KEYS)}", str(path))
        if not isinstance(value, _FILE_KEYS[key]):
            wanted = {str: "text in quotes", dict: f"a table, [{key}]", list: f"a list, or [[{key}]] tables"}
            raise CasegenError(f"'{key}' must be {wanted[_FILE_KEYS[key]]}", str(path))


def _mark_excused(claims: list[Claim], causes: list[Cause]) -> None:
    """Of the causes that suit a refuted claim, the first that names it decides."""
    excuses = [cause for cause in causes if cause.kind in KINDS["refuted"]]
    for claim in claims:
        claim.is_excused = next((cause.kind != "error" for cause in excuses if cause.covers(claim.id)), False)


def _cause(entry: dict[str, Any], claims: list[Claim], place: str) -> Cause:
    with located(place):
        for key in sorted(entry.keys() - _CAUSE_KEYS):
            raise CasegenError(f"unknown key '{shortened(key, QUOTED_LENGTH)}'{suggestion(key, _CAUSE_KEYS)}")
        if not entry.get("title") or not entry.get("claims"):
            raise CasegenError("a cause needs a 'title' and a list of 'claims'")
        patterns = tuple(as_texts(entry["claims"], "claims"))
        for pattern in patterns:
            if not any(_matches(claim.id, pattern) for claim in claims):
                raise CasegenError(f"no claim has the id '{shortened(pattern, PHRASE_LENGTH)}'")
        kind, moves = str(entry.get("kind", "error")), str(entry.get("moves", ""))
        require_choice(kind, [*KINDS["confirmed"], *KINDS["refuted"]], "kind")
        if moves:
            require_choice(moves, MOVES, "value of 'moves'")
        return Cause(str(entry["title"]), patterns, kind, str(entry.get("note", "")), moves)


def _too_many(place: str) -> LimitError:
    return LimitError(f"the file is past the limit of {limits.CLAIMS:,} claims", place)


def _tables_in(value: object, place: str) -> list[dict[str, Any]]:
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        raise CasegenError("expected a list of tables", place)
    return value


def _merged(*entries: Mapping[str, Any]) -> dict[str, Any]:
    """Later keys win, but tables and conditions add up."""
    found: dict[str, Any] = {}
    for key, value in (item for entry in entries for item in entry.items()):
        if isinstance(value, dict) and isinstance(found.get(key), dict):
            value = found[key] | value
        elif key == "when" and isinstance(value, list) and isinstance(found.get(key), list):
            value = found[key] + value
        found[key] = value
    return found


def _table(entry: dict[str, Any], path: str, room: int) -> ClaimTable:
    place = f"{path}, {entry['id']}"
    columns, rows = (_tables_in(entry.pop(key, None), f"{place}, {key}") for key in ("columns", "rows"))
    if len(columns) * len(rows) > room:
        raise _too_many(path)
    labels = [str(column.get("id", number)) for number, column in enumerate(columns, start=1)]
    found = []
    for number, row in enumerate(rows, start=1):
        label = str(row.get("id", number))
        with located(f"{place}, {label}"):
            values = _entries(row.pop("values", None), len(columns))
        cells: list[Claim | None] = []
        for column, name, value in zip(columns, labels, values, strict=True):
            own = {"id": ", ".join(filter(None, (str(entry["id"]), label, name)))}
            if value:
                own["value"] = value
            cells.append(None if value == "-" else Claim(_merged(entry, row, column, own)))
        found.append((label, cells))
    return ClaimTable(str(entry["id"]), labels, found)


def _entries(values: object, count: int) -> list[str]:
    """Spaces part the entries of a row. If that gives too many, a whole number and a fraction are one mixed number.

    >>> _entries("1 1/2 3", 3), _entries("1 1/2 3", 2)
    (['1', '1/2', '3'], ['1 1/2', '3'])
    """
    if values is None:
        return [""] * count
    if isinstance(values, str):
        for entries in (values.split(), re.findall(r"[-−]?[0-9]+\s+[0-9]+/[0-9]+%?(?!\S)|\S+", values)):
            if len(entries) == count:
                return entries
    raise CasegenError(f"'values' must be text with {count} entries")


def _expected_verdicts(known: dict[str, Any], place: str) -> Iterator[tuple[str, str]]:
    for verdict, ids in known.items():
        if verdict not in ("refuted", "undecided") or not isinstance(ids, list):
            raise CasegenError("expected the lists 'refuted' and 'undecided'", place)
        yield from ((str(claim), verdict) for claim in ids)
