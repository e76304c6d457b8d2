"""What every stage needs: errors, limits, and reading and writing files."""
