"""Designs of experiments in coded units. Internal: users reach them through `rsm`."""
