"""Prove that no feasible point of a rational program has a value below an algebraic number.

The feasible set is split into its interior and its faces. Each is an open set in fewer unknowns, once the
equations that define it are solved.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from flint import fmpz_poly

from casegen._base.errors import Undecided
from casegen._base.work import Allowance
from casegen._core.algebra.algebraic import Algebraic, enclosure, real_roots, univariate
from casegen._core.algebra.ratio import ZERO, Ratio
from casegen._core.algebra.values.evaluator import Point
from casegen._core.polyhedra.curved.decomposition import positive_point, projection
from casegen._optimize.by_cases.exact import VALUE
from casegen._optimize.by_cases.programs import Program

Face = tuple[dict[str, Ratio], list[Ratio], list[Ratio]]  # each parameter and VALUE; what is > 0; what is still = 0

# Bits of the fractions that stand for an algebraic bound. Short ones keep the decomposition small.
_FIRST_BITS = 12  # for a quick test, which clears a face whose values are all well above the bound
_FINER_BITS = (24, 60, 150)  # tried in turn, until no other critical value lies between the fractions


def point_below(program: Program, bound: Algebraic, allowance: Allowance) -> Point | None:
    """A feasible point with a value below `bound`, or None if there is none. Raises Undecided."""
    assert isinstance(program.objective, Ratio)
    unknowns = {name: Ratio.symbol(name) for name in program.names}
    walls = list(dict.fromkeys([*unknowns.values(), *program.inequalities]))
    for formulas, positive, zero in _faces(unknowns | {VALUE: program.objective}, [], walls, [*program.equalities]):
        found = _below_on_face(formulas[VALUE], positive, zero, bound, allowance)
        if found is not None:
            point = dict.fromkeys(program.names, Fraction(1)) | dict(found)
            return {name: formulas[name].at(point) for name in program.names}
    return None


def _faces(formulas: dict[str, Ratio], positive: list[Ratio], walls: list[Ratio], zero: list[Ratio]) -> Iterator[Face]:
    """Each of the `walls` is positive or zero. A face on which the objective has a pole has no values."""
    if _is_surely_empty(positive, zero):
        return
    for equation in filter(None, zero):
        factors = [factor for factor, _ in equation.numerator.factors()[1]]
        rest = [other for other in zero if other is not equation]
        if len(factors) > 1 or factors[0].num.total_degree() < equation.num.total_degree():
            for factor in factors:
                yield from _faces(formulas, positive, walls, [factor, *rest])
            return
        if (solved := _linear_solution(equation, positive)) is not None:
            try:
                lists = [[e.substitute(solved) for e in group] for group in (positive, walls, rest)]
                formulas = {name: formula.substitute(solved) for name, formula in formulas.items()}
            except ZeroDivisionError:
                if any(not e.denominator.substitute(solved) for e in (*positive, *walls, *rest)):
                    raise Undecided("undecided: a constraint has a pole on a wall") from None
                return
            yield from _faces(formulas, *lists)
            return
    if not walls:
        yield formulas, positive, list(filter(None, zero))
        return
    yield from _faces(formulas, [*positive, walls[0]], walls[1:], zero)
    yield from _faces(formulas, positive, walls[1:], [*zero, walls[0]])


def _is_surely_empty(positive: list[Ratio], zero: list[Ratio]) -> bool:
    if any(not expression or _is_one_signed(expression, -1) for expression in positive):
        return True
    return any(_is_never_zero(expression, positive) for expression in zero)


def _is_one_signed(expression: Ratio, sign: int) -> bool:
    """Whether every term has this sign, so that the whole has it too for non-negative unknowns."""
    return bool(expression) and all(c * sign > 0 for c in expression.num.coeffs()) and len(expression.den) == 1


def _is_never_zero(expression: Ratio, positive: list[Ratio]) -> bool:
    """Its terms have one sign, and one of them has only unknowns that are `positive`."""
    if not (_is_one_signed(expression, 1) or _is_one_signed(expression, -1)):
        return False
    return any(all(Ratio.symbol(name) in positive for name in term.names) for _, term in expression.numerator.terms())


def _linear_solution(equation: Ratio, positive: list[Ratio]) -> dict[str, Ratio] | None:
    """The equation solved for an unknown whose coefficient is surely not zero."""
    polynomial = equation.numerator
    for name in sorted(polynomial.names, key=lambda name: (len(polynomial.derivative(name).num), name)):
        slope = polynomial.derivative(name)
        if name not in slope.names and _is_never_zero(slope, positive):
            return {name: Ratio.symbol(name) - polynomial / slope}
    return None


def _fractions_around(bound: Algebraic, bits: int) -> tuple[Fraction, Fraction]:
    """Short fractions on either side of the bound."""
    step = Fraction(2) ** (abs(bound.high.numerator).bit_length() - bound.high.denominator.bit_length() - bits)
    return (bound.low // step - 1) * step, (bound.high // step + 1) * step


def _below_on_face(
    objective: Ratio, positive: list[Ratio], zero: list[Ratio], bound: Algebraic, allowance: Allowance
) -> Point | None:
    """A face is an open set, a few corner points, or an open part of one smooth surface."""
    if not zero:
        return _below_inside(objective, positive, None, bound, allowance)
    names = set().union(*(expression.names for expression in (objective, *positive, *zero)))
    if len(names) == 1:
        return _below_at_corner(objective, positive, zero, bound)
    surface = next((equation.numerator for equation in zero if _is_smooth(equation.numerator)), None)
    found = None if surface is None else _below_inside(objective, positive, surface, bound, allowance)
    if surface is None or (found is not None and len(zero) > 1):
        raise Undecided("undecided: the constraints make a face that cannot be searched exactly")
    return found


def _is_smooth(surface: Ratio) -> bool:
    """Whether the gradient is surely not zero on it, as a slope along an axis or along the ray shows."""
    slopes = [surface.derivative(name) for name in surface.names]
    radial = sum((Ratio.symbol(name) * slope for name, slope in zip(surface.names, slopes, strict=True)), ZERO)
    slopes += [radial - surface * k for k in range(int(surface.degree(surface.names)) + 1)]
    return any(_is_one_signed(slope, sign) for slope in slopes for sign in (1, -1))


def _below_inside(
    objective: Ratio, positive: list[Ratio], surface: Ratio | None, bound: Algebraic, allowance: Allowance
) -> Point | None:
    """By cylindrical algebraic decomposition (Collins, 1975).

    A point on the surface, with objective < bound, where all are positive.
    """
    if bound.low == bound.high:
        return positive_point([*positive, bound.low - objective], surface, allowance)
    if positive_point([*positive, _fractions_around(bound, _FIRST_BITS)[1] - objective], surface, allowance) is None:
        return None
    # The answer changes only at a root of the projection, so a fraction past the last such root stands for the bound.
    level = Ratio.symbol(VALUE) * (1 if bound.low > 0 else -1)
    _, polynomials = projection([*positive, level - objective], surface, VALUE)
    walls = [univariate(polynomial.substitute({VALUE: level})) for polynomial in polynomials]
    own = fmpz_poly(list(bound.coefficients))
    for bits in _FINER_BITS:
        low, high = _fractions_around(bound, bits)
        if all(_has_no_root(own.derivative() if wall in (own, -own) else wall, low, high) for wall in walls):
            return positive_point([*positive, low - objective], surface, allowance)
    raise Undecided("undecided: two critical values are too close to tell apart")


def _has_no_root(polynomial: fmpz_poly, low: Fraction, high: Fraction) -> bool:
    least, greatest = enclosure(polynomial, low, high)
    return least > 0 or greatest < 0


def _below_at_corner(objective: Ratio, positive: list[Ratio], zero: list[Ratio], bound: Algebraic) -> Point | None:
    """At the roots of an equation in the one unknown that is left, such as 2*l^3 = 1."""
    for root in real_roots(zero[0].numerator):
        with suppress(ZeroDivisionError):
            is_inside = root.low > 0 and all(root.sign_of(expression) > 0 for expression in positive)
            has_value = is_inside and root.sign_of(objective.denominator)
            if has_value and not any(map(root.sign_of, zero)) and root.value_of(objective).is_below(bound):
                return {min(zero[0].names): root.approximation}
    return None
