"""Manuscripts and printed formulas in, expression trees out."""
