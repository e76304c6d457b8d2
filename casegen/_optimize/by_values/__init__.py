"""The optimum of a result that has no case table."""
