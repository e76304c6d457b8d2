"""Commands that derive, evaluate and verify."""

import os
import re
import shutil
import sys
from typing import Annotated

import typer
from typer import Argument, Option

import casegen
from casegen._base.errors import QUOTED_LENGTH, CasegenError, require_choice, shortened
from casegen._cli.options import (
    Assignments,
    Encoding,
    ModelName,
    OutFolder,
    Quantities,
    Quantity,
    ReportFormat,
    SheetName,
    TableFormat,
    assignments,
    names,
    whole_number,
)
from casegen._cli.output import note, show, show_json, wrote

_USUAL_WORKERS = min(os.cpu_count() or 1, 2)  # few, as each takes much memory
_MOST_WORKERS = 32  # so that a typing error cannot start hundreds
_PIPE_SIZE = (120, 24)  # columns and lines, where the output is no terminal
_LEAST_WIDTH = 40  # characters; in fewer, a formula would be all breaks
_Workers = Annotated[int, Option(min=1, max=_MOST_WORKERS, help="Processes; each takes up to 400 MB.")]


def build(
    only: Annotated[
        list[str] | None, Argument(metavar="[NAME]...", help="Only these built-in models or papers.")
    ] = None,
    out: OutFolder = "generated",
    workers: _Workers = _USUAL_WORKERS,
) -> None:
    """Derive and verify every built-in model, and check every paper."""
    files = casegen.build(out, only or (), workers)
    print(f"verified, and wrote {len(files)} files to {out}", file=sys.stderr)


def list_built_in() -> None:
    """Show the built-in models and papers."""
    groups = {"Models": casegen.models(), "Papers": casegen.papers()}
    width = max(len(name) for entries in groups.values() for name in entries) + 2
    for heading, entries in groups.items():
        show("\n".join([heading, *(f"  {name:{width}}{title}" for name, title in entries.items())]))


def derive(
    model: ModelName,
    quantities: Quantities = None,
    form: Annotated[
        str, Option("--form", metavar="FORM", help="cases: a table. single: one formula for the whole domain.")
    ] = "cases",
    in_terms_of: Annotated[
        list[str] | None, Option(metavar="DEFINITION", help='A new name, such as "T = max(l, h)". May be repeated.')
    ] = None,
    style: TableFormat = "text",
) -> None:
    """Print a case table per result. Naming several gives one joint table. What is quick to prove is proved.

    Example: casegen derive live-cube-two-class V1 ET1 ET2
    """
    from casegen._core.verify.proving import quickly_proved

    require_choice(style, ("text", "json", "latex", "markdown"), "format")
    require_choice(form, ("cases", "single"), "form")
    loaded, definitions = casegen.load(model), in_terms_of or ()
    if quantities:
        tables = [loaded.derive(*quantities, form=form, in_terms_of=definitions)]
    else:
        tables = loaded.derive_each(form=form, in_terms_of=definitions)
    groups = [table.quantities for table in tables]
    if form == "single":  # each formula is made from its own table, and no joint one has been derived
        groups = [[quantity] for group in groups for quantity in group]
    unproved = quickly_proved(loaded._system, groups)
    width = shutil.get_terminal_size(_PIPE_SIZE).columns - 1  # a full line would wrap in some terminals
    show(casegen.format_tables(tables, style, max(width, _LEAST_WIDTH)))
    _note_proofs(unproved, is_as_shown=form == "cases" and not definitions)


def _note_proofs(unproved: dict[str, str], is_as_shown: bool) -> None:
    """A line for the quantities that are proved, and one for each reason why others are not."""
    from casegen._core.verify.proving import TOO_MUCH_WORK

    for reason in sorted(set(unproved.values())):
        listed = ", ".join(quantity for quantity, own in unproved.items() if own == reason)
        if not reason:
            note(f"proved: {listed}" if is_as_shown else f"proved, in the cases that this form was made from: {listed}")
        elif reason == TOO_MUCH_WORK:
            note(f"no proof within a second: {listed}; 'casegen verify' goes on")
        else:
            note(f"no proof: {listed}, as {reason}; 'casegen verify' has it checked at points")


def times(
    model: ModelName,
    time: Annotated[str, Argument(metavar="TIME", help="A random travel time.")] = "T",
    style: TableFormat = "text",
) -> None:
    """Print the critical times, in each of their orderings."""
    show(casegen.load(model).critical_times(time).format(style))


