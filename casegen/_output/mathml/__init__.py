"""Formulas as MathML, which Word and the web page both start from."""
