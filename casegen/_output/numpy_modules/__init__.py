"""Standalone NumPy modules, and their check."""
