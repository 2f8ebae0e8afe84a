"""The source papers' structural models, as ordinary model functions."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

__all__ = ["frame", "frame_opensees", "portal", "single_storey", "wharf"]


def __getattr__(name: str) -> _ModuleType:
    if name not in __all__:
        raise AttributeError(f"module 'rsm.cases' has no attribute {name!r}")
    return _import_module(f"rsm.cases.{name}")
