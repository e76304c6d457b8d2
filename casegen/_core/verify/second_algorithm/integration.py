"""Means and distributions of random expressions at fixed parameters."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from flint import fmpq, fmpq_poly

from casegen._base.errors import Undecided
from casegen._base.work import spend
from casegen._core.model.spec import Spec, Variable
from casegen._core.syntax.operations import COMPARISONS, CONDITIONS, DRAWS
from casegen._core.syntax.tree import Node, apply, number
from casegen._core.verify.second_algorithm import dependence
from casegen._core.verify.second_algorithm.context import Fixed, ModelAtPoint
from casegen._core.verify.second_algorithm.dependence import Sources, sources, variable_node
from casegen._core.verify.second_algorithm.law import Atom, Law, Stretch, T, occupancy
from casegen._core.verify.second_algorithm.polytope import Polytope
from casegen._core.verify.second_algorithm.smooth import Integrand, Smooth, integrated
from casegen._core.verify.second_algorithm.space import Setting, settings, weighted_cells

_MOST_AXES = 4  # past these, independent parts are taken one at a time
_MOST_INDICES = 2  # the same for discrete variables, whose joint outcomes are all visited
_HIGHEST_RELAXED_DEGREE = 12  # each degree costs one more mean
_MOST_DRAWS = 200  # n draws raise a CDF to the power n, in exact fractions

# The steps of work that one setting is charged: for each node, and once.
_CLIPPING_STEPS = (12, 100)
_EVALUATING_STEPS = (1.5, 10)

_ONE = number(1)


def mean(reference: ModelAtPoint, node: Node, fixed: Fixed) -> fmpq:
    """The mean over the variables that are not `fixed`."""
    spec, known = reference.spec, _known(fixed)
    if not sources(spec, node) - known and not any(part.op in DRAWS for part in node.walk(random_only=True)):
        return reference.value(node, fixed)
    if node.op == "add":
        return sum((reference.mean(term, fixed) for term in node.args), fmpq(0))
    groups = dependence.independent_groups(spec, dependence.factors(node), known)
    if len(groups) > 1:
        return reference.product([dependence.joined("mul", group) for group in groups], fixed)
    if _is_worth_expanding(spec, node, known) and (expanded := dependence.distributed(node)):
        return reference.mean(expanded, fixed)
    try:
        return _clipped_mean(reference, node, fixed)
    except Undecided:
        other = dependence.equivalent(spec, node)
        if other is None:
            raise
    other_spec, other_node = other
    if other_spec is spec:
        return reference.mean(other_node, fixed)
    with reference.with_spec(other_spec) as second:
        return second.mean(other_node, fixed)


def _known(fixed: Fixed) -> Sources:
    return frozenset(node.value for node in fixed)


def _loose(spec: Spec, found: Sources) -> list[Variable]:
    return [variable for name, variable in spec.variables.items() if name in found]


def _has_many_variables(spec: Spec, found: Sources) -> bool:
    indices = sum(variable.discrete for variable in _loose(spec, found))
    return indices > _MOST_INDICES or len(found) - indices > _MOST_AXES


def _is_worth_expanding(spec: Spec, node: Node, known: Sources) -> bool:
    """Whether it pays to multiply a product out, in the hope that its terms fall into independent factors."""
    if node.op == "if":
        return False
    found = sources(spec, node) - known
    return _has_many_variables(spec, found) or any(variable.mean for variable in _loose(spec, found))


def _clipped_mean(reference: ModelAtPoint, node: Node, fixed: Fixed) -> fmpq:
    for variable in _loose(reference.spec, sources(reference.spec, node) - _known(fixed)):
        if variable.kind == "relaxed_integers" and not variable.earlier:
            low, high = reference.range_of(variable)
            if (high - low).q != 1 or high < low:
                return _relaxed_mean(reference, node, fixed, variable)
    total = fmpq(0)
    for cell, value, weight in _pieces(reference, node, _ONE, fixed, may_be_part=True):
        integrand = value * weight
        reference.exact &= not isinstance(integrand, Smooth)
        total += integrated(cell, integrand) if cell else integrand
    return total


def _relaxed_mean(reference: ModelAtPoint, node: Node, fixed: Fixed, variable: Variable) -> fmpq:
    """The mean of a polynomial over the first k values is a polynomial in k, found by Newton's interpolation."""
    low, high = reference.range_of(variable)
    total, polynomial, vanishing = fmpq(0), fmpq_poly([]), fmpq_poly([1])
    # A degree d needs d + 1 points, and one more shows whether the degree is higher.
    for count in range(1, _HIGHEST_RELAXED_DEGREE + 3):
        total += reference.mean(node, fixed | {variable_node(variable.name): low + count - 1})
        polynomial += vanishing * ((total / count - polynomial(count)) / vanishing(count))
        vanishing *= T - count
    if polynomial.degree() > _HIGHEST_RELAXED_DEGREE:
        raise Undecided("a sum with bounds that are not whole is not of a polynomial of low degree")
    return polynomial(high - low + 1)


