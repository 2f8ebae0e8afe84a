"""From a probability to a decision: response curves, partial factors and optimal designs."""
