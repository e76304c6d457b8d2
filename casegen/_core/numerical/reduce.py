"""Reduction: a part whose variables occur nowhere else is one variable, with a law of its own."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from math import floor

import numpy as np

from casegen._base import limits
from casegen._base.grouping import connected
from casegen._core.numerical.effort import MOST_AXES, OutOfReach
from casegen._core.numerical.exact import exact_cdf, is_piecewise_linear, is_small
from casegen._core.numerical.fitting import extent, fitted_law, fitted_part, stepped_law
from casegen._core.numerical.hazards import require_finite
from casegen._core.numerical.law import Density, FittedLaw, Quantile
from casegen._core.numerical.workspace import MOST_LISTED, Workspace, rebuilt
from casegen._core.syntax.operations import CONDITIONS
from casegen._core.syntax.tree import Node, apply, number

_JOINED = ("add", "mul", "max", "min")  # any of their arguments together make a part
_FEW_OUTCOMES = 10_000  # so many are listed as they are; with more, it pays to merge those of equal value first
_MOST_STEPS = 1000  # of a floor or a ceiling whose law is listed, as each step costs a quadrature
_ORIGIN_MARGIN = 1.01  # a search may stop short of a negative least time, and the origin must lie below that

Window = tuple[float, float]


def reduced(space: Workspace, node: Node) -> Node:
    """`node` with its discrete parts merged, and its continuous ones too if at most two dimensions then remain.

    Exact laws are preferred. Failing those, a part in two variables may also get its law by quadrature.
    """
    if space.size(node.free) > _FEW_OUTCOMES:
        node = _with_parts(space, node, partial(_is_listable, space), partial(_stand_in, space))
    tests: list[Callable[[Node], bool]] = [partial(_may_be_exact, space)]
    if not space.effort.is_rough:
        whole_parts = set(node.walk(random_only=True))

        def may_be_fitted(part: Node) -> bool:
            return part in whole_parts and may_reduce(space, part)

        tests.append(may_be_fitted)
    for test in tests:
        if space.dimension(node.free) > MOST_AXES >= space.dimension(_planned(space, node, test).free):
            try:
                return _with_parts(space, node, test, partial(_stand_in, space))
            except OutOfReach:
                break
    return node


def may_reduce(space: Workspace, node: Node) -> bool:
    """Whether exact laws promise to leave two dimensions at most."""
    return space.dimension(_planned(space, node, partial(_may_be_exact, space)).free) <= MOST_AXES


def _is_listable(space: Workspace, part: Node) -> bool:
    return not space.dimension(part.free) and space.size(part.free) <= MOST_LISTED


def _may_be_exact(space: Workspace, part: Node) -> bool:
    laws = space.spec.with_earlier(part.free)
    is_bounded = all(law.upper is not None and not law.discrete for law in laws)
    return is_bounded and is_piecewise_linear(part) and is_small(space, part)


def _planned(space: Workspace, node: Node, test: Callable[[Node], bool]) -> Node:
    """What would be left, with placeholders for the parts."""
    return _with_parts(space, node, test, lambda part: space.fresh())


def _with_parts(space: Workspace, node: Node, test: Callable[[Node], bool], stand_in: Callable[[Node], Node]) -> Node:
    """Replace each largest part that has several variables, all its own, and passes the test."""
    for whole in node.walk(random_only=True):
        limits.check_time()
        if whole.op in CONDITIONS or len(space.closure(whole.free)) < 2:
            continue
        outside = space.closure(rebuilt(node, {whole: number(0)}.get).free)
        if outside.isdisjoint(space.closure(whole.free)) and test(whole):
            part = apply("abs", whole) if _is_only_squared(node, whole) else whole  # half the range, and no kink
            return _with_parts(space, rebuilt(node, {whole: stand_in(part)}.get), test, stand_in)
        own = _own_arguments(space, whole, outside, test) if whole.op in _JOINED else []
        if not 1 < len(own) < len(whole.args):
            continue
        part = whole.with_args(tuple(own))
        if test(part):
            new = whole.with_args((stand_in(part), *(arg for arg in whole.args if arg not in own)))
            return _with_parts(space, rebuilt(node, {whole: new}.get), test, stand_in)
    return node


def _is_only_squared(node: Node, part: Node) -> bool:
    users = [user for user in node.walk(random_only=True) if part in user.args]
    return bool(users) and all(user.op == "pow" and user.args == (part, number(2)) for user in users)


def _own_arguments(space: Workspace, node: Node, outside: set[str], test: Callable[[Node], bool]) -> list[Node]:
    """Those that pass the test, and share no variable with the other arguments or with what is `outside`."""
    groups = connected([arg for arg in node.args if arg.random], lambda arg: space.closure(arg.free))
    own = []
    for group in groups:
        if all(outside.isdisjoint(space.closure(arg.free)) and test(arg) for arg in group):
            own += group
    return own


def _stand_in(space: Workspace, part: Node) -> Node:
    """One new variable, or a function of one, with the law of `part`."""
    law = law_of(space, part)
    if law.is_discrete:
        return space.listed(law.steps[1] - law.steps[0], law.edges[:-1])[0]
    if law.errors is None and not law.is_atom.any():
        return space.fresh(law.edges[0], law.edges[-1], Density(law).of)
    return Quantile(law).of(space.fresh())


def law_of(space: Workspace, time: Node, window: Window | None = None) -> FittedLaw:
    """By listing, from the engine, or else by quadrature. Raises OutOfReach with more than two dimensions left.

    A law by quadrature is costly, so with a `window` it is fitted only there.
    """
    if window is not None:
        return _new_law(space, time, window)
    if time not in space.laws:
        space.laws[time] = None  # stays if the next line raises, so that it is not tried again
        space.laws[time] = _new_law(space, time)
    law = space.laws[time]
    if not isinstance(law, FittedLaw):
        raise OutOfReach
    return law


def _new_law(space: Workspace, time: Node, window: Window | None = None) -> FittedLaw:
    if not space.dimension(time.free):
        return _listed_law(space, time)
    low, high, spread = extent(space, time)
    if _may_be_exact(space, time):
        origin = Fraction(min(floor(low * _ORIGIN_MARGIN), 0))
        pieces = exact_cdf(space, time, origin)
        if pieces:
            return FittedLaw.of_pieces(pieces)
    if space.size(time.free) > 1:
        time = _with_inner_parts(space, time, _is_listable)
    if space.dimension(time.free) > MOST_AXES:
        time = _with_inner_parts(space, time, _may_be_exact)
    if space.dimension(time.free) > MOST_AXES:
        raise OutOfReach
    if time.op in ("floor", "ceil") and high - low <= _MOST_STEPS:
        return stepped_law(space, time, low, high)
    return fitted_part(space, time, *window) if window else fitted_law(space, time, low, high, spread)


def _with_inner_parts(space: Workspace, time: Node, test: Callable[[Workspace, Node], bool]) -> Node:
    return _with_parts(space, time, lambda part: part != time and test(space, part), partial(_stand_in, space))


def _listed_law(space: Workspace, time: Node) -> FittedLaw:
    if space.size(time.free) > MOST_LISTED:
        time = _with_inner_parts(space, time, _is_listable)
    integrand = space.cube(time.free, lists=True).plain(time)
    if integrand.axes or integrand.count > MOST_LISTED:
        raise OutOfReach
    draws, chances = integrand.rows(0, integrand.count)
    times = np.broadcast_to(integrand.evaluation(draws).value(integrand.node), chances.shape)
    require_finite(times, time)
    return FittedLaw.of_atoms(times, chances)