def law(reference: ModelAtPoint, node: Node, fixed: Fixed, weight: Node = _ONE) -> Law:
    """The distribution of `node`. With a `weight`, the "CDF" at t is E(weight; node <= t)."""
    if node.op in DRAWS and weight == _ONE:
        unfixed = sources(reference.spec, node) - _known(fixed)
        if not _loose(reference.spec, unfixed):
            return _law_of_draws(reference, node, fixed)
    atoms: list[Atom] = []
    densities: list[Stretch] = []
    for cell, value, density in _pieces(reference, node, weight, fixed, may_be_part=False):
        if cell is None:
            atoms.append((value, density))
        elif isinstance(density, Smooth):
            raise Undecided("the distribution of a time is not piecewise polynomial")
        elif isinstance(value, Smooth):
            densities += _law_of_root(reference, cell, value, density)
        elif value.is_constant():
            atoms.append((value.leading_coefficient(), cell.integral(density)))
        elif value.total_degree() == 1:
            densities += cell.profile(density, value)
        else:
            raise Undecided("a time is not piecewise linear in the variables")
    return Law.of(densities, atoms)


def _law_of_draws(reference: ModelAtPoint, node: Node, fixed: Fixed) -> Law:
    """n draws all stay within t with probability F(t)^n, and all exceed it with (1 - F(t))^n."""
    count = reference.value(node.args[0])
    if count.q != 1 or not 1 <= count <= _MOST_DRAWS:
        raise Undecided(f"the second algorithm takes a whole number of draws, up to {_MOST_DRAWS}")
    held, draws = sources(reference.spec, node), int(count)
    one = reference.law(node.args[1], {part: value for part, value in fixed.items() if part.value in held})
    spend(len(one.breaks) * draws**2 * (draws if node.op == "distinct" else 1))
    if node.op == "distinct":
        return occupancy((mass for _, mass in one.atoms), draws)
    if node.op == "largest":
        return one.mapped(lambda cdf: cdf**draws)
    return one.mapped(lambda cdf: 1 - (1 - cdf) ** draws)


def _law_of_root(reference: ModelAtPoint, cell: Polytope, time: Smooth, weight: Any) -> Iterator[Stretch]:
    """Where the time is shift + scale*sqrt(d), the distance d is a polynomial in it: change the variable."""
    roots = [curves for curves in time.terms if curves]
    curve = roots[0][0] if len(roots) == 1 and len(roots[0]) == 1 else None
    half = fmpq(1, 2)
    is_plain = all(polynomial.is_constant() for polynomial in time.terms.values())
    if not (curve and is_plain and curve.exponent == half and curve.inner == T):
        raise Undecided("a time is neither linear in the variables, nor the root of something linear")
    scale = time.terms[roots[0]].leading_coefficient()
    shift = time.terms[()].leading_coefficient() if () in time.terms else fmpq(0)
    distance = ((T - shift) / scale) ** 2
    for *ends, density in cell.profile(weight, curve.form):
        low, high = sorted(shift + scale * reference.power(end, half) for end in ends)
        yield low, high, density(distance) * distance.derivative() * (1 if scale > 0 else -1)


