"""Studies that only one of the built-in papers makes."""
