"""Processes that only one of the built-in papers simulates."""
