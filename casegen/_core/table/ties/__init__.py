"""Cases for jumps and for ranges of no width."""
