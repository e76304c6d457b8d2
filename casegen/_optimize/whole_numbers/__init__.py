"""The optimum in whole numbers, for any model."""
