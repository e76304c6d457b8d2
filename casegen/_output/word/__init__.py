"""The appendix for Word."""
