"""Which expressions are whole numbers, given that some are."""

from collections.abc import Iterable
from fractions import Fraction
from math import floor, lcm

from flint import fmpz_mat

from casegen._core.algebra.formula import as_ratio, smooth
from casegen._core.algebra.ratio import ONE, ZERO, Ratio


class Wholes:
    """The lattice that 1 and the `generators` span, with a basis in Hermite normal form.

    >>> M, t = Ratio.symbol("M"), Ratio.symbol("t")
    >>> pairs = Wholes([M / 2])
    >>> pairs.split(M + t + Fraction(3, 2))
    (M + 1, t + 1/2)
    >>> pairs.multiplier(M / 6), pairs.multiplier(t)
    (3, None)
    """

    def __init__(self, generators: Iterable[Ratio]) -> None:
        self.generators = list(dict.fromkeys(generator for generator in generators if generator.names))
        self._whole_terms = {ONE, *self.generators}
        vectors = [_coefficients(generator) for generator in self.generators]
        self.terms = [*sorted({term for vector in vectors for term in vector} - {ONE}, key=repr), ONE]
        scale = lcm(*(number.denominator for vector in vectors for number in vector.values()))
        rows = [[int(vector.get(term, 0) * scale) for term in self.terms] for vector in vectors]
        self._basis: list[tuple[Ratio, Fraction, Ratio]] = []  # the leading term, its coefficient, and the whole
        normal_form = fmpz_mat(rows).hnf().tolist() if rows else []
        for row in normal_form:
            entries = [
                (term, Fraction(int(entry), scale)) for term, entry in zip(self.terms, row, strict=True) if entry
            ]
            if entries and entries[0][0] != ONE:
                self._basis.append((*entries[0], sum((term * number for term, number in entries), ZERO)))

    def including(self, generator: Ratio) -> "Wholes":
        return Wholes([*self.generators, generator])

    def coordinates(self, ratio: Ratio) -> tuple[list[Fraction], Ratio]:
        """The multiple of each basis element in `ratio`, and the rest, which they cannot express."""
        multiples = []
        for term, leading, element in self._basis:
            multiples.append(_coefficients(ratio).get(term, 0) / leading)
            if multiples[-1]:
                ratio -= element * multiples[-1]
        return multiples, ratio

    def multiplier(self, ratio: Ratio) -> int | None:
        """The least number whose product with `ratio` is always whole, if there is one."""
        multiples, rest = self.coordinates(ratio)
        return None if rest.constant is None else lcm(*(number.denominator for number in (*multiples, rest.constant)))

    def split(self, ratio: Ratio) -> tuple[Ratio, Ratio]:
        """A whole part, and a residue that is the same for any two expressions whose difference is whole."""
        residue = ratio
        for term, leading, element in (*self._basis, (ONE, Fraction(1), ONE)):
            if multiple := floor(_coefficients(residue).get(term, 0) / leading):
                residue -= element * multiple
        return ratio - residue, residue

    def floor(self, ratio: Ratio) -> Ratio:
        """`ratio` rounded down. Only its residue stays inside floor(), so that equal floors cancel."""
        if all(number.denominator == 1 and term in self._whole_terms for number, term in ratio.terms()):
            return ratio
        whole, residue = self.split(ratio)
        if not residue.names:
            return whole
        if all(number < 0 for number, term in self.coordinates(residue)[1].terms() if term.names):
            if self.multiplier(residue) is None:
                whole, residue = self.split(-ratio)
                return -whole - as_ratio(smooth("ceil", residue))
            half = residue - Fraction(1, 2)
            if self.split(half * 2)[1] == ZERO and self.split(half)[1] == half:
                return whole + half * 2 - self.floor(half)  # Hermite's identity
        return whole + as_ratio(smooth("floor", residue))


def _coefficients(ratio: Ratio) -> dict[Ratio, Fraction]:
    return {term: number for number, term in ratio.terms()}
