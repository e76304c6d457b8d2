"""Conditional means on a discrete rack, where an event can be empty although its chance has a formula.

P(i > j) = (H - 1)/(2V) is zero at H = 1, and P(i <= t) = floor(t)/H is zero up to t = 1. Such a factor cancels
in E(f | event), so the places where it vanishes get a case of their own, in which the mean is undefined.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction

from casegen._core.algebra.formula import UNDEFINED, Formula, as_ratio, atoms_of, build, divide, fold, parts
from casegen._core.algebra.ratio import ZERO, Ratio
from casegen._core.engine.lattices.wholes import Wholes
from casegen._core.polyhedra.cells import overlay
from casegen._core.polyhedra.piecewise import Cells
from casegen._core.polyhedra.region import Region, flipped
from casegen._core.syntax.tree import Node


def conditional_mean(
    region: Region, joint: Formula, chance: Formula, bounds: Iterable[Node], note_jump: Callable[[Ratio], None]
) -> Cells:
    """`joint` over `chance`, given that the `bounds` are whole."""
    mean = divide(joint, chance)
    if mean == UNDEFINED:
        return [(region, mean)]
    if _hides_a_zero(mean, as_ratio(chance)):
        return [(region, build("if", build("lt", ZERO, chance), mean, UNDEFINED))]
    if not isinstance(chance, Ratio):
        return [(region, mean)]
    wholes = Wholes(bound for bound in map(fold, bounds) if isinstance(bound, Ratio))
    strips = []
    for factor, power in chance.factors()[1]:
        if power < 0 or not factor.is_linear:
            continue
        sides = _where_vanishes(factor, mean, wholes)
        strip = region.cut(map(region.wall, sides)) if sides else None
        if strip is not None:
            strips.append((strip.walls(), True))
        if sides and factor.atom_names:
            closed = region.wall(sides[0])
            if strip is not None:
                note_jump(sides[1])
            if not region.side(closed) or flipped(closed) in region.walls():
                note_jump(-sides[0])
    return [(part, UNDEFINED if is_empty else mean) for part, is_empty in overlay(region, strips, False, bool.__or__)]


def _hides_a_zero(mean: Formula, chance: Ratio) -> bool:
    """Whether a factor of the chance has cancelled, whose zeros lie on no wall: a sum, or several floors."""
    for factor, power in chance.factors()[1]:
        atoms = list(atoms_of(factor).values())
        is_one_floor = factor.is_linear and len(atoms) == 1 and atoms[0].op in ("floor", "ceil")
        has_steps = any(atom.op in ("floor", "ceil", "sum") for atom in atoms)
        if power > 0 and has_steps and not is_one_floor and not (as_ratio(mean).denominator / factor).den.is_one():
            return True
    return False


def _where_vanishes(factor: Ratio, mean: Formula, wholes: Wholes) -> list[Ratio]:
    """The two sides of the strip in which a linear factor of the chance is zero, or none if it needs no case."""
    if factor.atom_names:
        return _where_rounded_vanishes(factor, wholes)
    is_cancelled = not isinstance(mean, Ratio) or not (mean.denominator / factor).den.is_one()
    return _where_whole_vanishes(factor, wholes) if is_cancelled else []


def _where_whole_vanishes(factor: Ratio, wholes: Wholes) -> list[Ratio]:
    multiplier = wholes.multiplier(factor)
    return [] if multiplier is None else [factor * multiplier * sign + Fraction(1, 2) for sign in (1, -1)]


def _where_rounded_vanishes(factor: Ratio, wholes: Wholes) -> list[Ratio]:
    """floor(t) = c from t = c until just before c + 1, and ceil(t) = c likewise downwards. The closed side is first."""
    (name, node), *others = atoms_of(factor).items()
    level = Ratio.symbol(name) - factor / factor.derivative(name)
    if others or node.op not in ("floor", "ceil") or wholes.multiplier(level) != 1:
        return []
    beyond = (as_ratio(parts(node)[0]) - level) * (1 if node.op == "floor" else -1)
    return [beyond, 1 - beyond]
