"""Means over whole slots: sums in closed form where there is one, and explicit sums otherwise."""
