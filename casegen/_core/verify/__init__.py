"""Checks of a table or of one value, by routes that share no integration code with the engine."""
