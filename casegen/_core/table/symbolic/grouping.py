"""A sum of terms over a common denominator, where that is shorter."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm

from casegen._core.table.symbolic.compact import Term, cost_of

_MANY = 4  # so many powers are sure to be shorter over one denominator


def grouped(plain: Sequence[Term], powers: Sequence[Term]) -> tuple[Term, ...]:
    """The shortest way to add some `powers` of walls, which tend to share a denominator, to some `plain` terms."""
    fractions = [term for term in plain if any(power < 0 for _, power in term.factors)]
    whole = [term for term in plain if term not in fractions]
    options = [(*whole, *factored_out([*fractions, *powers]))]
    if len(powers) < _MANY or not fractions:
        options.append((*plain, *powers))
    if len(powers) < _MANY and fractions:
        options.append((*plain, *factored_out(powers)))
    if len(powers) < _MANY and whole:
        options.append(factored_out([*plain, *powers]))
    return min(options, key=cost_of) if options[1:] else options[0]


def factored_out(terms: Sequence[Term]) -> tuple[Term, ...]:
    """The terms as one: their greatest common factor, with every denominator in it, times a bracket.

    >>> terms = [Term(Fraction(1, 6), (("h", 2), ("l", -1))), Term(Fraction(1, 2), (("l", 1),))]
    >>> (whole,) = factored_out(terms)
    >>> whole.number, whole.factors[0]
    (Fraction(1, 6), ('l', -1))
    """
    if len(terms) < 2:
        return tuple(terms)
    common = dict(terms[0].factors)
    for term in terms[1:]:
        own = dict(term.factors)
        lower = {base: power for base, power in own.items() if power < 0 and base not in common}
        common = {base: least for base, power in common.items() if (least := min(power, own.get(base, 0)))} | lower
    above, below = gcd(*(term.number.numerator for term in terms)), lcm(*(term.number.denominator for term in terms))
    if all(term.number.numerator < 0 for term in terms):
        above = -above
    if above == below == 1 and not common:
        return tuple(terms)
    divisor = Term(Fraction(above, below), tuple(common.items()))
    inner = tuple(part for term in terms for part in _divided(term, divisor))
    return (Term(divisor.number, (*divisor.factors, (inner, 1))),)


@lru_cache(maxsize=5000)
def _divided(term: Term, divisor: Term) -> tuple[Term, ...]:
    """The quotient; or if that is a mere bracket, the terms in it."""
    exponents = dict(term.factors)
    for base, power in divisor.factors:
        exponents[base] = exponents.get(base, 0) - power
    number, factors = term.number / divisor.number, tuple((base, power) for base, power in exponents.items() if power)
    if abs(number) == 1 and len(factors) == 1 and factors[0][1] == 1 and isinstance(factors[0][0], tuple):
        return tuple(Term(number * inner.number, inner.factors) for inner in factors[0][0])
    return (Term(number, factors),)
