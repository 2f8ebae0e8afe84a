"""The tables of a study file: their keys, their checks, and the objects that they describe."""
