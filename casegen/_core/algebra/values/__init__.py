"""The value of a formula at a point: exact, or a ball that holds it."""
