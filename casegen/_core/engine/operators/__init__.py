"""Densities, quantiles, draws, demand and conditional means, each reduced to plain means."""
