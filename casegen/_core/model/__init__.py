"""A model file in, a checked specification out."""
