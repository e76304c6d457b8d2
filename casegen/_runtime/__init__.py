"""Code that generated modules carry inside them. It imports only NumPy and the standard library."""
