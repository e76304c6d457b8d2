"""The distribution of a part of an expression, which then stands for that part as one variable."""
