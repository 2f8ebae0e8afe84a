"""The terms of a polynomial and its coded units, which designs and surfaces share."""
