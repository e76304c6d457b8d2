"""Formulas and documents as LaTeX."""
