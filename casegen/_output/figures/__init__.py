"""Figures of cases, regions, distributions and racks."""
