"""Formulas to and from SymPy, written as briefly as an author would."""
