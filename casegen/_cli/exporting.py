"""The command that takes formulas to other programs."""

from typing import Annotated

from typer import Argument, Option

import casegen
from casegen._cli.options import ModelName, assignments, values_and_quantities
from casegen._cli.output import wrote


def export(
    model: ModelName,
    out: Annotated[str, Option("--out", metavar="FILE", help="A .py, .m, .xlsx or .html file.")],
    words: Annotated[
        list[str] | None,
        Argument(
            metavar="[QUANTITY]... [NAME=VALUE]...",
            help="By default every result. Values are the design that a workbook or a page opens with.",
        ),
    ] = None,
    form: Annotated[
        str | None, Option("--form", metavar="FORM", help="single or cases, for .py and .m; by default the shorter.")
    ] = None,
) -> None:
    """Verify, then write plain Python, MATLAB, a workbook or a page.

    Example: casegen export live-cube-two-class l=5 w=3 h=2 --out rack.xlsx
    """
    values, quantities = values_and_quantities(words or ())
    wrote(casegen.load(model).export(out, *quantities, values=assignments(values), form=form))
