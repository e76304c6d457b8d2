"""A model's value at one rational point, by clipping and triangulating. Nothing here comes from the engine."""
