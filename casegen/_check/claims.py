"""Claims files. A fault in the file as a whole is an error; a fault in one claim leaves only that one undecided."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from casegen._base import limits
from casegen._base.catalogue import locate
from casegen._base.errors import CasegenError, LimitError, shortened, suggestion
from casegen._base.reading import read_toml

_FILE_KEYS = {"title": str, "source": str, "model": str, "notation": dict, "claim": list, "table": list}
_FILE_KEYS |= {"known": dict, "remarks": list, "unchecked": dict}
_TEXTS = ("id", "model", "quantity", "note", "formula", "latex", "value", "within", "holds", "minimize", "switch")
_LISTS = ("when", "parameters", "differentiate", "increasing", "decreasing", "convex", "concave", "over", "subject_to")
_TABLES = ("at", "notation", "cases", "dominates", "design", "rack", "picks", "dedicated", "simulate", "average")
_KEYS = (*_TEXTS, *_LISTS, *_TABLES, "decimals")


class Claim:
    """Each accessor raises an error that names the key, if what the file has is of the wrong kind."""

    def __init__(self, entries: Mapping[str, Any]) -> None:
        self._entries = entries
        self.id = str(entries["id"])

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def require_known_keys(self) -> None:
        for key in self._entries:
            if key not in _KEYS:
                raise CasegenError(f"unknown key '{shortened(key, 40)}'{suggestion(key, _KEYS)}")

    def text(self, key: str, default: str | None = None) -> str:
        if key not in self._entries and default is None:
            raise CasegenError(f"the claim has no '{key}'")
        if not isinstance(value := self._entries.get(key, default), str):
            raise CasegenError(f"'{key}' must be text in quotes" + ", so that its digits are kept" * (key == "value"))
        return value

    def texts(self, key: str) -> list[str]:
        return as_texts(self._entries.get(key, []), key)

    def table(self, key: str) -> dict[str, Any]:
        if not isinstance(value := self._entries.get(key, {}), dict):
            raise CasegenError(f"'{key}' must be a table, as in {key} = {{ a = 1 }}")
        return value

    def whole_number(self, key: str) -> int:
        if type(value := self._entries.get(key)) is not int or not 0 <= value <= 50:
            raise CasegenError(f"'{key}' must be a whole number from 0 to 50")
        return value


@dataclass(frozen=True)
class ClaimTable:
    """A printed table. Each cell is a claim, or None where it is empty."""

    title: str
    columns: list[str]
    rows: list[tuple[str, list[Claim | None]]]


@dataclass(frozen=True)
class ClaimsFile:
    path: Path
    title: str
    source: str
    model: str
    remarks: list[str]
    unchecked: dict[str, str]  # what the paper has that is not among the claims, and why
    claims: list[Claim]
    tables: list[ClaimTable]
    known: dict[str, str] | None  # the verdicts that are not "confirmed"


def as_texts(value: object, key: str) -> list[str]:
    values: list[Any] = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) for item in values):
        raise CasegenError(f"'{key}' must be text in quotes, or a list of such")
    return values


def read_claims(reference: str | Path) -> ClaimsFile:
    path = locate(reference, "papers")
    data = read_toml(path)
    for key, value in data.items():
        if key not in _FILE_KEYS:
            raise CasegenError(f"unknown key '{shortened(key, 40)}'{suggestion(key, _FILE_KEYS)}", str(path))
        if not isinstance(value, _FILE_KEYS[key]):
            wanted = {str: "text in quotes", dict: f"a table, [{key}]", list: f"a list, or [[{key}]] tables"}
            raise CasegenError(f"'{key}' must be {wanted[_FILE_KEYS[key]]}", str(path))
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
    known = dict(_known(data["known"], f"{path}, known")) if "known" in data else None
    title, source, model = data.get("title", path.stem), data.get("source", ""), data.get("model", "")
    unchecked = {key: str(reason) for key, reason in data.get("unchecked", {}).items()}
    remarks = [*map(str, data.get("remarks", []))]
    return ClaimsFile(path, title, source, model, remarks, unchecked, claims, tables, known)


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
        label, values = str(row.get("id", number)), row.pop("values", None)
        if values is not None and (not isinstance(values, str) or len(values.split()) != len(columns)):
            raise CasegenError(f"'values' must be text with {len(columns)} entries", f"{place}, {label}")
        cells: list[Claim | None] = []
        for column, name, value in zip(columns, labels, values.split() if values else [""] * len(columns), strict=True):
            own = {"id": ", ".join(filter(None, (str(entry["id"]), label, name)))} | ({"value": value} if value else {})
            cells.append(None if value == "-" else Claim(_merged(entry, row, column, own)))
        found.append((label, cells))
    return ClaimTable(str(entry["id"]), labels, found)


def _known(known: dict[str, Any], place: str) -> Iterator[tuple[str, str]]:
    for verdict, ids in known.items():
        if verdict not in ("refuted", "undecided") or not isinstance(ids, list):
            raise CasegenError("expected the lists 'refuted' and 'undecided'", place)
        yield from ((str(claim), verdict) for claim in ids)
