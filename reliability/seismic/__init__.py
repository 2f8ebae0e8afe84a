"""Seismic reliability: capacity and demand, failure rates from hazard, and first passage."""
