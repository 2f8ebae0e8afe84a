"""Experiments with categorical factors, with mixtures, and with several responses."""
