"""A verdict for each formula, number, list of cases and inequality that a paper prints."""
