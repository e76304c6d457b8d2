"""What follows from a CDF that is known in polynomial pieces: quantiles, densities, moves and means."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from casegen._base.errors import Undecided
from casegen._core.kernel.arithmetic import move
from casegen._core.kernel.powers import integral, power
from casegen._core.kernel.ratio import Ratio
from casegen._core.kernel.run import Chamber, Piece, Run, merged
from casegen._core.kernel.symbols import IMPLICIT, PARAMETER, kinds_in

Law = list[Piece]  # from minus to plus infinity, each with one value. Whoever uses a piece records its chamber.


def density(run: Run, law: Law, time: Ratio) -> Ratio:
    """The derivative of the piece that has the time in it, or begins there."""
    piece = next(piece for piece in law if piece.high is None or run.peek(piece.high - time) > 0)
    run.chamber.include(piece.chamber)
    for end in (piece.low, piece.high):
        if end is not None:
            run.sign(end - time, may_jump=True)
    x = run.symbols.argument
    return piece.values[0].derivative(x).at(x, time)


def quantile(run: Run, law: Law, share: Ratio) -> Ratio:
    """The least time at which the CDF reaches the share."""
    if run.peek(share) <= 0 or run.peek(share - 1) > 0:
        raise Undecided("a quantile's share is not above 0 and at most 1")

    def excess(piece: Piece, time: Ratio | None) -> Ratio:
        (cdf,) = piece.values
        return run.walls.difference(cdf if time is None else run.walls.at(cdf, run.symbols.argument, time), share)

    before, piece = next(pair for pair in pairwise(law) if run.peek(excess(pair[1], pair[1].high)) >= 0)
    low, high = piece.low, piece.high
    assert low is not None
    run.chamber.include(piece.chamber)
    if run.sign(excess(piece, low), may_jump=True) >= 0:  # the CDF jumps past the share
        run.chamber.include(before.chamber)
        run.sign(excess(before, low), may_jump=True)
        return low
    assert high is not None
    if run.sign(excess(piece, high), may_jump=True) == 0:
        return high
    equation = piece.values[0] - share
    solution = _explicit_solution(run, equation)
    if solution is None:
        solution = run.symbols.unknown(IMPLICIT, equation, low, high)
    run.roots[equation, low, high] = solution
    return solution


def _explicit_solution(run: Run, equation: Ratio) -> Ratio | None:
    """Where a polynomial rises through 0, if it is c (x - centre)^n + d."""
    x = run.symbols.argument
    *_, second, leading = coefficients = equation.coefficients(x)
    degree = len(coefficients) - 1
    centre = -second / (degree * leading)
    constant, *between, _ = equation.at(x, x + centre).coefficients(x)
    radicand = -constant / leading
    if degree == 1:
        return centre
    if any(between) or kinds_in(radicand) - {PARAMETER}:
        return None
    sign = run.sign(radicand, may_jump=True)
    direction = sign if degree % 2 else run.sign(leading)
    return centre + direction * power(run, sign * radicand, run.symbols.one / degree)


def of_move(run: Run, distance: Law, speed: Ratio, rate: Ratio) -> Law:
    """The time of a move is at most x where its distance is at most what is reached in x."""
    x, knee = run.symbols.argument, speed**2 / rate
    speeding_up, cruising = rate * x**2 / 4, speed * x - knee

    def time(end: Ratio | None) -> Ratio | None:
        if end is not None and run.sign(end) < 0:
            raise Undecided("the distance of a move may be negative")
        return None if end is None else move(run, end, speed, rate)

    law = []
    for piece in distance:
        run.chamber.include(piece.chamber)
        low, high, (cdf,) = piece.low, piece.high, piece.values
        if low is None or high is None or run.sign(low - knee) >= 0:
            reaches = [(low, high, cruising)]
        elif run.sign(high - knee) <= 0:
            reaches = [(low, high, speeding_up)]
        else:
            reaches = [(low, knee, speeding_up), (knee, high, cruising)]
        law += [Piece(time(start), time(end), (cdf.at(x, reach),), Chamber()) for start, end, reach in reaches]
    return law


def survival(run: Run, law: Law) -> Law:
    """1 less the CDF."""
    return [replace(piece, values=(run.symbols.one - piece.values[0],)) for piece in law]


def stieltjes(run: Run, function: Callable[[Ratio], Ratio], law: Law, exponent: Ratio) -> Ratio:
    """The integral of the function by d(law^exponent): by parts on each piece, and a term for each jump."""
    x, total = run.symbols.argument, run.symbols.zero
    if run.sign(exponent, may_jump=True) <= 0:
        raise Undecided("a skew or a number of draws is not positive")

    def level(piece: Piece, time: Ratio) -> Ratio:
        return power(run, piece.values[0].at(x, time), exponent)

    for piece in law:
        run.chamber.include(piece.chamber)
    for before, piece in pairwise(law):
        assert piece.low is not None
        if not run.symbols.are_equal(*(part.values[0].at(x, piece.low) for part in (before, piece))):
            total += function(piece.low) * (level(piece, piece.low) - level(before, piece.low))
        if x.name in piece.values[0].names:
            for low, high, (value,) in stretches(run, piece.low, piece.high, lambda time: (function(time),)):
                total += value.at(x, high) * level(piece, high) - value.at(x, low) * level(piece, low)
                total -= integral(run, value.derivative(x), piece.values[0], exponent, low, high)
    return total


def stretches(
    run: Run, low: Ratio | None, high: Ratio | None, function: Callable[[Ratio], tuple[Ratio, ...]], whole: bool = False
) -> list[tuple[Ratio, Ratio, tuple[Ratio, ...]]]:
    """The pieces of a function on a finite range, all recorded."""
    pieces, found = run.sweep(low, high, function, whole), []
    for piece in pieces if whole else merged(pieces):
        assert piece.low is not None and piece.high is not None
        run.chamber.include(piece.chamber)
        found.append((piece.low, piece.high, piece.values))
    return found
