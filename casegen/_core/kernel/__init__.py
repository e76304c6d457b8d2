"""Proves that a table equals its model, in exact arithmetic. docs/proofs.md gives the argument.

Each file uses only those above it:

    ratio        rational functions of the parameters
    symbols      what their symbols stand for
    walls        the polynomials whose signs matter
    run          a calculation that decides signs at one point, and records them
    powers       roots and symbolic powers, and their integrals
    arithmetic   the value of an expression
    polytope     the mean over a box
    laws         what follows from a CDF
    sums         the mean over whole numbers
    means        the model's meaning, reduced to those
    cone         that a polynomial is positive between flat walls
    search       a point that satisfies conditions, or that there is none
    proof        runs until nothing is left of a case
"""
