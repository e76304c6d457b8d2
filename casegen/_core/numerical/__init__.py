"""The numerical route: a value, with its error, for a result that has no closed form."""
