"""The optimum of a case table, and its proof."""
