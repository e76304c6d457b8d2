"""Commands whose output goes into a paper."""

from typing import Annotated

from typer import Argument, Option

import casegen
from casegen._base.errors import CasegenError, require_choice
from casegen._cli.options import (
    Assignments,
    Constraints,
    ModelName,
    OutFolder,
    Quantity,
    WholeNumbers,
    assignments,
    names,
    values_and_quantities,
)
from casegen._cli.output import note, show, wrote


def explain(
    model: ModelName,
    quantity: Quantity,
    case: Annotated[str | None, Option(metavar="LABEL", help="Only this case, as 'casegen derive' labels it.")] = None,
    style: Annotated[str, Option("--format", metavar="FORMAT", help="text, markdown or latex.")] = "text",
) -> None:
    """Show the derivation step by step.

    Example: casegen explain live-cube ET --case A
    """
    require_choice(style, ("text", "markdown", "latex"), "format")
    show(casegen.load(model).explain(quantity, case).format(style))


def appendix(
    model: ModelName,
    out: OutFolder,
    two_column: Annotated[bool, Option("--two-column", help="Fit the width of a column of two.")] = False,
    style: Annotated[str, Option("--format", metavar="FORMAT", help="latex or docx.")] = "latex",
) -> None:
    """Verify a model, then write an appendix for pdflatex or for Word."""
    wrote(casegen.load(model).appendix(out, two_column=two_column, format=style))


def plot(
    model: ModelName,
    quantity: Annotated[str, Argument(metavar="QUANTITY", help="A travel time such as T, or a result such as ET.")],
    out: Annotated[str, Option("--out", metavar="FILE", help="A .pdf, .svg or .png file.")],
    values: Assignments = None,
    over: Annotated[
        list[str] | None, Option(metavar="b=0:3", help="One range for a curve, two for a case map.")
    ] = None,
    kind: Annotated[str | None, Option(help="region or distribution for a time; cases or curve for a result.")] = None,
) -> None:
    """Draw the region T <= t, a distribution, the cases or a curve.

    Example: casegen plot live-cube-two-class ET --over b=0:10 l=5 w=3 h=2 s=0.139 --out curve.pdf
    """
    ranges = {}
    for word in names(" ".join(over or ())):
        name, _, span = word.partition("=")
        ranges[name] = span or None
    wrote(casegen.load(model).plot(quantity, assignments(values), over=ranges, kind=kind).save(out))


def table(
    model: ModelName,
    words: Annotated[list[str], Argument(metavar="QUANTITY... [NAME=VALUE]...", help="The columns, and fixed values.")],
    sweep: Annotated[list[str] | None, Option(metavar="s=0.1,0.5", help="Or first:last:step. May be repeated.")] = None,
    over: Annotated[
        str, Option(metavar="l,w,h", help="In each row, choose these to minimise the first quantity.")
    ] = "",
    subject_to: Constraints = None,
    integer: WholeNumbers = None,
    digits: Annotated[int, Option(help="Significant digits.")] = 6,
    decimals: Annotated[int | None, Option(help="Digits after the point, instead.")] = None,
    style: Annotated[
        str | None, Option("--format", metavar="FORMAT", help="text, csv, markdown, latex or xlsx.")
    ] = None,
    out: Annotated[str | None, Option("--out", metavar="FILE", help="Its ending gives the format.")] = None,
) -> None:
    """Sweep parameters, or optima, into a table.

    Example: casegen table live-cube ET VarT l=5 w=3 --sweep h=1:4:0.5 --digits 4 --format latex
    """
    if style == "xlsx" and out is None:
        raise CasegenError("an xlsx table needs a file; add --out FILE.xlsx")
    fixed, quantities = values_and_quantities(words)
    found = casegen.load(model).table(
        quantities,
        assignments(sweep),
        assignments(fixed),
        over=over,
        subject_to=subject_to or (),
        integer=" ".join(integer or ()),
        digits=digits,
        decimals=decimals,
    )
    if out is None:
        show(found.format(style or "text"))
    else:
        wrote(found.save(out, style))
    note(found.note)
