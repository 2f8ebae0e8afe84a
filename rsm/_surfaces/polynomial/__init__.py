"""Polynomial response surfaces: least squares, ANOVA and canonical analysis."""
