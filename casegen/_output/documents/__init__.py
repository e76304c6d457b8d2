"""A document in any of the formats, and the sections that many have."""
