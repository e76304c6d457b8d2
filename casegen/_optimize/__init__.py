"""Optimal designs: continuous ones over the derived cases, and exact integer racks."""
