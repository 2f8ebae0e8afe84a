"""Formulas, sources of responses, systems, and the counted `Problem` that a solver sees."""
