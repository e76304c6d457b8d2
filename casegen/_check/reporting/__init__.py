"""Verdicts as findings, and as a document."""
