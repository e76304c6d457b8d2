"""What the exact engine can do for the numerical route. Each function gives None where it cannot."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from casegen._base import limits
from casegen._base.errors import CasegenError
from casegen._core.algebra.formula import BINDERS, Formula, atoms_of, parts
from casegen._core.algebra.ratio import Ratio
from casegen._core.engine.engine import Derivation, Engine
from casegen._core.model.spec import Requirement, Spec, Variable
from casegen._core.numerical.effort import Estimate
from casegen._core.numerical.workspace import Workspace, indicator, product, substituted
from casegen._core.syntax.operations import CONDITIONS, KINKS
from casegen._core.syntax.tree import Node, apply, name, number, subtract

Found = TypeVar("Found")
Piece = tuple[Fraction, Fraction, list[Fraction]]  # a start, an end, and a polynomial in the position between them

_TIME = "#time"
_LINEAR = {"var", "add", "neg", "max", "min", "abs", "if", "move", *CONDITIONS}

# The engine's time grows quickly with the variables and the kinks. Higher limits give more exact answers, later.
_MOST_VARIABLES = 10
_MOST_SIZE, _MOST_ROUGH_SIZE = 40, 6  # variables times kinks
_ROUNDING = 1e-15  # relative; covers the conversion of an exact value to a float


def is_small(space: Workspace, node: Node) -> bool:
    """Whether the engine is likely to answer within a second or so. It is judged by size, to be repeatable."""
    names = {each.name for each in space.spec.variables_in(node)} | set(node.leaves("var"))
    if not names.isdisjoint(space.outcomes):
        return False
    roots = [node, *(part for each in space.spec.variables_in(node) for part in each.parts)]
    if any(part.op in ("table", "undefined") for root in roots for part in root.walk()):
        return False
    kinks = sum(map(_kinks_of, node.walk()))
    most_size = _MOST_ROUGH_SIZE if space.effort.is_rough else _MOST_SIZE
    return len(names) * kinks <= most_size and len(names) <= _MOST_VARIABLES


def _kinks_of(node: Node) -> int:
    """Those of its own operation, without those in its arguments."""
    if node.op == "move":
        return 1
    return max(len(node.args) - 1, 1) if node.op in KINKS else 0


def is_piecewise_linear(node: Node) -> bool:
    """Whether it is piecewise linear, apart from any `move`. The engine may then find a piecewise polynomial law."""

    def is_linear(part: Node) -> bool:
        if part.op == "mul":
            return sum(arg.random for arg in part.args) == 1
        return not part.args[1].random if part.op == "div" else part.op in _LINEAR

    return all(map(is_linear, node.walk(random_only=True)))


def exact_mean(space: Workspace, node: Node) -> Estimate | None:
    if not is_small(space, node):
        return None
    value = _attempt(lambda: Engine(_spec_for(space, node)).evaluate(apply("E", node), space.counts))
    if value is None:
        return None
    return Estimate(float(value.number), float(value.error) + abs(float(value.number)) * _ROUNDING)


def exact_cdf(space: Workspace, time: Node, origin: Fraction) -> list[Piece] | None:
    """The pieces of a CDF that is piecewise polynomial, in order. `origin` is below every time."""
    if not (is_small(space, time) and is_piecewise_linear(time)):
        return None
    spec = replace(_spec_for(space, time), parameters={_TIME: ""})
    within = apply("le", time, apply("add", name(_TIME), number(origin)) if origin else name(_TIME))
    derivation = _attempt(lambda: Engine(spec).derive(apply("P", within)))
    if derivation is None:
        return None
    pieces = []
    for region, (cdf,) in derivation.cells:
        walls = region.inequalities()
        is_polynomial = isinstance(cdf, Ratio) and cdf.names <= {_TIME} and cdf.den.is_one()
        if not (is_polynomial and all(wall.is_linear and wall.names == {_TIME} for wall in walls)):
            return None
        roots = [_root_and_slope(wall) for wall in walls]
        start = max((root for root, slope in roots if slope > 0), default=Fraction(0))
        end = min((root for root, slope in roots if slope < 0), default=start)
        terms = cdf.substitute({_TIME: Ratio.symbol(_TIME) * (end - start) + start}).coefficients(_TIME)
        if terms:
            coefficients = [terms[k].constant if k in terms else Fraction(0) for k in range(max(terms) + 1)]
            pieces.append((start + origin, end + origin, coefficients))
    return sorted(pieces)


def _root_and_slope(wall: Ratio) -> tuple[Fraction, Fraction]:
    slope = wall.derivative(_TIME).at({})
    return -wall.at({_TIME: Fraction(0)}) / slope, slope


def exact_given(space: Workspace, body: Node, held: Sequence[str]) -> Node | None:
    """E(body | held) as a tree in the held variables: the engine takes each as a parameter, from its lower bound."""
    laws = [space.spec.variables.get(each) for each in held]
    bounds = [law.bounds for law in laws if law and _has_fixed_interval(law)]
    if len(bounds) < len(held) or not is_small(space, body):
        return None
    forth, back, ranges = {}, {}, []
    for each, (low, high) in zip(held, bounds, strict=True):
        forth[each] = apply("add", low, name(each))
        back[each] = subtract(Node("var", value=each), low)
        ranges.append(apply("le", forth[each], high))
    spec = _spec_given(space, body, forth, ranges)
    inner = substituted(body, forth)
    is_chance = inner.op == "if" and inner == indicator(inner.args[0])
    mean = apply("P", inner.args[0]) if is_chance else apply("E", inner)
    derivation = _attempt(lambda: Engine(spec).derive(mean))
    if derivation is None:
        return None
    tree = _chain(derivation, back)
    return None if any(part.op in BINDERS for part in tree.walk()) else tree


def _has_fixed_interval(variable: Variable) -> bool:
    return bool(variable.upper) and not variable.discrete and not variable.earlier


def _spec_given(space: Workspace, body: Node, held: dict[str, Node], ranges: list[Node]) -> Spec:
    """Each `held` variable is replaced by its tree in a parameter of the same name, and the `ranges` are assumed."""
    drawn = (each for each in space.spec.variables_in(body) if each.name not in held)
    variables = {each.name: each.with_parts(lambda part: substituted(part, held)) for each in drawn}
    return replace(
        space.spec,
        parameters=dict.fromkeys(held, ""),
        variables=variables,
        assumptions=[Requirement(condition, "", "") for condition in ranges],
    )


def _spec_for(space: Workspace, node: Node) -> Spec:
    return replace(space.spec, variables={each.name: each for each in space.spec.variables_in(node)})


def _attempt(work: Callable[[], Found]) -> Found | None:
    try:
        return work()
    except CasegenError:
        limits.check_time()
        return None


def _chain(derivation: Derivation, values: dict[str, Node]) -> Node:
    """The cases as one chain of ifs. Each test leaves out the walls that all the cases share."""
    shared = set.intersection(*(set(region.inequalities()) for region, _ in derivation.cells))
    (_, (last,)), *others = derivation.cells
    chain = _tree(last, values)
    for region, (formula,) in others:
        walls = sorted(set(region.inequalities()) - shared, key=repr)
        tests = [apply("le", *(_tree(side, values) for side in wall.sides())) for wall in walls]
        chain = apply("if", apply("and", *tests), _tree(formula, values), chain)
    return chain


def _tree(formula: Formula, values: dict[str, Node]) -> Node:
    """An engine's formula as an expression tree, with the `values` in the place of its parameters."""
    if isinstance(formula, Node):
        args = () if formula.op in BINDERS else tuple(_tree(part, values) for part in parts(formula))
        return Node(formula.op, args)
    if not formula.den.is_one():
        return apply("div", _tree(formula.numerator, values), _tree(formula.denominator, values))
    if formula.constant is not None:
        return number(formula.constant)
    first = min(formula.names)
    atoms = atoms_of(formula)
    argument = _tree(atoms[first], values) if first in atoms else values[first]
    coefficients = formula.coefficients(first)
    tree = _tree(coefficients[max(coefficients)], values)
    for power in range(max(coefficients) - 1, -1, -1):  # Horner's rule
        tree = argument if tree == number(1) else product([tree, argument])
        tree = apply("add", tree, _tree(coefficients[power], values)) if power in coefficients else tree
    return tree
