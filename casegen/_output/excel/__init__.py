"""Workbooks of live formulas."""
