"""Kriging: a Gaussian process with a polynomial trend, on transformed factors and a transformed response."""
