"""Exact rational functions, and the formulas that are built on them."""
