"""Expressions on arrays of floats, and random draws of their variables. It shares nothing with the engine."""
