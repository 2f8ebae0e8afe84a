"""Response surfaces: fitting, diagnosing, storing, and their place in a limit state."""

from rsm._surfaces.fitting import fit
from rsm._surfaces.loading import load_surface
from rsm._surfaces.surface import Surface

__all__ = ["Surface", "fit", "load_surface"]
