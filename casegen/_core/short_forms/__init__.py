"""Other forms of a case table: one formula for the whole domain, or cases in the names of the field."""
