"""Racks as engineers ask for them: a capacity, slots and a machine."""
