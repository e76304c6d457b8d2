"""Exact polyhedral cones, regions of parameter space, and functions defined region by region."""
