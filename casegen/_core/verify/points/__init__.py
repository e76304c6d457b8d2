"""The points at which a table is checked."""
