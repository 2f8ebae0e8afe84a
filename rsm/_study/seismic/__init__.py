"""Carrying out the `[seismic]` table of a study."""
