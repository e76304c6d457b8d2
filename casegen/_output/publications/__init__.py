"""What goes into a paper: derivations step by step, appendices and formula sheets."""
