"""The public classes and functions: everything that a command does, as one call."""
