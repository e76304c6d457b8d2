"""Which case owns a wall, and so which conditions are strict."""
