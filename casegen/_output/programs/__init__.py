"""Short functions in plain Python and MATLAB, and what every exported language shares."""
