"""Signs that can be read off a formula. Parameters are non-negative, but an atom such as tan(a) need not be."""

from functools import lru_cache

from casegen._core.algebra.formula import as_ratio, atoms_of, parts
from casegen._core.algebra.ratio import Ratio
from casegen._core.algebra.values.evaluator import value_at
from casegen._core.syntax.operations import KEEPING_SIGN, POSITIVE, SMOOTH
from casegen._core.syntax.tree import Node


def evident_sign(ratio: Ratio) -> int:
    """1 or -1 if the terms of the numerator share a sign, as do those of the denominator. Otherwise 0.

    >>> l, h = Ratio.symbol("l"), Ratio.symbol("h")
    >>> evident_sign(-l / (l + h)), evident_sign(l - h)
    (-1, 0)
    """
    if ratio.atom_names:
        if not _has_parameters(ratio):
            return _sign_of_number(ratio)
        if any(_has_odd_power(ratio, name) for name in signed_atoms(ratio)):
            return 0
    above = {coefficient > 0 for coefficient in ratio.num.coeffs()}
    below = {coefficient > 0 for coefficient in ratio.den.coeffs()}
    if len(above) != 1 or len(below) != 1:
        return 0
    return 1 if above == below else -1


@lru_cache(maxsize=5000)
def sign_factors(ratio: Ratio) -> list[Ratio]:
    """The irreducible factors of the numerator across which `ratio` may change its sign."""
    factors = ratio.numerator.factors()[1]
    return [factor for factor, power in factors if power % 2 and not evident_sign(factor)]


def signed_atoms(ratio: Ratio) -> list[str]:
    """The atoms of `ratio` that may be negative."""
    return [name for name, node in atoms_of(ratio).items() if _may_be_negative(node)] if ratio.atom_names else []


@lru_cache(maxsize=5000)
def _may_be_negative(node: Node) -> bool:
    if node.op not in SMOOTH or node.op in POSITIVE:
        return False
    arguments = [as_ratio(part) for part in parts(node)]
    if not any(map(_has_parameters, arguments)):
        return _sign_of_number(node) <= 0
    if node.op == "log":
        return evident_sign(arguments[0] - 1) <= 0
    return node.op not in KEEPING_SIGN or evident_sign(arguments[0]) <= 0


def _has_parameters(ratio: Ratio) -> bool:
    atoms = atoms_of(ratio)
    inner = (as_ratio(part) for node in atoms.values() for part in parts(node))
    return len(atoms) < len(ratio.names) or any(map(_has_parameters, inner))


@lru_cache(maxsize=5000)
def _sign_of_number(constant: Ratio | Node) -> int:
    value = value_at(constant, {})
    if value is None or abs(value.number) <= value.error:
        return 0
    return 1 if value.number > 0 else -1


def _has_odd_power(ratio: Ratio, name: str) -> bool:
    position = ratio.ring.index[name]
    return any(powers[position] % 2 for part in (ratio.num, ratio.den) for powers in part.monoms())
