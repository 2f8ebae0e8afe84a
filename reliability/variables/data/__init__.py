"""Variables from test results."""