def evaluate(
    model: ModelName,
    quantity: Quantity,
    values: Assignments = None,
    exact: Annotated[bool, Option("--exact", help="Print a fraction.")] = False,
    table: Annotated[str | None, Option(metavar="FILE", help="A CSV or xlsx file with a design in each row.")] = None,
    out: Annotated[str | None, Option("--out", metavar="FILE", help="With --table: write CSV or xlsx here.")] = None,
    sheet: SheetName = None,
    encoding: Encoding = None,
    style: ReportFormat = "text",
) -> None:
    """Print a value, for one design or for each row of a file.

    Example: casegen eval live-cube ET l=3 w=2.5 h=1/3
    """
    from casegen._api.evaluations import confirmed_value, exact_value, numerical_note
    from casegen._core.verify.confirmation import NOT_CONFIRMED
    from casegen._output.content.rounding import value_text

    require_choice(style, ("text", "json"), "format")
    loaded, given = casegen.load(model), assignments(values)
    if re.match(r"\w+=(?!=)", quantity):
        raise CasegenError(f"name a quantity before the values such as {shortened(quantity, QUOTED_LENGTH)}")
    if table is not None:
        if exact or style != "text":
            raise CasegenError("--table gives CSV or xlsx, so --exact and --format do not go with it")
        target = sys.stdout if out is None else out
        wrote(loaded.evaluate_table(quantity, table, target, given, sheet=sheet, encoding=encoding))
    elif (out, sheet, encoding) != (None, None, None):
        raise CasegenError("--out, --sheet and --encoding go with --table")
    elif exact:
        fraction, confirmed = exact_value(loaded._system, quantity, given)
        if style == "json":
            show_json(
                {
                    "value": float(fraction),
                    "exact": True,
                    "error": 0.0,
                    "confirmed": confirmed,
                    "fraction": str(fraction),
                }
            )
        else:
            show(str(fraction))
            note("" if confirmed else NOT_CONFIRMED)
    elif style == "json":
        show(loaded.evaluate_with_error(quantity, **given).format("json"))
    else:
        found, confirmed = confirmed_value(loaded._system, quantity, given)  # text may be past the range of floats
        show(value_text(found))
        note(numerical_note(found))
        note("" if confirmed else NOT_CONFIRMED)


def generate(model: ModelName, out: OutFolder) -> None:
    """Verify a model, then write its NumPy module and LaTeX tables."""
    wrote(casegen.load(model).generate(out))


def verify(
    model: ModelName,
    quantities: Quantities = None,
    table: Annotated[
        str | None,
        Option(metavar="FILE", help="Verify the tables in this file, as 'derive --format json' writes them."),
    ] = None,
    style: ReportFormat = "text",
) -> None:
    """Prove each result or else check it, and print the evidence."""
    require_choice(style, ("text", "json"), "format")
    verification = casegen.load(model).verify(*quantities or (), table=table)
    show(verification.format(style))
    raise typer.Exit(0 if verification.passed else 1)


def check(
    claims: Annotated[
        str,
        Argument(
            metavar="FILE_OR_PAPER", help="A claims file, a manuscript (.tex or .md), or a paper from 'casegen list'."
        ),
    ],
    model: Annotated[
        str | None, Option("--model", metavar="MODEL", help="The model that a manuscript is about.")
    ] = None,
    style: TableFormat = "text",
) -> None:
    """Give a verdict on each printed formula and number. The exit status is 1 unless all are confirmed.

    Example: casegen check zaerpour-2013
    """
    require_choice(style, ("text", "json", "latex", "markdown"), "format")
    report = casegen.check(claims, model=model)
    show(report.format(style))
    raise typer.Exit(0 if report.passed else 1)


def simulate(
    model: ModelName,
    quantity: Quantity,
    values: Assignments = None,
    slots: Annotated[
        str,
        Option(metavar="x=6,y=5", help="Places along each variable; columns and rows for --process stay."),
    ] = "",
    grid: Annotated[str, Option(help="ends: the first and last slots are the ends of a range. Or centres.")] = "ends",
    process: Annotated[
        str, Option(help="independent requests, a crane that will stay, or random filling.")
    ] = "independent",
    against: Annotated[str | None, Option(metavar="QUANTITY", help="Compare with this formula instead.")] = None,
    requests: int = 100_000,
    seed: int = 0,
    style: ReportFormat = "text",
) -> None:
    """Simulate the discrete rack, and compare it with the formula.

    Example: casegen simulate live-cube ET l=21.65 w=15.2 h=13.65 --slots x=6,y=5,z=8
    """
    require_choice(style, ("text", "json"), "format")
    counts = {name: whole_number(count, f"the slots along {name}") for name, count in assignments(names(slots)).items()}
    result = casegen.load(model).simulate(
        quantity,
        assignments(values),
        slots=counts,
        grid=grid,
        process=process,
        against=against,
        requests=requests,
        seed=seed,
    )
    if style == "json":
        show_json(vars(result) | {"gap": result.gap if result.formula else None})
    else:
        show(str(result))
