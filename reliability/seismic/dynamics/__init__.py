"""Oscillators under recorded and random ground motion."""
