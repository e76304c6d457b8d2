"""Inequalities, monotony and convexity: proved where they are polynomial, and otherwise only searched."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, islice, permutations
from math import prod

from casegen._base.errors import CasegenError, LimitError, NoTable, Undecided
from casegen._base.work import for_a_proof
from casegen._check.claims.digits import differ, value_text
from casegen._check.claims.scope import Scope
from casegen._check.claims.verdict import CONFIRMED, REFUTED, UNDECIDED, Verdict
from casegen._check.deciding.pieces import (
    ClaimedPiece,
    are_whole,
    completed,
    free_parameters,
    pieces_of,
    small_points,
    whole_numbers,
)
from casegen._check.deciding.second_route import require_second_route
from casegen._core.algebra.formula import UNDEFINED, Formula, as_ratio, free_names, negate
from casegen._core.algebra.powers import Form, Normaliser
from casegen._core.algebra.ratio import ZERO, Ratio
from casegen._core.algebra.values.evaluator import Point, Value, value_at
from casegen._core.polyhedra.curved.decomposition import positive_point
from casegen._core.polyhedra.curved.solver import Solver
from casegen._core.syntax.operations import COMPARISONS
from casegen._core.syntax.tree import Node, subtract
from casegen._core.table.values import parameter_name

SHAPES = ("increasing", "decreasing", "convex", "concave")
_DECOMPOSING_FRACTION = 0.02  # of the work that the limit on seconds stands for
_NUMERICAL_POINTS = 12  # of each piece: few, as a numerical value is slow
_SAMPLED_POINTS = 36  # of each piece, before a proof is tried: all that `small_points` has if no size is whole
_MOST_AXES = 4  # of one shape, as a determinant in n of them has n! terms; a message says "four"
_EXACT_ZERO = Value(Fraction(0), True)


@dataclass(frozen=True)
class _Demand:
    """`margin` is not negative (or is positive, if `is_strict`) in the piece, or only `on` one of its walls."""

    what: str
    margin: Formula
    piece: ClaimedPiece
    is_strict: bool = False
    on: Ratio | None = None
    beside: tuple[Ratio, ...] = ()  # the walls of the piece on the other side
    node: Node | None = None


def check_inequality(scope: Scope) -> Verdict:
    """A claim with `holds`, or with one of the SHAPES."""
    if "holds" in scope.claim:
        return check_condition(scope, scope.when, scope.condition([scope.claim.text("holds")]))
    return _verdict_on_demands(scope, scope.when, scope.quantity, list(_shape_demands(scope)))


def check_condition(scope: Scope, when: Node, condition: Node) -> Verdict:
    """That the comparisons of `condition` hold wherever `when` does."""
    try:
        demands = list(_comparisons(scope, when, condition))
    except NoTable:
        return _verdict_by_search(scope, when, condition)
    return _verdict_on_demands(scope, when, condition, demands)


def proof_or_counterexample(margin: Formula, piece: ClaimedPiece, names: list[str]) -> Point | bool:
    """True if `margin` >= 0 is proved in the piece, False if that is left open, or else a point where it may fail.

    The caller can do without a proof, so z3 is not asked: nothing but the clock is sure to stop it.
    """
    try:
        found = _by_decomposition(as_ratio(margin), piece.region.inequalities(), names)
    except (Undecided, LimitError):
        return False
    return True if found is None else found


def _verdict_by_search(scope: Scope, when: Node, condition: Node) -> Verdict:
    """For results that have only numerical values."""
    names, wholes = free_parameters(scope, when, condition), whole_numbers(scope, when, condition)
    margins = [subtract(part.args[1], part.args[0]) for part in _conjuncts(condition)]
    for piece in pieces_of(scope, when, underived=[condition]):
        for point in islice(small_points(piece.region, names, wholes), _NUMERICAL_POINTS):
            full, _ = completed(scope, point)
            for margin in margins:
                value = scope.system.value_of(margin, full, "the claim")
                if value is not None and value.number < 0 and differ(value, _EXACT_ZERO):
                    require_second_route(scope.spec, margin, full, value)
                    return failure_at(full, f"the larger side less the smaller is {value_text(value)}")
    return Verdict(UNDECIDED, "no counterexample at the points searched, but numerical values prove nothing")


def failure_at(point: Point, diagnosis: str) -> Verdict:
    witness = {name: str(value) for name, value in point.items()}
    return Verdict(REFUTED, "it fails at the witness", witness=witness, diagnosis=diagnosis)


def _verdict_on_demands(scope: Scope, when: Node, subject: Node, demands: list[_Demand]) -> Verdict:
    """Refuted if one fails at a point, confirmed if all are proved, and otherwise undecided."""
    nodes = [when, subject]
    if not demands:
        raise Undecided("its region has no interior in which the quantity is defined")
    names, wholes = free_parameters(scope, *nodes), whole_numbers(scope, *nodes)
    is_open, unproved = False, []
    # Every piece is sampled first, as a proof in one piece may take all the time that the claim has.
    for demand in demands:
        if _is_evident(demand):
            continue
        point = _sampled_counterexample(demand, names, wholes)
        if point is None:
            unproved.append(demand)
            continue
        if (verdict := _refutation(scope, when, demand, point)) is not None:
            return verdict
        is_open = True
    for demand in unproved:
        try:
            point = _counterexample(demand, names)
        except Undecided:
            is_open = True
            continue
        if point is None:
            continue
        if (verdict := _refutation(scope, when, demand, point)) is not None:
            return verdict
        is_open = True
    if is_open:
        return Verdict(
            UNDECIDED, "no counterexample at the points searched, but it is not polynomial or too hard to prove"
        )
    return Verdict(CONFIRMED, "proved on all of its region")


def _conjuncts(condition: Node) -> list[Node]:
    comparisons = condition.operands("and")
    if any(part.op not in COMPARISONS for part in comparisons):
        raise CasegenError("'holds' takes comparisons joined by 'and'; put the rest under 'when'")
    return comparisons


def _comparisons(scope: Scope, when: Node, condition: Node) -> Iterator[_Demand]:
    for part in _conjuncts(condition):
        margin = subtract(part.args[1], part.args[0])
        for piece in pieces_of(scope, when, margin):
            if piece.values[0] != UNDEFINED:
                yield _Demand("the larger side less the smaller", piece.values[0], piece, part.op == "lt", node=margin)


def _shape_demands(scope: Scope) -> Iterator[_Demand]:
    pieces = [piece for piece in pieces_of(scope, scope.when, scope.quantity) if piece.values[0] != UNDEFINED]
    for shape in (shape for shape in SHAPES if shape in scope.claim):
        axes = [parameter_name(name, scope.parameters, shape) for name in scope.claim.texts(shape)]
        if not 0 < len(axes) <= _MOST_AXES or set(axes) & scope.substitutions.keys():
            raise CasegenError(f"'{shape}' takes one to four parameters that 'at' does not fix")
        is_upward, is_curvature = shape in ("increasing", "convex"), shape in ("convex", "concave")
        signed = [piece.values[0] if is_upward else negate(piece.values[0]) for piece in pieces]
        forms = [Normaliser(piece.sign).form(value) for piece, value in zip(pieces, signed, strict=True)]
        for piece, form in zip(pieces, forms, strict=True):
            margins = _principal_minors(form, axes) if is_curvature else [form.derivative(axis) for axis in axes]
            what = f"the {'curvature' if is_curvature else 'slope'}, signed so that {shape} is positive,"
            yield from (_Demand(what, margin.formula(), piece) for margin in margins)
        for (one, first), (other, second) in combinations(zip(pieces, forms, strict=True), 2):
            yield from _across_walls(one, other, first - second, axes, is_curvature)


def _principal_minors(form: Form, axes: list[str]) -> Iterator[Form]:
    """Those of the Hessian. It is positive semidefinite just if none is negative (Sylvester's criterion)."""
    hessian = {(a, b): form.derivative(a).derivative(b) for a in axes for b in axes}
    for size in range(1, len(axes) + 1):
        for chosen in combinations(axes, size):
            yield _determinant(hessian, chosen)


def _determinant(matrix: dict[tuple[str, str], Form], axes: tuple[str, ...]) -> Form:
    """Leibniz's formula: the sum over all permutations p of sign(p) times the product of matrix[a, p(a)]."""
    total = Form.of(ZERO)
    for order in permutations(axes):
        swaps = sum(axes.index(a) > axes.index(b) for a, b in combinations(order, 2))
        sign = Form.of(Ratio.of((-1) ** swaps))
        entries = [matrix[pair] for pair in zip(axes, order, strict=True)]
        total += prod(entries, start=sign)
    return total


def _across_walls(
    one: ClaimedPiece, other: ClaimedPiece, step: Form, axes: list[str], is_curvature: bool
) -> Iterator[_Demand]:
    """`step` is the formula in `one` less that in `other`. A jump or a kink there must go the right way."""
    beside = other.region.inequalities()
    for wall in one.region.inequalities():
        if -wall in beside and free_names(wall) & set(axes):
            slopes = [Normaliser(one.sign).form(wall).derivative(axis) for axis in axes]
            kinks = [step.derivative(axis) * slope for axis, slope in zip(axes, slopes, strict=True)]
            margins = [step, Form.of(ZERO) - step, *kinks] if is_curvature else [step * slope for slope in slopes]
            for margin in margins:
                yield _Demand("the jump or kink at a wall", margin.formula(), one, on=wall, beside=tuple(beside))


def _is_evident(demand: _Demand) -> bool:
    margin, region = demand.margin, demand.piece.region
    is_linear = isinstance(margin, Ratio) and not margin.atom_names and margin.is_linear
    return is_linear and not demand.is_strict and region.side(region.wall(as_ratio(margin))) > 0


def _sampled_counterexample(demand: _Demand, names: list[str], wholes: list[Ratio]) -> Point | None:
    if demand.on is not None:  # the points are strictly inside, so none is on the wall
        return None
    for point in islice(small_points(demand.piece.region, names, wholes), _SAMPLED_POINTS):
        if _is_broken(demand, value_at(demand.margin, point)):
            return point
    return None


def _is_broken(demand: _Demand, value: Value | None) -> bool:
    if value is None:
        return False
    return (value.number < 0 and differ(value, _EXACT_ZERO)) or (demand.is_strict and value == _EXACT_ZERO)


def _counterexample(demand: _Demand, names: list[str]) -> Point | None:
    """None if it is proved that there is none. Raises Undecided."""
    margin, walls = as_ratio(demand.margin), demand.piece.region.inequalities()
    if not margin and not demand.is_strict:
        return None
    solver = Solver()
    if demand.on is not None:
        inside = [solver.positive(wall, wall not in (demand.on, -demand.on)) for wall in (*walls, *demand.beside)]
    elif demand.is_strict:  # a tie may lie on a wall, unless the claim itself leaves that wall out
        inside = [solver.positive(wall, wall in demand.piece.open_walls) for wall in walls]
    else:
        inside = [solver.positive(wall) for wall in walls]
        with suppress(Undecided, LimitError):
            return _by_decomposition(margin, walls, names)
    return solver.example([*inside, solver.positive(-margin, not demand.is_strict)], names)


def _by_decomposition(margin: Ratio, walls: Sequence[Ratio], names: list[str]) -> Point | None:
    """A point inside the walls at which the margin is negative, or None if there is none. Raises Undecided."""
    if any(expression.atom_names for expression in (margin, *walls)):
        raise Undecided("undecided: these conditions are not polynomial in the parameters")
    found = positive_point([*walls, -margin], allowance=for_a_proof(_DECOMPOSING_FRACTION))
    return None if found is None else dict.fromkeys(names, Fraction(1)) | dict(found)


def _refutation(scope: Scope, when: Node, demand: _Demand, point: Point) -> Verdict | None:
    """None if the solver's point does not stand up: it may have been rounded, or not be whole where it must."""
    value, (full, is_exact) = value_at(demand.margin, point), completed(scope, point)
    wholes = whole_numbers(scope, demand.node or scope.quantity)
    if value is None or not _is_broken(demand, value) or not are_whole(wholes, point):
        return None
    if demand.node is not None:
        if (holds := scope.system.engine.evaluate(when, full)) is None or not holds.number:
            return None
        require_second_route(scope.spec, demand.node, full, replace(value, exact=value.exact and is_exact))
    return failure_at(full if is_exact else point, f"{demand.what} is {value_text(value)}")
