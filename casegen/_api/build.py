"""The main job: derive and verify the built-in models, check the papers, and write what comes out."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from casegen._base import limits
from casegen._base.catalogue import DERIVATIONS, built_in
from casegen._base.errors import CasegenError, VerificationError, suggestion
from casegen._base.progress import report
from casegen._base.workers import in_workers
from casegen._base.writing import MARK, write_files
from casegen._model.loading import load_spec
from casegen._table.system import System

Files = dict[str, str]
_OPTIMA = "optima"


def build(out: str | Path = "generated", only: Sequence[str] = (), workers: int = 1) -> list[Path]:
    """Write a module, tables and evidence for each built-in model, a report for each paper, and the "optima".

    Or do that `only` for those named. Nothing is written unless everything is verified and every claim has its
    known verdict. With several `workers`, a script needs the usual `if __name__ == "__main__":` guard.
    """
    # The long jobs start first, and the short papers fill up the end.
    longest, *papers = sorted(built_in("papers"), key=lambda name: -built_in("papers")[name].stat().st_size)
    known = [longest, _OPTIMA, *reversed(built_in("models")), *papers]
    for name in only:
        if name not in known:
            raise CasegenError(f"'{name}' is not built in{suggestion(name, known)}")
    names = list(dict.fromkeys(only)) or known
    files: Files = {}
    report(f"building 1 of {len(names)}")
    with limits.untimed():  # each job has its own clock
        for done, (name, made) in enumerate(_each(names, workers), start=1):
            report(f"built {name} ({done} of {len(names)})")
            files |= made
    return write_files({Path(out, name): files[name] for name in sorted(files)})


def _each(names: list[str], workers: int) -> Iterator[tuple[str, Files]]:
    if workers < 2 or len(names) < 2:
        return map(_job, names)
    return in_workers(_job, names, workers)


def _job(name: str) -> tuple[str, Files]:
    with limits.stepwise():
        if name not in built_in("models"):
            return name, _optima_files() if name == _OPTIMA else _paper_files(name)
        files, evidence = model_files(System(load_spec(name)))
        return name, files | {f"evidence/{file_stem(name)}.md": evidence}


def _report_files(name: str, markdown: str, latex: str) -> Files:
    return {f"reports/{file_stem(name)}.md": f"<!-- {MARK}. -->\n{markdown}", f"reports/{file_stem(name)}.tex": latex}


def _paper_files(name: str) -> Files:
    from casegen._api.checking import check

    found = check(name)
    known = found._file.known or {}
    changes = [
        f"{claim.id} was {known.get(claim.id, 'confirmed')}, and is now {claim.verdict}: {claim.reason}"
        for claim in found.claims
        if claim.verdict != known.get(claim.id, "confirmed")
    ]
    changes += [
        f"{claim} has a known verdict, but is no claim" for claim in known.keys() - {c.id for c in found.claims}
    ]
    if changes:
        raise VerificationError("\n  ".join([f"verdicts on {name} changed, so nothing was written:", *changes[:20]]))
    return _report_files(name, found.format("markdown"), found.format("latex"))


def _optima_files() -> Files:
    from casegen._check.claims import read_claims
    from casegen._check.report import values_of

    document = values_of(read_claims(DERIVATIONS / f"{_OPTIMA}.toml"))
    return _report_files(_OPTIMA, document.format("markdown"), document.format("latex"))


def file_stem(name: str) -> str:
    return name.replace("-", "_")


def model_files(system: System) -> tuple[Files, str]:
    """The verified module and LaTeX tables by file name, and the evidence in Markdown."""
    from casegen._emit.formats import markdown_text
    from casegen._emit.latex_tables import tables_document
    from casegen._verify.verification import verify_system

    verification = verify_system(system)
    verification.require_passed()
    tables = [system.table(result) for result in system.results()]
    orderings = {time: system.orderings(time) for time in system.ranked_times()}
    stem = file_stem(system.spec.name)
    evidence = f"<!-- {MARK}. -->\n# {markdown_text(system.spec.title)}: verified\n\n{verification._repr_markdown_()}"
    return {
        f"{stem}.py": verification._source,
        f"{stem}.tex": tables_document(system.spec, tables, orderings),
    }, evidence
