"""Assign loads to places. Travel times come from the built-in models; the engine never imports this."""
