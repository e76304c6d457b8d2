"""The names that sums, integrals and roots bind. One inside another must not bind the same name."""

from collections.abc import Collection, Iterator
from itertools import count

from casegen._core.algebra.formula import (
    BINDERS,
    Formula,
    as_ratio,
    atoms_of,
    bindings,
    build,
    parts,
    substitute,
)
from casegen._core.algebra.ratio import Ratio
from casegen._core.syntax.tree import Node


def with_fresh_inner_indices(binder: Node, taken: Collection[str]) -> Node:
    """The same, with a new name for each index inside that hides one of the binder's own.

    >>> i, n = Ratio.symbol("i"), Ratio.symbol("n")
    >>> inner = build("sum", i, i, Ratio.of(1), n)
    >>> with_fresh_inner_indices(build("sum", build("max", i, inner), i, Ratio.of(1), n), ["i", "n"]).args[0].args[1]
    sum(ratio(i_1), ratio(i_1), ratio(1), ratio(n))
    """
    own = {name for name, _, _ in bindings(binder)}
    inside = {name for part in parts(binder) for name in _bound_names(part)}
    fresh: dict[str, Ratio] = {}
    for name in sorted(own & inside):
        options = (f"{name}_{number}" for number in count(1))
        fresh[name] = Ratio.symbol(next(new for new in options if new not in taken and new not in own | inside))
    return build(binder.op, *(_rebound(part, fresh) for part in parts(binder))) if fresh else binder


def _bound_names(formula: Formula) -> Iterator[str]:
    if isinstance(formula, Node) and formula.op in BINDERS:
        yield from (name for name, _, _ in bindings(formula))
    inner = atoms_of(formula).values() if isinstance(formula, Ratio) else parts(formula)
    for part in inner:
        yield from _bound_names(part)


def _rebound(formula: Formula, fresh: dict[str, Ratio]) -> Formula:
    """With the `fresh` names wherever the old ones are bound, but not where they are free."""
    if isinstance(formula, Ratio):
        return formula.substitute({name: as_ratio(_rebound(node, fresh)) for name, node in atoms_of(formula).items()})
    inner = [_rebound(part, fresh) for part in parts(formula)]
    if formula.op in BINDERS:
        renamed = {name: fresh[name] for name, _, _ in bindings(formula) if name in fresh}
        inner = [substitute(part, renamed) for part in inner]
    return build(formula.op, *inner)
