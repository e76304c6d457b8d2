"""Exact rational functions, the formulas built on them, and their values."""
