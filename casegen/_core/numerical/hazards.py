"""Looks for what quadrature and sampling could miss: a root of a negative number in a corner, or a hidden pole."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from casegen._base.errors import CasegenError
from casegen._core.model.monotony import is_non_negative
from casegen._core.numerical.integrand import Integrand
from casegen._core.numerical.quadrature.roots import least
from casegen._core.numerical.workspace import Workspace, is_pointwise, rebuilt
from casegen._core.syntax.printer import quoted
from casegen._core.syntax.tree import Node, apply, name, number

# The search for a negative value.
_COSTLY = 2000  # operations for each point; the search takes thousands of points, so a costlier function is passed
_SEARCH_ROUNDS, _ROUGH_SEARCH_ROUNDS = 50, 8  # more rounds find a smaller negative corner
_SIZE_POINTS = 64  # few will do for the typical size of a value
_ROUNDING = 1e-12  # of that size, or of the terms; a value no further below zero is rounding

# The search for a zero of a divisor.
_DIVISOR_POINTS = 256  # few will do for its typical size
_DIVISOR_ROUNDS = 20  # it need only get near to a zero
_NEAR_ZERO_PARTS = 1000  # a divisor that falls below one part in so many of its typical size may give a pole

# Subset simulation.
_PARTICLES = 1000  # a tenth of them must be enough to seed the next shell
_LEVELS = 11  # each ten times rarer than the last
_SEED_SHARE = 0.1  # of the particles; the usual choice for this method
_FEWEST_SEEDS = _PARTICLES // 20  # half of the number expected
_METROPOLIS_STEPS = 10  # more make the particles more independent of their seeds
_LAST_SHELLS, _EARLIER_SHELLS = slice(-3, None), slice(-7, -4)  # sums of three, as a single shell is noisy
_LEAST_DECAY = 3  # the later sum must be smaller by this factor, or the series of shells is taken to diverge
_BEYOND_LAST = 10  # times the last shell, as an allowance for all the shells that were not reached

_NEGATIVE_ARGUMENT = {
    "pow": "a root of a negative number",
    "log": "a logarithm of a negative number",
    "move": "a negative distance",
}


def described(node: Node) -> str:
    """As the user would write it. The route's own variables and tables would mean nothing to them."""
    if any(part.op in ("table", "undefined") or (part.op == "var" and "#" in part.value) for part in node.walk()):
        return "this"

    def as_written(part: Node) -> Node | None:
        if part.op == "pow" and part.args[1] == number(Fraction(1, 2)):
            return apply("sqrt", rebuilt(part.args[0], as_written))
        if part.op == "num":
            size = number(abs(part.value)) if part.value.denominator == 1 else name(f"{abs(float(part.value)):.6g}")
            return apply("neg", size) if part.value < 0 else size
        return name(part.value.partition("=")[2]) if part.op == "name" else None

    return quoted(rebuilt(node, as_written))


def infinite_mean(node: Node, is_sure: bool = True) -> CasegenError:
    doubt = "" if is_sure else ", or too near to that to be worked out"
    return CasegenError(f"the mean of {described(node)} is infinite{doubt}: its integral diverges", node.place)


def require_finite(values: np.ndarray, node: Node) -> None:
    if np.isnan(values).any():
        cause = "it has 0/0, or a root or logarithm of a negative number"
        raise CasegenError(f"{described(node)} has no value on part of the variables' range: {cause}", node.place)
    if np.isinf(values).any():
        cause = "its integral diverges, or it divides by zero"
        raise CasegenError(f"the mean of {described(node)} is infinite: {cause}", node.place)


def require_real(space: Workspace, node: Node) -> None:
    """Refuse a root or logarithm of a negative number, or a negative distance, anywhere that `node` reaches it."""
    for part, guards in dict.fromkeys(_guarded(node, ())):
        is_root = part.op == "pow" and not (part.args[1].op == "num" and part.args[1].value.denominator == 1)
        if part.op == "pow" and part.args[1].random and not space.dimension(part.args[1].free):
            continue  # a discrete exponent may well be whole
        if not (is_root or part.op in ("log", "move")):
            continue
        if is_ever_negative(space, part.args[0], guards):
            cause = f"{described(part)} has {_NEGATIVE_ARGUMENT[part.op]} on part of the variables' range"
            hint = "; write abs for a distance" if part.op == "move" else ""
            raise CasegenError(cause + hint, part.place)


def _guarded(node: Node, guards: tuple[Node, ...]) -> Iterator[tuple[Node, tuple[Node, ...]]]:
    """Each random part, with the conditions under which its value is used."""
    if not node.random:
        return
    yield node, guards
    for position, arg in enumerate(node.args):
        if node.op == "if" and position:
            yield from _guarded(arg, (*guards, node.args[0] if position == 1 else apply("not", node.args[0])))
        elif node.op in ("and", "or"):
            earlier = [each if node.op == "and" else apply("not", each) for each in node.args[:position]]
            yield from _guarded(arg, (*guards, *earlier))
        else:
            yield from _guarded(arg, guards)


