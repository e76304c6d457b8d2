"""Means over continuous variables: split a box at the kinks, and integrate over each cone."""
