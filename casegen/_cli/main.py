"""The `casegen` command: its list of commands, and how errors become exit statuses."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, NoReturn

import typer

import casegen
from casegen._base.errors import CasegenError, VerificationError
from casegen._base.limits import limits, stepwise
from casegen._base.workers import INTERRUPTED, in_workers
from casegen._cli import assigning, deriving, designing, exporting, publishing
from casegen._cli.options import assignments, shielded, unshielded
from casegen._cli.output import forgive_closed_pipes, prepare_streams, showing_progress, showing_warnings

_FAILED, _BAD_INPUT = 1, 2  # exit statuses

app = typer.Typer(
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "build": deriving.build,
    "list": deriving.list_built_in,
    "derive": deriving.derive,
    "times": deriving.times,
    "eval": deriving.evaluate,
    "generate": deriving.generate,
    "export": exporting.export,
    "verify": deriving.verify,
    "explain": publishing.explain,
    "appendix": publishing.appendix,
    "plot": publishing.plot,
    "table": publishing.table,
    "simulate": deriving.simulate,
    "check": deriving.check,
    "optimize": designing.optimize,
    "design": designing.design,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(unshielded(_command))
_assign = typer.Typer(rich_markup_mode=None, no_args_is_help=True, help="Assign SKUs or loads to places.")
for _command in (assigning.picks, assigning.dedicated, assigning.lanes):
    _assign.command()(unshielded(_command))
app.add_typer(_assign, name="assign")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"casegen {casegen.__version__}")
        raise typer.Exit


@app.callback()
def _casegen(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Exact, verified travel-time formulas for storage systems, case by case.

    Start with: casegen derive live-cube ET

    Any command takes --limit NAME=N to raise a limit on work: seconds, variables, cases or points.

    Exit status: 0 success, 1 a claim or a verification did not hold, 2 bad input or past a limit,
    130 interrupted.
    """


def _without_limits(words: Sequence[str]) -> tuple[list[str], dict[str, float]]:
    """--limit may stand anywhere, so it is taken out before the command reads its own arguments."""
    rest, settings = [], []
    remaining = iter(words)
    for word in remaining:
        if word == "--limit" or word.startswith("--limit="):
            settings.append(word.removeprefix("--limit=") if "=" in word else next(remaining, "(nothing)"))
        else:
            rest.append(word)
    try:
        return rest, {name: float(value) for name, value in assignments(settings).items()}
    except ValueError:
        raise CasegenError("write a limit as in --limit seconds=900") from None


def main(argv: Sequence[str] | None = None) -> NoReturn:
    """Run the process's own command line in a worker, so that the time limit and Ctrl-C can end any library call.

    Given `argv`, run that in this process instead.
    """

    def command() -> int:
        words, changes = _without_limits(sys.argv[1:] if argv is None else argv)
        with limits(**changes):
            if argv is not None:
                return _run(words)
            (status,) = in_workers(_run_as_worker, [words], 1, "fork" if sys.platform == "linux" else "spawn")
            return status

    prepare_streams()
    sys.exit(_status_of(command))


def _run_as_worker(words: list[str]) -> int:
    forgive_closed_pipes()
    prepare_streams()
    return _status_of(lambda: _run(words))


def _run(words: list[str]) -> int:
    try:
        with showing_progress(), showing_warnings(), stepwise():
            app(shielded(words), prog_name="casegen", windows_expand_args=False)
    except SystemExit as stop:
        return int(stop.code or 0)
    finally:
        sys.stdout.flush()
    return 0


def _status_of(command: Callable[[], int]) -> int:
    """The command's exit status, or that of its error, whose message is then printed."""
    try:
        return command()
    except KeyboardInterrupt:
        return INTERRUPTED
    except CasegenError as error:
        status, message = _BAD_INPUT, str(error)
    except VerificationError as error:
        status, message = _FAILED, str(error)
    except RecursionError:
        status, message = _BAD_INPUT, "the input is past the nesting limit"
    except OverflowError:
        status, message = _BAD_INPUT, "a number is past the limit of floating point, about 1e308; use other units"
    except MemoryError:
        status, message = _BAD_INPUT, "the work is past the limit of the memory that is free"
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try to flush it again
        status, message = _BAD_INPUT, f"cannot write the output: {error.strerror}"
    print(f"casegen: {message}", file=sys.stderr, flush=True)
    return status
