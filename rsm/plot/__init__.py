"""Plots. Each function takes `ax=` (Matplotlib axes, new ones by default) and returns the axes."""

from lazy_loader import attach_stub as _attach_stub

from rsm.plot._fonts import legible as _legible

_load, __dir__, __all__ = _attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    globals()[name] = plot = _legible(_load(name))
    return plot