def _pieces(
    reference: ModelAtPoint, node: Node, weight: Node, fixed: Fixed, may_be_part: bool
) -> Iterator[tuple[Polytope | None, Integrand, Integrand]]:
    """Cells, each with the value of `node` and the density times `weight`. With no cell, a value and its mass."""
    spec = reference.spec
    if _has_many_variables(spec, sources(spec, node) - _known(fixed)):
        node = dependence.paired(spec, node)
    whole = apply("add", node, weight)
    shared = _shared_indices(spec, whole, _known(fixed))
    for start in settings(reference, shared, (), (fixed, (), fmpq(1))):
        laws = dict(_parts_with_laws(reference, whole, whole, start[0], None if may_be_part else node))
        taken = _known(start[0]).union(*(sources(spec, part) for part in laws))
        others = _loose(spec, sources(spec, whole) - taken)
        for setting in settings(reference, others, list(laws.items()), start):
            yield from _pieces_of(reference, node, weight, setting)


def _pieces_of(
    reference: ModelAtPoint, node: Node, weight: Node, setting: Setting
) -> Iterator[tuple[Polytope | None, Integrand, Integrand]]:
    fixed, axes, mass = setting
    for_each_node, once = _CLIPPING_STEPS if axes else _EVALUATING_STEPS
    spend((node.size + weight.size) * for_each_node + once)
    if not axes:
        yield None, reference.value(node, fixed), mass * reference.value(weight, fixed)
        return
    clipper, cells = weighted_cells(reference, setting)
    for box, density in cells:
        for part, factor in clipper.pieces(weight, box):
            yield from ((cell, value, density * factor) for cell, value in clipper.pieces(node, part))


@lru_cache(maxsize=5000)
def _shared_indices(spec: Spec, node: Node, known: Sources) -> list[Variable]:
    """The discrete variables that draws hold fixed. They are enumerated first, as those draws' laws depend on them."""
    shared = {name for part in node.walk(random_only=True) if part.op in DRAWS for name in part.free} & node.free
    variables = [variable for variable in spec.with_earlier(shared) if variable.name not in known]
    return variables if all(variable.discrete for variable in variables) else []


def _parts_with_laws(
    reference: ModelAtPoint, whole: Node, node: Node, fixed: Fixed, itself: Node | None
) -> Iterator[tuple[Node, Law]]:
    """The outermost parts of `node` that can be one axis each, because their variables occur nowhere else."""
    candidates = _separable_parts(reference.spec, whole, _known(fixed))
    pending = [node] if candidates else []
    seen = set()
    while pending:
        part = pending.pop()
        if part in seen or not part.random:
            continue
        seen.add(part)
        if part in candidates and part != itself:
            with suppress(Undecided):
                yield part, reference.law(part, fixed)
                continue
        if part.op not in DRAWS and part.op != "given":
            pending += part.args


@lru_cache(maxsize=5000)
def _separable_parts(spec: Spec, whole: Node, known: Sources) -> frozenset[Node]:
    """Draws and roots must be axes. A time that is ranked or compared is one so that its law is found only once."""
    parts = list(whole.walk(random_only=True))[1:]
    needed = {part for part in parts if part.op in (*DRAWS, "move") or _is_root(part)}
    if _has_many_variables(spec, sources(spec, whole) - known):
        useful = {part for part in parts if part.op not in CONDITIONS and part != whole.args[0]}
    else:
        useful = _ranked_or_compared(parts)
    wanted = needed | {part for part in useful if len(sources(spec, part) - known) > 1}

    def is_separable(part: Node) -> bool:
        if (sources(spec, part) - known) & sources(spec, whole, part):
            return False
        return not (part.op in DRAWS and part.free - known)

    return frozenset(filter(is_separable, wanted))


def _ranked_or_compared(parts: list[Node]) -> set[Node]:
    """The times that a demand ranks, and the sides of each comparison with something that is not random."""
    found = {part.args[0] for part in parts if part.op == "demand"}
    for part in parts:
        if part.op in COMPARISONS and not all(arg.random for arg in part.args):
            found.update(part.args)
    return found


def _is_root(node: Node) -> bool:
    return node.op == "pow" and node.args[1].op == "num" and node.args[1].value * 2 == 1
