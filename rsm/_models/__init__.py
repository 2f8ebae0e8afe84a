"""Costly models: running them here, in workers or on a cluster, and keeping every run.

`model.Model` checks the options. Its `engine.Engine` begins each analysis by taking a snapshot of the
recipe (`function` or `external`), whose `identity` picks the model's runs in the `store`. `analysis` then
serves each point from the store, or hands it to an executor (`function.InProcess` or `workers`).
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rsm._models.journal import Journal
    from rsm._models.model import Model

__all__ = ["Journal", "Model"]


def __getattr__(name: str) -> Any:
    """On first use only: a worker needs neither, and starts sooner without SciPy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{name.lower()}"), name)
