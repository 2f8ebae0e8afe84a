"""Plots. Each function takes `ax=` (Matplotlib axes, new ones by default) and returns the axes."""

from lazy_loader import attach_stub as _attach_stub

__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)
