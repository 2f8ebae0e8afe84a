"""Marginal distributions, their dependence, and the transform from standard normal space."""
