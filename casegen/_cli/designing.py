"""Commands that find optimal designs."""

from typing import Annotated

from typer import Argument, Option

import casegen
from casegen._base.errors import require_choice
from casegen._cli.options import (
    Assignments,
    Constraints,
    ModelName,
    Quantity,
    ReportFormat,
    TableFormat,
    WholeNumbers,
    assignments,
    names,
)
from casegen._cli.output import show

Pallets = Annotated[str | None, Option(metavar="N", help="Make room for at least this many pallets.")]
Slot = Annotated[str | None, Option(metavar="AxBxC", help="A slot's size along each side, in metres.")]
Speed = Annotated[str | None, Option(metavar="AxBxC", help="The speed along each side, in m/s.")]
Acceleration = Annotated[str | None, Option(metavar="AxBxC", help="The acceleration along each side, in m/s^2.")]
Curve = Annotated[str | None, Option(metavar="20/80", help="The ABC curve.")]
Handling = Annotated[str, Option(metavar="SECONDS", help="A fixed time per cycle, counted in the throughput.")]


def optimize(
    model: ModelName,
    quantity: Quantity,
    over: Annotated[list[str], Option(metavar="l,w,h", help="The parameters to choose; the rack's sides first.")],
    values: Assignments = None,
    subject_to: Constraints = None,
    integer: WholeNumbers = None,
    maximize: Annotated[bool, Option("--maximize", help="Find the greatest value.")] = False,
    pallets: Pallets = None,
    slot: Slot = None,
    speed: Speed = None,
    accel: Acceleration = None,
    abc: Curve = None,
    handling: Handling = "0",
    style: TableFormat = "text",
) -> None:
    """Find the best rack shape and zone boundaries, or the best design in whole numbers.

    Example: casegen optimize live-cube ET --over l,w,h --subject-to "l*w*h = 1"
    """
    require_choice(style, ("text", "json", "latex", "markdown"), "format")
    optimum = casegen.load(model).optimize(
        quantity,
        names(" ".join(over)),
        subject_to or (),
        assignments(values),
        maximize=maximize,
        integer=" ".join(integer or ()),
        pallets=pallets,
        slot=slot,
        speed=speed,
        accel=accel,
        abc=abc,
        handling=handling,
    )
    show(optimum.format(style))


def design(
    system: Annotated[str, Argument(metavar="SYSTEM", help="unit-load, flow-rack, multi-aisle or mobile-rack.")],
    values: Assignments = None,
    capacity: Annotated[str | None, Option(metavar="N", help="The number of places.")] = None,
    tolerance: Annotated[str, Option(metavar="5%", help="How far the number of places may be off.")] = "0",
    at_least: Annotated[list[str] | None, Option("--min", metavar="H=10", help="The least H, V or M.")] = None,
    at_most: Annotated[list[str] | None, Option("--max", metavar="V=20", help="The greatest H, V or M.")] = None,
    pallets: Pallets = None,
    slot: Slot = None,
    speed: Speed = None,
    accel: Acceleration = None,
    abc: Curve = None,
    handling: Handling = "0",
    style: ReportFormat = "text",
) -> None:
    """Find the exactly optimal integer rack, with all ties.

    Example: casegen design flow-rack --capacity 10000 --tolerance 5% th=1.378 tv=0.316
    """
    require_choice(style, ("text", "json"), "format")
    found = casegen.design(
        system,
        assignments(values),
        capacity=capacity,
        tolerance=tolerance,
        at_least=assignments(names(" ".join(at_least or ()))),
        at_most=assignments(names(" ".join(at_most or ()))),
        pallets=pallets,
        slot=slot,
        speed=speed,
        accel=accel,
        abc=abc,
        handling=handling,
    )
    show(found.format(style))
