"""The main job: derive and verify the built-in models, check the papers, and write what comes out."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from casegen._api.generating import Files, file_stem, model_files
from casegen._base import limits
from casegen._base.catalogue import DERIVATIONS, built_in
from casegen._base.errors import CasegenError, VerificationError, suggestion, warn
from casegen._base.progress import report
from casegen._base.threads import in_turn
from casegen._base.workers import in_workers
from casegen._base.writing import MARK, write_files
from casegen._core.model.loading import load_spec
from casegen._core.table.system import System

_OPTIMA = "optima"
_MOST_CHANGES = 20  # that an error lists, as one fault can change many verdicts


class _Built(NamedTuple):
    name: str
    files: Files
    left_out: list[str]  # the results with no case table


@in_turn()
def build(out: str | Path = "generated", only: Sequence[str] = (), workers: int = 1) -> list[Path]:
    """Derive and verify the built-in models, check the papers, and write what comes out.

    Each model gets a NumPy module, LaTeX tables, its short forms and the evidence; each paper, and the "optima",
    a report. A result that has no case table is left out, with a CasegenWarning.

    Args:
        out: The folder to write into.
        only: The names to build; by default all.
        workers: Processes. With several, a script needs the usual `if __name__ == "__main__":` guard.

    Raises:
        VerificationError: A check failed, or a claim does not have its known verdict. Nothing is written then.
        CasegenError: A name is not built in, a worker died, or a file cannot be written.

    >>> sorted(path.name for path in build("out", ["live-cube-single"]) if path.suffix in (".py", ".tex"))
    ['live_cube_single.py', 'live_cube_single.tex']
    """
    # The long jobs start first, and the small models fill up the end.
    papers = sorted(built_in("papers"), key=lambda name: -built_in("papers")[name].stat().st_size)
    known = [*papers, _OPTIMA, *reversed(built_in("models"))]
    for name in only:
        if name not in known:
            raise CasegenError(f"'{name}' is not built in{suggestion(name, known)}")
    names = list(dict.fromkeys(only)) or known
    files: Files = {}
    report(f"building 1 of {len(names)}")
    with limits.untimed():  # each job has its own clock
        for done, (name, made, left_out) in enumerate(_each(names, workers), start=1):
            report(f"built {name} ({done} of {len(names)})")
            files |= made
            if left_out:
                warn(f"no case table is written for {', '.join(left_out)}; 'casegen eval' gives the values", name)
    return write_files({Path(out, name): files[name] for name in sorted(files)})


def _each(names: list[str], workers: int) -> Iterator[_Built]:
    if workers < 2 or len(names) < 2:
        return map(_job, names)
    return in_workers(_job, names, workers)


def _job(name: str) -> _Built:
    with limits.stepwise():
        if name not in built_in("models"):
            return _Built(name, _optima_files() if name == _OPTIMA else _paper_files(name), [])
        return _built_model(System(load_spec(name)))


def _built_model(system: System) -> _Built:
    from casegen._api.tables import short_forms_text
    from casegen._output.text.markdown import markdown_text
    from casegen._output.verification import verify_system

    name, stem = system.spec.name, file_stem(system.spec.name)
    tables, refusals = system.result_tables()
    if not tables:
        return _Built(name, {}, list(refusals))
    verification = verify_system(system)
    evidence = f"<!-- {MARK}. -->\n# {markdown_text(system.spec.title)}: verified\n\n{verification._repr_markdown_()}"
    files = model_files(system, verification)
    files |= {f"evidence/{stem}.md": evidence, f"forms/{stem}.txt": f"{MARK}.\n\n{short_forms_text(system)}"}
    return _Built(name, files, list(refusals))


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
    missing = known.keys() - {claim.id for claim in found.claims}
    changes += [f"{claim} has a known verdict, but is no claim" for claim in sorted(missing)]
    if changes:
        heading = f"verdicts on {name} changed, so nothing was written:"
        raise VerificationError("\n  ".join([heading, *changes[:_MOST_CHANGES]]))
    return _report_files(name, found.format("markdown"), found.format("latex"))


def _optima_files() -> Files:
    from casegen._check.claims.files import read_claims
    from casegen._check.reporting.report import values_of

    document = values_of(read_claims(DERIVATIONS / f"{_OPTIMA}.toml"))
    return _report_files(_OPTIMA, document.format("markdown"), document.format("latex"))
