"""Stochastic simulation, and the validation of regions against it."""
