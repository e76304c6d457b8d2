"""Seeded simulations of discrete racks, to set beside the continuous formulas."""
