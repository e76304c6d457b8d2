"""The case table: the one form, in SymPy, that every output reads."""
