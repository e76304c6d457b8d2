"""The exact point at which a rational program's optimality conditions hold.

The numerical optimum only suggests which constraints bind and which factors vanish. Nothing rests on it.
"""

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from math import prod

from casegen._base.errors import LimitError, Undecided
from casegen._core.algebra.algebraic import Algebraic, real_roots
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import Point
from casegen._optimize.by_cases.programs import Program
from casegen._optimize.by_cases.search import Candidate

VALUE = "#value"
_MOST_TERMS = 3000  # of an equation that is used to eliminate: each step multiplies the sizes of the others
_DEPENDENT = 10**8  # a gradient that elimination shrinks so many times is a combination of the earlier ones
_MOST_DENOMINATOR = 1000  # of a parameter that may have any value: a short fraction keeps the algebra small


def is_rational(program: Program) -> bool:
    formulas = (program.objective, *program.inequalities, *program.equalities)
    return all(isinstance(formula, Ratio) and not formula.atom_names for formula in formulas)


def exact_point(candidate: Candidate) -> dict[str, Algebraic] | None:
    """Algebraic numbers for the parameters and VALUE, proved to be feasible and to fit together."""
    program = candidate.program
    assert isinstance(program.objective, Ratio) and candidate.value is not None
    unknowns = {name: Ratio.symbol(name) for name in program.names}
    for last in program.names or [""]:
        with suppress(Undecided, LimitError, ZeroDivisionError):
            root, formulas = _in_one_unknown(_optimality_conditions(candidate), last, candidate.point)
            walls = [root.sign_of(wall.substitute(formulas)) for wall in (*unknowns.values(), *program.inequalities)]
            if -1 not in walls and not any(root.sign_of(e.substitute(formulas)) for e in program.equalities):
                wanted = {**unknowns, **program.solved, VALUE: program.objective}
                return {name: root.value_of(formula.substitute(formulas)) for name, formula in wanted.items()}
    return None


def _optimality_conditions(candidate: Candidate) -> list[Ratio]:
    """One equation per unknown: independent binding constraints, and no slope along what they leave free."""
    program, point = candidate.program, candidate.point
    assert isinstance(program.objective, Ratio)
    zeros = [Ratio.symbol(name) for name in program.names if not point[name]]
    binding = [*zeros, *program.equalities, *candidate.active]
    rows = [{name: f.derivative(name) for name in program.names} for f in (*binding, program.objective)]
    equations = []
    for position, constraint in enumerate(binding):
        sizes = {name: abs(slope.at(point)) * (point[name] or 1) for name, slope in rows[position].items()}
        whole = sum(abs(constraint.derivative(name).at(point)) * (point[name] or 1) for name in program.names)
        if sizes and max(sizes.values()) > whole / _DEPENDENT:
            pivot, row = max(sizes, key=sizes.__getitem__), rows[position]
            equations.append(constraint)
            rows[position + 1 :] = [
                {name: slope - row[name] * other[pivot] / row[pivot] for name, slope in other.items() if name != pivot}
                for other in rows[position + 1 :]
            ]
    for name, slope in rows[-1].items():
        if slope:
            equations.append(slope)
        else:  # along a direction in which nothing changes, any point will do
            equations.append(Ratio.symbol(name) - point[name].limit_denominator(_MOST_DENOMINATOR))
    return equations


def _in_one_unknown(equations: list[Ratio], last: str, near: Point) -> tuple[Algebraic, dict[str, Ratio]]:
    """By elimination: the value of `last` at the solution that is `near`, and the other unknowns as functions of it."""
    system = [_vanishing_factor(equation, near) for equation in equations]
    formulas: dict[str, Ratio] = {}
    while choices := [(e.degree([n]), len(e.num), n, k) for k, e in enumerate(system) for n in e.names - {last}]:
        degree, size, name, position = min(choices)
        pivot, unknown = system.pop(position), Ratio.symbol(name)
        if size > _MOST_TERMS or (degree > 1 and not any(name in other.names for other in system)):
            raise Undecided("the solution is not a function of this unknown")
        if degree == 1:
            solved = {name: unknown - pivot / pivot.derivative(name)}
            formulas = {known: formula.substitute(solved) for known, formula in formulas.items()} | solved
            system = [_vanishing_factor(other.substitute(solved), near) for other in system]
        else:  # a step of Euclid's algorithm lowers the degree
            system = [pivot, *(_vanishing_factor(_remainder(other, pivot, name), near) for other in system)]
    roots = real_roots(system[0] if system else Ratio.symbol(VALUE))
    if not roots or len(formulas) + len(system) != len(near):
        raise Undecided("the optimality conditions have no isolated real solution")
    return min(roots, key=lambda root: abs(root.approximation - near.get(last, 0))), formulas


def _remainder(dividend: Ratio, divisor: Ratio, name: str) -> Ratio:
    """The pseudo-remainder in `name`: it vanishes wherever both do, and has a lower degree than the divisor.

    >>> x = Ratio.symbol("x")
    >>> _remainder(x**3 + 1, x * 2 - 4, "x").constant
    Fraction(72, 1)
    """
    degree = int(divisor.degree([name]))
    while (excess := int(dividend.degree([name])) - degree) >= 0:
        lead, below = dividend.coefficients(name)[degree + excess], divisor.coefficients(name)[degree]
        dividend = dividend * below - divisor * lead * Ratio.symbol(name) ** excess
    return dividend


def _vanishing_factor(equation: Ratio, point: Mapping[str, Fraction]) -> Ratio:
    """The irreducible factor that is nearest to zero at the point, relative to the size of its terms."""

    def residue(factor: Ratio) -> Fraction:
        terms = [c * prod(point[n] ** k for n, k in unit.powers().items()) for c, unit in factor.terms()]
        return abs(sum(terms, Fraction(0))) / (sum(abs(term) for term in terms) or 1)

    factors = [factor for factor, _ in equation.numerator.factors()[1]] if equation else []
    if not factors:
        raise Undecided("the optimality conditions have no isolated solution")
    return min(factors, key=residue)
