"""A specification and an expression in, a formula per region out. Knows nothing of warehouses."""
