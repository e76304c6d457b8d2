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

_PARTICLES = 1000
_LEVELS = 11  # each ten times rarer than the last
_COSTLY = 2000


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
        if (is_root or part.op in ("log", "move")) and is_ever_negative(space, part.args[0], guards):
            what = {"pow": "a root of a negative number", "log": "a logarithm of a negative number"}
            cause = f"{described(part)} has {what.get(part.op, 'a negative distance')} on part of the variables' range"
            raise CasegenError(cause + ("; write abs for a distance" if part.op == "move" else ""), part.place)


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
    place, lowest = least(masked.at, masked.dimension, 8 if space.effort.is_rough else 50)
    terms = node.args if node.op == "add" else (node,)
    size = sum(abs(cube.plain(term).at(place[:, None])[0]) for term in terms)
    typical = np.median(np.abs(cube.plain(node).at(np.random.default_rng(0).random((masked.dimension, 64)))))
    return bool(lowest == -np.inf or lowest < -1e-12 * np.nan_to_num(max(size, typical)))


def unsampled_tail(integrand: Integrand, samples: int, original: Node) -> float:
    """What lies too near to a pole for this many samples to see. Raises CasegenError if that has no end."""
    tail = 0.0
    for divisor in _divisors(integrand.node):
        size = replace(integrand, node=apply("abs", divisor))
        random = np.random.default_rng(0)
        typical = np.median(size.at(random.random((size.dimension, 256))))
        if least(size.at, size.dimension, 20)[1] < typical / 1000:
            shells = _shells(integrand, size, random)
            require_finite(shells, original)
            if len(shells) > 6 and shells[-3:].sum() > shells[-7:-4].sum() / 3 > 0:
                raise infinite_mean(original, is_sure=False)
            unseen = shells[max(int(np.log10(samples)) - 1, 0) :]
            tail += 2 * unseen.sum() + (10 * shells[-1] if len(shells) == _LEVELS else 0)
    return tail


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
    """The mean's share from each shell around the zeros of `size`, by subset simulation (Au and Beck, 2001).

    Shell k has the chance 0.9/10^k. The tenth of the particles nearest to a zero seed the next shell, and are
    spread over it by Metropolis steps along their own differences.
    """
    points = random.random((size.dimension, _PARTICLES))
    sizes = size.at(points)
    shares = []
    for level in range(_LEVELS):
        threshold = np.quantile(sizes, 0.1)
        seeds = np.flatnonzero(sizes < threshold)
        if len(seeds) < _PARTICLES // 20:  # the divisor is level here, or floats can get no nearer
            break
        shares.append(0.9 * 0.1**level * np.abs(integrand.at(points[:, sizes >= threshold])).mean())
        chosen = random.choice(seeds, _PARTICLES)
        points, sizes = points[:, chosen], sizes[chosen]
        for _ in range(10):
            first, second = (points[:, random.permutation(_PARTICLES)] for _ in range(2))
            lengths = random.random(_PARTICLES) * 10.0 ** -random.choice([0, 0, level / 2, level], _PARTICLES)
            moved = points + lengths * (first - second)
            found = size.at(np.clip(moved, 0, 1))
            is_taken = (found < threshold) & np.all((moved > 0) & (moved < 1), axis=0)
            points, sizes = np.where(is_taken, moved, points), np.where(is_taken, found, sizes)
    return np.array(shares)
