"""A specification and an expression in, a formula per region out. It knows nothing of warehouses."""
