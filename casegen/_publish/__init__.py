"""What goes into a paper: derivations step by step, appendices, figures and tables of values."""
