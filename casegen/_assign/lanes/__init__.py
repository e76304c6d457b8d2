"""Loads to shared deep lanes."""
