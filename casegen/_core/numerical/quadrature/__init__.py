"""The numerical route's one quadrature and one root finder."""
