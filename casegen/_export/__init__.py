"""Formulas for other programs: plain Python, MATLAB, a workbook, a page and Word."""
