"""Case tables in, evidence out, by routes that share no integration code with the engine."""