def is_ever_negative(space: Workspace, node: Node, guards: tuple[Node, ...] = ()) -> bool:
    """By a search for the least value. False also where the search cannot be made until draws are rewritten."""
    if is_non_negative(node, space.spec) or not all(map(is_pointwise, (node, *guards))):
        return False
    cube = space.cube(node.free.union(*(guard.free for guard in guards)))
    possible = [apply("lt", number(0), cube.weight)] if cube.weight.random else []
    tests = [*guards, *possible]
    masked = cube.plain(apply("if", apply("and", *tests), node, Node("undefined")) if tests else node)
    if masked.cost > _COSTLY:
        return False
    rounds = _ROUGH_SEARCH_ROUNDS if space.effort.is_rough else _SEARCH_ROUNDS
    place, lowest = least(masked.at, masked.dimension, rounds)
    terms = node.args if node.op == "add" else (node,)
    size = sum(abs(cube.plain(term).at(place[:, None])[0]) for term in terms)
    points = np.random.default_rng(0).random((masked.dimension, _SIZE_POINTS))
    typical = np.median(np.abs(cube.plain(node).at(points)))
    return bool(lowest == -np.inf or lowest < -_ROUNDING * np.nan_to_num(max(size, typical)))


def unsampled_tail(integrand: Integrand, samples: int, original: Node) -> float:
    """What lies too near to a pole for this many samples to see. Raises CasegenError if that has no end."""
    tail = 0.0
    for divisor in _divisors(integrand.node):
        size = replace(integrand, node=apply("abs", divisor))
        random = np.random.default_rng(0)
        typical = np.median(size.at(random.random((size.dimension, _DIVISOR_POINTS))))
        _, lowest = least(size.at, size.dimension, _DIVISOR_ROUNDS)
        if lowest < typical / _NEAR_ZERO_PARTS:
            shells = _shells(integrand, size, random)
            require_finite(shells, original)
            if _seem_to_diverge(shells):
                raise infinite_mean(original, is_sure=False)
            unseen = shells[max(int(np.log10(samples)) - 1, 0) :]
            tail += 2 * unseen.sum() + (_BEYOND_LAST * shells[-1] if len(shells) == _LEVELS else 0)
    return tail


def _seem_to_diverge(shells: np.ndarray) -> bool:
    if len(shells) < -_EARLIER_SHELLS.start:
        return False
    return shells[_LAST_SHELLS].sum() > shells[_EARLIER_SHELLS].sum() / _LEAST_DECAY > 0


def _divisors(node: Node) -> list[Node]:
    found = []
    for part in node.walk(random_only=True):
        if part.op == "div":
            found.append(part.args[1])
        elif part.op == "pow" and not (part.args[1].op == "num" and part.args[1].value >= 0):
            found.append(part.args[0])
        elif part.op == "tan":
            found.append(apply("cos", part.args[0]))
    return [divisor for divisor in dict.fromkeys(found) if divisor.random]


def _shells(integrand: Integrand, size: Integrand, random: np.random.Generator) -> np.ndarray:
    """What each shell around the zeros of `size` adds to the mean, by subset simulation (Au and Beck, 2001).

    Shell k has the chance 0.9/10^k. The tenth of the particles nearest to a zero seed the next shell, and are
    spread over it by Metropolis steps along their own differences.
    """
    points = random.random((size.dimension, _PARTICLES))
    sizes = size.at(points)
    contributions = []
    for level in range(_LEVELS):
        threshold = np.quantile(sizes, _SEED_SHARE)
        seeds = np.flatnonzero(sizes < threshold)
        if len(seeds) < _FEWEST_SEEDS:  # the divisor is level here, or floats can get no nearer
            break
        chance = (1 - _SEED_SHARE) * _SEED_SHARE**level
        contributions.append(chance * np.abs(integrand.at(points[:, sizes >= threshold])).mean())
        chosen = random.choice(seeds, _PARTICLES)
        points, sizes = points[:, chosen], sizes[chosen]
        for _ in range(_METROPOLIS_STEPS):
            first, second = (points[:, random.permutation(_PARTICLES)] for _ in range(2))
            # Half of the steps are shortened, as a shell may be much thinner than it is long.
            lengths = random.random(_PARTICLES) * 10.0 ** -random.choice([0, 0, level / 2, level], _PARTICLES)
            moved = points + lengths * (first - second)
            found = size.at(np.clip(moved, 0, 1))
            is_taken = (found < threshold) & np.all((moved > 0) & (moved < 1), axis=0)
            points, sizes = np.where(is_taken, moved, points), np.where(is_taken, found, sizes)
    return np.array(contributions)
