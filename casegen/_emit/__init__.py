"""Case tables in, text out: terminal tables, JSON, Markdown, LaTeX and NumPy modules."""
