"""From a model's text to verified case tables. It knows nothing of papers, of optima or of output formats."""
