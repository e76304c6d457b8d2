"""The `assign` commands."""

from typing import Annotated

from typer import Argument, Option

import casegen
from casegen._base.errors import require_choice
from casegen._cli.options import Assignments, Encoding, SheetName, assignments
from casegen._cli.output import show, wrote

File = Annotated[str, Argument(metavar="FILE", help="A CSV or xlsx file.")]
Format = Annotated[str, Option("--format", metavar="FORMAT", help="text, json or csv.")]
Out = Annotated[str | None, Option("--out", metavar="FILE.csv", help="Save the plan.")]
Picture = Annotated[str | None, Option(metavar="FILE.png", help="Draw the rack, as PNG, PDF or SVG.")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="Then give the best plan so far.")]


def _deliver(plan: "casegen.Plan", style: str, out: str | None, picture: str | None) -> None:
    text = plan.format(style)
    wrote(plan.save(out, picture))
    show(text)


def picks(
    file: File,
    values: Assignments = None,
    style: Format = "text",
    out: Out = None,
    picture: Picture = None,
    sheet: SheetName = None,
    encoding: Encoding = None,
) -> None:
    """SKUs to pick positions. Columns: sku, demand.

    Example: casegen assign picks skus.csv b=1 alpha=0.4
    """
    _deliver(casegen.assign_picks(file, assignments(values), sheet=sheet, encoding=encoding), style, out, picture)


def dedicated(
    file: File,
    rows: Annotated[int, Option(min=1, help="Storage rows above the pick positions.")],
    metric: Annotated[str, Option(help="rectilinear or chebyshev.")] = "rectilinear",
    objective: Annotated[str, Option(help="thesis (SAP2), or travel: the expected loaded trip.")] = "thesis",
    time_limit: TimeLimit = 60,
    style: Format = "text",
    out: Out = None,
    picture: Picture = None,
    sheet: SheetName = None,
    encoding: Encoding = None,
) -> None:
    """SKUs to pick positions and storage places. Columns: sku, demand, copies, and position if that is fixed.

    Example: casegen assign dedicated skus.csv --rows 6 --metric rectilinear
    """
    require_choice(style, ("text", "json", "csv"), "format")
    plan = casegen.assign_dedicated(
        file, rows, metric, objective=objective, time_limit=time_limit, sheet=sheet, encoding=encoding
    )
    _deliver(plan, style, out, picture)


def lanes(
    file: File,
    rack: Annotated[str, Option(metavar="24x3x5", help="Columns, levels and depth.")],
    values: Assignments = None,
    late_trucks: Annotated[bool, Option("--late-trucks", help="Simulate trucks that miss their windows.")] = False,
    time_limit: TimeLimit = 30,
    seed: int = 0,
    style: Format = "text",
    out: Out = None,
    picture: Picture = None,
    sheet: SheetName = None,
    encoding: Encoding = None,
) -> None:
    """Loads to shared lanes, with no reshuffling. Columns: load, product, truck, earliest, latest.

    Example: casegen assign lanes loads.csv --rack 24x3x5 th=0.75 tv=6 tz=4
    """
    require_choice(style, ("text", "json", "csv"), "format")
    plan = casegen.assign_lanes(
        file,
        rack,
        assignments(values),
        late_trucks=late_trucks,
        time_limit=time_limit,
        seed=seed,
        sheet=sheet,
        encoding=encoding,
    )
    _deliver(plan, style, out, picture)
