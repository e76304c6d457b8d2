"""Whether inequalities that are not linear can hold together, and a point at which they do."""
