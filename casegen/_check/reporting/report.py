"""The verdicts on a paper, as a document: first the errors that matter, and then all the rest in tables."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from math import ceil

from casegen._check.claims.digits import percent_text
from casegen._check.claims.files import ClaimsFile
from casegen._check.claims.verdict import CONFIRMED, KINDS, REFUTED, UNDECIDED, Verdict, with_remarks
from casegen._check.reporting.findings import Finding
from casegen._check.run import Checker, cause_of
from casegen._core.verify.subject import counted
from casegen._output.content.blocks import Grid, Heading, Line
from casegen._output.documents.document import Document

_MOST_COLUMNS = 6  # of numbers in one table, so that it fits a page
_MOST_LISTED = 40  # claims that are named one by one; a longer list would not be read
_FIRST_FEW = 3  # that stand for such a list
_MOVES = {"optimum": "an optimum", "headline": "a headline number", "nothing": ""}
_KINDS = {
    "derived": "derived",
    "restated": "restating the model",
    "fitted": "under conventions fitted to them",
    "error": "from errors",
    "rounding": "from rounding",
    "approximation": "never meant as exact",
    "extraction": "from doubtful text",
    "convention": "resting on a guess of ours",
}
_APPENDICES = {
    "rounding": "Rounding",
    "approximation": "Approximations",
    "extraction": "Doubtful text",
    "convention": "Differences that rest on a guess of ours",
}


def report_of(
    file: ClaimsFile, verdicts: Sequence[Verdict], findings: Sequence[Finding], with_tables: bool = False
) -> Document:
    document = Document(file.title)
    _summarise(document, file, verdicts, findings)
    for remark in file.remarks:
        document.say(remark)
    for number, finding in enumerate(findings, start=1):
        _describe(document, number, finding)
    for kind, title in _APPENDICES.items():
        if listed := [verdict for verdict in verdicts if verdict.kind == kind]:
            document.blocks.append(Heading(title))
            _list_by_cause(document, file, listed)
    _list_the_rest(document, file, verdicts)
    if with_tables and file.tables:
        _regenerate_tables(document, file, verdicts)
    return document


def _list_the_rest(document: Document, file: ClaimsFile, verdicts: Sequence[Verdict]) -> None:
    """What is undecided, left alone, or confirmed with a remark."""
    undecided = [(v.id, with_remarks(v.place, v.reason, v.remark)) for v in verdicts if v.verdict == UNDECIDED]
    _add_table(document, "Not decided, or not checked", "Why", [*undecided, *file.unchecked.items()])
    skipped = [(entry["id"], entry["reason"]) for entry in file.skipped or ()]
    _add_table(document, "Equations that were left alone", "Why", skipped)
    remarks = [(v.id, _remark_on(file, v)) for v in verdicts if v.verdict == CONFIRMED]
    _add_table(document, "Confirmed, with a remark", "Remark", [row for row in remarks if row[1]])


def _regenerate_tables(document: Document, file: ClaimsFile, verdicts: Sequence[Verdict]) -> None:
    document.blocks.append(Heading("The tables, regenerated"))
    document.say("A star marks an entry that differs from the printed one.")
    by_id = {verdict.id: verdict for verdict in verdicts}
    for table in file.tables:
        cells = []
        for label, row in table.rows:
            entries = [_entry(by_id[claim.id]) if claim else "" for claim in row]
            cells.append([label, *entries])
        document.blocks += _narrow_grids(f"Regenerated: {table.title}", table.columns, cells)


def _summarise(document: Document, file: ClaimsFile, verdicts: Sequence[Verdict], findings: Sequence[Finding]) -> None:
    if file.source:
        document.say(file.source)
    counts, kinds = Counter(v.verdict for v in verdicts), Counter(v.kind for v in verdicts)
    document.say(_headline(findings, bool(verdicts)))
    totals = ", ".join(f"{counts[verdict]} {verdict}" for verdict in KINDS)
    sentences = [f"{counted(len(verdicts), 'claim')}: {totals}."]
    for verdict in (CONFIRMED, REFUTED):
        if counts[verdict] > kinds[KINDS[verdict][0]]:
            by_kind = ", ".join(f"{kinds[kind]} {_KINDS[kind]}" for kind in KINDS[verdict] if kinds[kind])
            sentences.append(f"{verdict.capitalize()}: {by_kind}.")
    if formulas := [
        verdict.proved for verdict in verdicts if verdict.verdict == CONFIRMED and verdict.proved is not None
    ]:
        sentences.append(f"Proved for all parameters: {sum(formulas)} of {counted(len(formulas), 'derived formula')}.")
    unread = sum(len(verdict.unread or ()) for verdict in verdicts if verdict.verdict != UNDECIDED)
    if unread:
        sentences.append(f"Not checked: {counted(unread, 'step')} of the decided claims.")
    if file.skipped:
        sentences.append(f"Left alone: {counted(len(file.skipped), 'equation')}.")
    document.say(" ".join(sentences))
    if 0 < counts[CONFIRMED] <= _MOST_LISTED:
        document.say(f"Confirmed: {'; '.join(v.id for v in verdicts if v.verdict == CONFIRMED)}.")
    if len(findings) > 1:
        rows = []
        for number, finding in enumerate(findings, start=1):
            title = f"{number}. {finding.title}"
            rows.append([title, str(len(finding.claims)), _size(finding.size), _MOVES[finding.moves]])
        document.blocks.append(Grid(["Error", "Claims", "Size", "Moves"], rows))


def _headline(findings: Sequence[Finding], has_claims: bool) -> str:
    if not findings:
        return "No error was found." if has_claims else "No displayed equation has a quantity of the model on its left."
    moved = Counter(finding.moves for finding in findings)
    effects = []
    for key, text in _MOVES.items():
        if text and moved[key]:
            verb = "moves" if moved[key] == 1 else "move"
            effects.append(f"{moved[key]} {verb} {text}")
    effect = " and ".join(effects) or "None is seen to move an optimum or a headline number"
    if len(findings) == 1 and not effects:
        effect = "It is not seen to move an optimum or a headline number"
    return f"{counted(len(findings), 'error')} in the text checked. {effect}."


def _size(size: float | None) -> str:
    return percent_text(size) if size else ""


def _describe(document: Document, number: int, finding: Finding) -> None:
    """The first claim in words, and then all that have a correction side by side with it."""
    document.blocks.append(Heading(f"{number}. {finding.title}"))
    first = finding._verdicts[0]
    is_number = first._sides is None and first._correction is None and first.printed
    listed = [verdict for verdict in finding._verdicts if verdict is not first or is_number or verdict.corrected]
    if not is_number:
        _describe_formula(document, first)
    if formulas := [[v.id, v._sides[0], _corrected(v)] for v in listed if v._sides]:
        document.blocks.append(Grid(["Claim", "Printed", "Corrected"], formulas, shares=[0.14, 0.43, 0.43]))
    if others := [verdict for verdict in listed if not verdict._sides]:
        document.blocks.append(_comparison_grid(others))
    document.say(f"Largest error found: {_size(finding.size)}. " if finding.size else "", finding.follows)


def _corrected(verdict: Verdict) -> Line:
    return next((side for side in (verdict._sides[1], verdict._correction) if side is not None), "")


def _describe_formula(document: Document, verdict: Verdict) -> None:
    values = f": printed {verdict.printed}, derived {verdict.derived}" if verdict.printed is not None else ""
    witness = f"witness {_witness(verdict)}{values}" if verdict.witness else ""
    sentences = filter(None, [verdict.place or verdict.id, verdict.reason, verdict.diagnosis, witness, verdict.remark])
    place, *rest = sentences
    document.say(" ".join([f"{place}.", *(f"{text[0].upper()}{text[1:]}." for text in rest)]))
    if verdict._correction is not None and not verdict.corrected:
        if verdict._sides:
            document.say("Printed: ", verdict._sides[0])
        document.say(f"Derived, in case {verdict.case}: " if verdict.case else "Derived: ", verdict._correction)


def _comparison_grid(verdicts: Sequence[Verdict]) -> Grid:
    rows = [[v.id, v.printed or "", v.derived or "", _details(v)] for v in verdicts]
    for row, verdict in zip(rows, verdicts, strict=True):
        if verdict._sides:
            row[1:3] = verdict._sides if verdict._sides[1] is not None else ["", ""]
    if not any(row[1] for row in rows):
        return Grid(["Claim", "Details"], [[row[0], row[3]] for row in rows])
    return Grid(["Claim", "Printed", "Should be", "Details"], rows)


def _details(verdict: Verdict) -> str:
    return with_remarks(*dict.fromkeys([verdict.place, verdict.diagnosis or verdict.reason, verdict.remark])) or ""


def _list_by_cause(document: Document, file: ClaimsFile, verdicts: Sequence[Verdict]) -> None:
    groups = defaultdict(list)
    for verdict in verdicts:
        groups[cause_of(file, verdict)].append(verdict)
    for cause, members in sorted(groups.items(), key=lambda group: group[0] is not None):
        if cause:
            document.blocks.append(Heading(cause.title, 1))
        if cause and cause.note:
            document.say(cause.note)
        document.blocks.append(_comparison_grid(members))


def _remark_on(file: ClaimsFile, verdict: Verdict) -> str | None:
    cause = cause_of(file, verdict)
    case = f"the formula of case {verdict.case}" if verdict.case else ""
    return with_remarks(case, verdict.remark, f"{cause.kind}: {cause.title}. {cause.note}".strip() if cause else "")


def _add_table(document: Document, title: str, column: str, rows: Iterable[tuple[str, str | None]]) -> None:
    """Claims of which the same is said share a row."""
    groups = defaultdict(list)
    for claim, text in rows:
        groups[text or ""].append(claim)
    if groups:
        lines = [["; ".join(_first_few(claims)), text] for text, claims in groups.items()]
        document.blocks += [Heading(title), Grid(["Claim", column], lines)]


def _first_few(claims: list[str]) -> list[str]:
    if len(claims) <= _MOST_LISTED:
        return claims
    return [*claims[:_FIRST_FEW], f"and {len(claims) - _FIRST_FEW} more"]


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
    parts = ceil(len(columns) / _MOST_COLUMNS)
    step = ceil(len(columns) / parts) if parts else 1
    grids = []
    for start in range(0, len(columns), step):
        header = ["", *columns[start : start + step]]
        cells = [[label, *entries[start : start + step]] for label, *entries in rows]
        grids.append(Grid(header, cells, f"{title}, continued" if start else title))
    return grids


def _entry(verdict: Verdict) -> str:
    text = (verdict.derived or verdict.verdict).replace("±", " ± ")
    return f"{text}*" if verdict.verdict == REFUTED else text


def _witness(verdict: Verdict) -> str:
    return ", ".join(f"{name}={value}" for name, value in (verdict.witness or {}).items())
