"""A printed list of cases: none is empty, no two overlap, and together they cover the region."""

from itertools import combinations, product

from casegen._base.errors import CasegenError, Undecided, shortened
from casegen._check.claims.files import as_texts
from casegen._check.claims.scope import Scope
from casegen._check.claims.verdict import CONFIRMED, REFUTED, Verdict
from casegen._check.deciding.pieces import cells_where, small_points
from casegen._core.polyhedra.cells import uncovered
from casegen._core.polyhedra.piecewise import jointly
from casegen._core.polyhedra.region import Region
from casegen._core.syntax.tree import Node
from casegen._core.table.values import point_text
from casegen._core.verify.second_algorithm.reference import Reference

_MOST_SHOWN = 6  # gaps and overlaps that get a point; the rest are only counted
_LONGEST_DIAGNOSIS = 900  # characters: about ten lines of a report

Flaw = tuple[str, tuple[str, ...], Region]  # in words; the cases that hold there, of which a gap has none; and where


def check_cases(scope: Scope) -> Verdict:
    listed = {
        name: scope.condition(as_texts(texts, f"cases.{name}")) for name, texts in scope.claim.table("cases").items()
    }
    if "at" in scope.claim or not listed:
        raise CasegenError("'cases' is a table of names and conditions, and takes no 'at'")
    nodes = [scope.when, *listed.values(), *([scope.quantity] if "quantity" in scope.claim else [])]
    domain, deriver = scope.system.engine.setting(*nodes)
    names = scope.names_in(*nodes)

    def regions(*conditions: Node) -> list[Region]:
        cells = [cells_where(deriver, condition) for condition in conditions]
        return [region for region, _ in jointly(deriver.base, [*cells, domain.cells]) if region.is_real]

    if not (whole := regions(scope.when)):
        raise Undecided("its region has no interior within the model's assumptions")
    cases = {name: regions(scope.when, condition) for name, condition in listed.items()}
    flaws = _first_gap(whole, cases) + _overlaps(cases)
    empty = [name for name in cases if not cases[name]]
    faults = [f"empty: {', '.join(empty)}"] if empty else []
    points = []
    for fault, inside, region in flaws[:_MOST_SHOWN]:
        points.append(next(small_points(region, names)))
        _confirm_flaw(Reference(scope.spec, points[-1]), listed, inside)
        faults.append(f"{fault} {point_text(points[-1])}")
    if not faults:
        return Verdict(CONFIRMED, f"the {len(cases)} cases have no gap, no overlap and no empty case")
    if len(flaws) > _MOST_SHOWN:
        faults.append(f"and {len(flaws) - _MOST_SHOWN} more overlaps")
    witness = {name: str(value) for name, value in points[0].items()} if points else None
    diagnosis = shortened("; ".join(faults), _LONGEST_DIAGNOSIS)
    return Verdict(REFUTED, "the cases do not tile the region", witness=witness, diagnosis=diagnosis)


def _first_gap(whole: list[Region], cases: dict[str, list[Region]]) -> list[Flaw]:
    every = [region for parts in cases.values() for region in parts]
    gaps = [gap for part in whole for gap in uncovered(part, every)]
    return [("gap: no case covers", (), gaps[0])] if gaps else []


def _overlaps(cases: dict[str, list[Region]]) -> list[Flaw]:
    """One for each pair of cases that share an interior."""
    found: list[Flaw] = []
    for first, second in combinations(cases, 2):
        meetings = [one.meet(other) for one, other in product(cases[first], cases[second])]
        common = [region for region in meetings if region is not None and region.is_real]
        if common:
            found.append((f"overlap: {first} and {second} share", (first, second), common[0]))
    return found


def _confirm_flaw(reference: Reference, listed: dict[str, Node], inside: tuple[str, ...]) -> None:
    """Test the conditions directly at the flaw's point."""
    holding = {name for name, condition in listed.items() if reference.fraction(condition)}
    agrees = holding >= set(inside) if inside else not holding
    if not agrees:
        raise Undecided("the geometry and a direct test disagree here; please report this")
