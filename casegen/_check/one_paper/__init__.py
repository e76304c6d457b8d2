"""Kinds of claim that only one of the built-in papers makes."""
