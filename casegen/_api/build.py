"""The main job: derive and verify the built-in models, and write what comes out."""

import multiprocessing
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

from casegen._base import limits
from casegen._base.catalogue import built_in
from casegen._base.errors import CasegenError, suggestion
from casegen._base.progress import report
from casegen._base.writing import MARK, write_files
from casegen._model.loading import load_spec
from casegen._table.system import System

Files = dict[str, str]


def build(out: str | Path = "generated", only: Sequence[str] = (), workers: int = 1) -> list[Path]:
    """Write a module, LaTeX tables and evidence for each built-in model, or `only` for those named.

    Nothing is written unless everything is verified. With several `workers`, a script that calls this
    needs the usual `if __name__ == "__main__":` guard.
    """
    known = list(built_in("models"))
    for name in only:
        if name not in known:
            raise CasegenError(f"'{name}' is not built in{suggestion(name, known)}")
    names = list(dict.fromkeys(only)) or known
    files: Files = {}
    report(f"building 1 of {len(names)}")
    for done, (name, made) in enumerate(_each(names, workers), start=1):
        report(f"built {name} ({done} of {len(names)})")
        files |= made
    return write_files({Path(out, name): files[name] for name in sorted(files)})


def _each(names: list[str], workers: int) -> Iterator[tuple[str, Files]]:
    job = partial(_job, work=asdict(limits.work_limits()))
    if workers < 2 or len(names) < 2:
        yield from map(job, names)
        return
    # Leaving the block, as Ctrl-C does, ends the workers.
    with multiprocessing.get_context("spawn").Pool(workers, initializer=_ignore_interrupts) as pool:
        yield from pool.imap_unordered(job, names)


def _ignore_interrupts() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _job(name: str, work: dict[str, float]) -> tuple[str, Files]:
    with limits.limits(**work):
        system = System(load_spec(name))
        files, evidence = model_files(system)
        return name, files | {f"evidence/{file_stem(system.spec.name)}.md": evidence}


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
