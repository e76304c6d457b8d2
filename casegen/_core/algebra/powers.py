"""Whether two formulas are one function, by a normal form in which powers cancel however they were written.

Each power is split over the primes and irreducible polynomials of its base, and whole exponents move into the
coefficient. If the form of a difference has no terms, the two formulas are equal. The converse is not claimed.
The logarithm of a rational function is split in the same way, and exp(a) is a power of e. SymPy's `simplify`
has no normal form, so what it leaves says nothing, and it has no bound on its time.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import floor, prod

from flint import fmpz

from casegen._base import limits
from casegen._base.errors import LimitError, Undecided
from casegen._core.algebra import formula
from casegen._core.algebra.formula import UNDEFINED, Formula, as_node, as_ratio, atom, atoms_of, free_names, parts
from casegen._core.algebra.identities import vanishes
from casegen._core.algebra.ratio import ONE, ZERO, Ratio
from casegen._core.algebra.sums import canonical_sum

Powers = frozenset[tuple[Ratio, Ratio]]  # positive bases and their exponents
Terms = dict[Powers, Ratio]
_UNIT: Terms = {frozenset(): ONE}
_MOST_FACTORED_BITS = 120  # FLINT cannot be interrupted, so a longer number stays whole


@dataclass(frozen=True)
class Form:
    """A quotient of two sums, each term of which is a rational function times powers."""

    above: Terms
    below: Terms

    @staticmethod
    def of(ratio: Ratio) -> "Form":
        return Form({frozenset(): ratio} if ratio else {}, _UNIT)

    def __add__(self, other: "Form") -> "Form":
        if self.below == other.below:
            return Form(_collected([*self.above.items(), *other.above.items()]), self.below)
        crossed = [*_product(self.above, other.below).items(), *_product(other.above, self.below).items()]
        return Form(_collected(crossed), _product(self.below, other.below))

    def __mul__(self, other: "Form") -> "Form":
        return Form(_product(self.above, other.above), _product(self.below, other.below))

    def __sub__(self, other: "Form") -> "Form":
        return self + other * Form.of(-ONE)

    def __pow__(self, exponent: int) -> "Form":
        if exponent >= 0:
            return prod([self] * exponent, start=Form.of(ONE))
        if not self.above:
            raise Undecided("the formula divides by zero")
        if len(self.above) > 1:
            return Form(self.below, self.above) ** -exponent
        ((powers, coefficient),) = self.above.items()
        return Form(_product(self.below, _term(ONE / coefficient, [(b, -e) for b, e in powers])), _UNIT) ** -exponent

    def derivative(self, name: str) -> "Form":
        above, below = (Form(_derivative(terms, name), _UNIT) for terms in (self.above, self.below))
        return (above - self * below) * Form(_UNIT, self.below)

    def formula(self) -> Formula:
        return formula.divide(_formula_of(self.above), _formula_of(self.below))


def _formula_of(terms: Terms) -> Formula:
    products = []
    for powers, coefficient in terms.items():
        factors = [formula.power(base, exponent) for base, exponent in powers]
        products.append(formula.multiply(coefficient, *factors))
    return formula.add(*products)


class Normaliser:
    """`sign_of` gives the sign of a polynomial, or 0 if it is not known. The `wholes` are whole numbers."""

    def __init__(self, sign_of: Callable[[Ratio], int], wholes: Iterable[Ratio] = ()) -> None:
        self._sign_of = sign_of
        self._wholes = list(wholes)

    def are_equal(self, first: Formula, second: Formula) -> bool:
        """True only if that is proved.

        >>> a, half = Ratio.symbol("a"), ONE / 2
        >>> apart = formula.multiply(formula.power(ONE * 2, half), formula.power(a * 3, half))
        >>> Normaliser(lambda polynomial: 0).are_equal(formula.power(a * 6, half), apart)
        True
        """
        if first == second or UNDEFINED in (first, second):
            return first == second
        # Most equal formulas spell their powers alike. And a root that cannot be split may still square away.
        with suppress(ZeroDivisionError, LimitError):
            if vanishes(as_ratio(first) - as_ratio(second)):
                return True
        with suppress(Undecided, LimitError):
            difference = self.form(first) - self.form(second)
            return all(map(vanishes, difference.above.values()))
        return False

    def form(self, given: Formula) -> Form:
        limits.check_time()
        if isinstance(given, Ratio):
            return self._ratio(given)
        args = parts(given)
        match given.op:
            case "exp" if isinstance(args[0], Ratio) and not args[0].atom_names:
                return Form(_term(ONE, [(atom(formula.build("exp", ONE)), args[0])]), _UNIT)
            case "log" if isinstance(args[0], Ratio) and not args[0].atom_names:
                logs = (atom(formula.build("log", factor)) * k for factor, k in self._positive_factors(args[0]))
                return Form.of(sum(logs, ZERO))
            case "add":
                return sum(map(self.form, args), Form.of(ZERO))
            case "mul":
                return prod(map(self.form, args), start=Form.of(ONE))
            case "pow" if isinstance(args[1], Ratio) and not args[1].atom_names:
                return self._power(args[0], args[1])
            case "sum":
                return Form.of(sum(map(atom, canonical_sum(given, self._wholes)), ZERO))
        return Form.of(atom(given))  # any other operation equals only itself

    def _ratio(self, ratio: Ratio) -> Form:
        if not (atoms := atoms_of(ratio)):
            return Form.of(ratio)
        forms = [self.form(node) for node in atoms.values()]

        def polynomial_form(polynomial: Ratio) -> Form:
            total = Form.of(ZERO)
            for exponents, coefficient in polynomial.collect(atoms).items():
                total += prod(map(pow, forms, exponents), start=Form.of(coefficient))
            return total

        return polynomial_form(ratio.numerator) * polynomial_form(ratio.denominator) ** -1

    def _power(self, base: Formula, exponent: Ratio) -> Form:
        inner = self.form(base)
        if exponent.constant is not None and exponent.constant.denominator == 1:
            return inner ** int(exponent.constant)
        if len(inner.above) != 1 or inner.below != _UNIT:
            return Form(_term(ONE, [(atom(as_node(inner.formula())), exponent)]), _UNIT)
        ((powers, coefficient),) = inner.above.items()
        factors = [*powers, *((factor, Ratio.of(k)) for factor, k in self._positive_factors(coefficient))]
        return Form(_term(ONE, [(factor, k * exponent) for factor, k in factors]), _UNIT)

    def _positive_factors(self, ratio: Ratio) -> list[tuple[Ratio, int]]:
        """Primes and irreducible polynomials, with their exponents. The ratio is positive where it is a base."""
        number, factors = ratio.factors()
        unclear = [(factor, k) for factor, k in factors if _may_be_negative(factor)]
        found = [pair for pair in factors if pair not in unclear]
        # As the whole is positive, the sign of one odd factor follows from all the others. So it goes last.
        last = next((pair for pair in unclear if pair[1] % 2), None)
        for factor, k in sorted(unclear, key=lambda pair: pair is last):
            if (factor, k) == last:
                sign = 1 if number > 0 else -1
            elif not (sign := self._sign_of(factor)):
                raise Undecided("the base of a power has a factor that changes sign")
            found.append((factor * sign, k))
            number *= Fraction(sign) ** k
        if number < 0:
            raise Undecided("the base of a power is negative")
        return found + _primes(number)


def _may_be_negative(polynomial: Ratio) -> bool:
    signs = {coefficient > 0 for coefficient in polynomial.num.coeffs()}
    return bool(polynomial.atom_names) or len(signs) > 1


def _primes(number: Fraction) -> list[tuple[Ratio, int]]:
    found = []
    for whole, sign in ((number.numerator, 1), (number.denominator, -1)):
        primes = fmpz(whole).factor() if whole.bit_length() < _MOST_FACTORED_BITS else [(whole, 1)]
        found += [(Ratio.of(int(prime)), sign * int(k)) for prime, k in primes]
    return found


def _term(coefficient: Ratio, powers: Iterable[tuple[Ratio, Ratio]]) -> Terms:
    exponents: dict[Ratio, Ratio] = {}
    for base, exponent in powers:
        exponents[base] = exponents.get(base, ZERO) + exponent
    kept = []
    for base, exponent in exponents.items():
        whole = floor(sum(number for number, unit in exponent.terms() if unit == ONE))
        coefficient *= base**whole
        if exponent - whole:
            kept.append((base, exponent - whole))
    return {frozenset(kept): coefficient}


def _collected(terms: Iterable[tuple[Powers, Ratio]]) -> Terms:
    total: Terms = {}
    for powers, coefficient in terms:
        total[powers] = total.get(powers, ZERO) + coefficient
    return {powers: coefficient for powers, coefficient in total.items() if coefficient}


def _product(first: Terms, second: Terms) -> Terms:
    limits.check_time()
    terms: list[tuple[Powers, Ratio]] = []
    for (powers, coefficient), (other_powers, other) in product(first.items(), second.items()):
        terms += _term(coefficient * other, [*powers, *other_powers]).items()
    return _collected(terms)


def _derivative(terms: Terms, name: str) -> Terms:
    found = []
    for powers, coefficient in terms.items():
        hidden = [node for ratio in (coefficient, *(base for base, _ in powers)) for node in atoms_of(ratio).values()]
        opaque: list[Formula] = [*hidden, *(exponent for _, exponent in powers)]
        if any(name in free_names(part) for part in opaque):
            raise Undecided(f"the derivative in {name} is not of a kind that can be compared exactly")
        growth = sum((exponent * base.derivative(name) / base for base, exponent in powers), ZERO)
        found.append((powers, coefficient.derivative(name) + coefficient * growth))
    return _collected(found)
