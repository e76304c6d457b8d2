"""A printed list of cases: none is empty, no two overlap, and together they cover the region."""

from itertools import combinations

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
    every = [region for parts in cases.values() for region in parts]
    gaps = [("gap: no case covers", (), gap) for part in whole for gap in uncovered(part, every)][:1]
    overlaps = [
        (f"overlap: {first} and {second} share", (first, second), both[0])
        for first, second in combinations(cases, 2)
        if (both := [r for a in cases[first] for b in cases[second] if (r := a.meet(b)) is not None and r.is_real])
    ]
    faults = [f"empty: {', '.join(empty)}"] if (empty := [name for name in cases if not cases[name]]) else []
    points = []
    for fault, inside, region in (gaps + overlaps)[:6]:
        points.append(next(small_points(region, names)))
        reference = Reference(scope.spec, points[-1])
        holding = {name for name, condition in listed.items() if reference.fraction(condition)}
        if not (holding >= set(inside) if inside else not holding):
            raise Undecided("the geometry and a direct test disagree here; please report this")
        faults.append(f"{fault} {point_text(points[-1])}")
    if not faults:
        return Verdict(CONFIRMED, f"the {len(cases)} cases have no gap, no overlap and no empty case")
    if len(gaps + overlaps) > 6:
        faults.append(f"and {len(gaps + overlaps) - 6} more overlaps")
    witness = {name: str(value) for name, value in points[0].items()} if points else None
    return Verdict(
        REFUTED, "the cases do not tile the region", witness=witness, diagnosis=shortened("; ".join(faults), 900)
    )
