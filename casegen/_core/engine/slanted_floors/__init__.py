"""Means over two variables whose kinks have slopes that depend on the parameters."""
