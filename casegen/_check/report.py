"""The verdicts on a paper, as a document."""

from collections import Counter
from collections.abc import Sequence

from casegen._check.claims import ClaimsFile
from casegen._check.numbers import ROUNDING
from casegen._check.run import Checker
from casegen._check.verdict import CONFIRMED, REFUTED, UNDECIDED, Verdict
from casegen._emit.document import Document, Grid, Heading, Line

_MOST_COLUMNS = 6
_MOST_LISTED = 100


def report_of(file: ClaimsFile, verdicts: Sequence[Verdict], with_tables: bool = False) -> Document:
    document = Document(file.title)
    for text in filter(None, [file.source, *file.remarks]):
        document.say(text)
    counts = Counter(verdict.verdict for verdict in verdicts)
    refuted = [verdict for verdict in verdicts if verdict.verdict == REFUTED]
    rounding = [verdict for verdict in refuted if verdict.diagnosis == ROUNDING]
    document.say(
        f"{len(verdicts)} claims: {counts[CONFIRMED]} confirmed, {counts[REFUTED]} refuted",
        f" ({len(rounding)} only in the last digit's rounding)" * bool(rounding),
        f", {counts[UNDECIDED]} undecided.",
    )
    if 0 < counts[CONFIRMED] <= _MOST_LISTED:
        document.say(f"Confirmed: {'; '.join(v.id for v in verdicts if v.verdict == CONFIRMED)}.")
    numbers = [v for v in refuted if v not in rounding and v._correction is None and v.printed]
    if others := [verdict for verdict in refuted if verdict not in rounding and verdict not in numbers]:
        document.blocks.append(Heading("Formulas and statements that differ in the text checked"))
        for verdict in others:
            _describe(document, verdict)
    if numbers:
        document.blocks.append(Heading("Numbers that differ in the text checked"))
        rows = [[v.id, v.printed, v.derived, v.correction, "; ".join(_details(v))] for v in numbers]
        document.blocks.append(Grid(["Claim", "Printed", "Derived", "Correction", "Details"], rows))
    if rounding:
        document.blocks.append(Heading("Numbers in which only the last digit's rounding is off"))
        rows = [[v.id, v.printed, v.derived, v.correction] for v in rounding]
        document.blocks.append(Grid(["Claim", "Printed", "Derived", "Correction"], rows))
    open_ones = [[v.id, "; ".join(filter(None, [v.reason, v.remark]))] for v in verdicts if v.verdict == UNDECIDED]
    if open_ones := open_ones + [list(item) for item in file.unchecked.items()]:
        document.blocks += [Heading("Not decided, or not checked"), Grid(["Claim", "Why"], open_ones)]
    if remarks := [[v.id, v.remark] for v in verdicts if v.verdict == CONFIRMED and v.remark]:
        document.blocks += [Heading("Confirmed, with a remark"), Grid(["Claim", "Remark"], remarks)]
    if with_tables and file.tables:
        document.blocks.append(Heading("The tables, regenerated"))
        document.say("A star marks an entry that differs from the printed one.")
        by_id = {verdict.id: verdict for verdict in verdicts}
        for table in file.tables:
            cells = [[label, *(_entry(by_id[c.id]) if c else "" for c in row)] for label, row in table.rows]
            document.blocks += _narrow_grids(f"Regenerated: {table.title}", table.columns, cells)
    return document


def values_of(file: ClaimsFile) -> Document:
    """Tables that have no printed values, worked out."""
    document, checker = Document(file.title), Checker(file)
    for text in (file.source, *file.remarks):
        document.say(text)
    for table in file.tables:
        rows = [[label, *(f"{checker.value(claim):.6f}" for claim in row if claim)] for label, row in table.rows]
        document.blocks += _narrow_grids(table.title, table.columns, rows)
    return document


def _narrow_grids(title: str, columns: Sequence[str], rows: Sequence[Sequence[Line]]) -> list[Grid]:
    """A wide table in parts. Each row starts with its label."""
    parts = -(-len(columns) // _MOST_COLUMNS)
    step = -(-len(columns) // parts) if parts else 1
    return [
        Grid(
            ["", *columns[k : k + step]],
            [[row[0], *row[k + 1 : k + 1 + step]] for row in rows],
            title + ", continued" * (k > 0),
        )
        for k in range(0, len(columns), step)
    ]


def _entry(verdict: Verdict) -> str:
    return (verdict.derived or verdict.verdict).replace("±", " ± ") + "*" * (verdict.verdict == REFUTED)


def _witness(verdict: Verdict) -> str:
    return ", ".join(f"{name}={value}" for name, value in (verdict.witness or {}).items())


def _details(verdict: Verdict) -> list[str]:
    return list(filter(None, [verdict.diagnosis, f"at {_witness(verdict)}" * bool(verdict.witness), verdict.remark]))


def _describe(document: Document, verdict: Verdict) -> None:
    document.blocks.append(Heading(verdict.id, 1))
    values = f": printed {verdict.printed}, derived {verdict.derived}" * (verdict.printed is not None)
    sentences = [
        verdict.reason,
        f"witness {_witness(verdict)}{values}" * bool(verdict.witness),
        verdict.diagnosis,
        verdict.remark,
    ]
    document.say(" ".join(f"{text[0].upper()}{text[1:]}." for text in sentences if text))
    if verdict._correction is not None:
        document.say("Correction" + f", in case {verdict.case}" * bool(verdict.case) + ": ", verdict._correction)
