"""A sum of terms over a common denominator, where that is shorter."""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd, lcm

from casegen._table.compact import Base, Term, cost_of


def grouped(plain: Sequence[Term], powers: Sequence[Term]) -> tuple[Term, ...]:
    """The shortest way to add some `powers` of walls, which tend to share a denominator, to some `plain` terms."""
    fractions = [term for term in plain if any(power < 0 for _, power in term.factors)]
    whole = [term for term in plain if term not in fractions]
    options = [(*plain, *powers), (*plain, *factored_out(powers))]
    if fractions:
        options.append((*whole, *factored_out([*fractions, *powers])))
    if whole:
        options.append(factored_out([*plain, *powers]))
    return min(options, key=cost_of)


def factored_out(terms: Sequence[Term]) -> tuple[Term, ...]:
    """The terms as one: their greatest common factor, with every denominator in it, times a bracket."""
    if len(terms) < 2:
        return tuple(terms)
    exponents = [dict(term.factors) for term in terms]
    bases = dict.fromkeys(base for found in exponents for base in found)
    common = {base: least for base in bases if (least := min(found.get(base, 0) for found in exponents))}
    numbers = [term.number for term in terms]
    number = Fraction(gcd(*(n.numerator for n in numbers)), lcm(*(n.denominator for n in numbers)))
    if max(numbers) < 0:
        number = -number
    if number == 1 and not common:
        return tuple(terms)
    inner = [
        part
        for term, found in zip(terms, exponents, strict=True)
        for part in _opened(term.number / number, {base: found.get(base, 0) - common.get(base, 0) for base in bases})
    ]
    return (Term(number, (*common.items(), (tuple(inner), 1))),)


def _opened(number: Fraction, exponents: dict[Base, int]) -> list[Term]:
    """The term; or if it is a mere bracket, the terms in that."""
    factors = tuple((base, power) for base, power in exponents.items() if power)
    if abs(number) == 1 and len(factors) == 1 and factors[0][1] == 1 and isinstance(factors[0][0], tuple):
        return [Term(number * term.number, term.factors) for term in factors[0][0]]
    return [Term(number, factors)]
