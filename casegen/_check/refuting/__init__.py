"""What is said of a wrong formula: its witness, its cause, its correction and its size."""
