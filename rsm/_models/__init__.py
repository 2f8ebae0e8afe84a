"""Costly models: running them here, in workers or on a cluster, and keeping every run."""

from rsm._models.journal import Journal
from rsm._models.model import Model

__all__ = ["Journal", "Model"]
