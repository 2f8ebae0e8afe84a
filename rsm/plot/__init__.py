"""Plots. Each function takes `ax=` (Matplotlib axes, new ones by default) and returns the axes."""

from importlib import import_module as _import_module
from typing import Any as _Any

_NAMES_BY_MODULE = {
    "_designs": "design",
    "_surfaces": "contour effects predicted_observed residuals surface_3d",
    "_results": "convergence importance limit_state",
    "_comparison": "cost_by_method pf_by_method sweep_calls sweep_pf",
    "_refinement": "refinement_history refinement_points",
    "_seismic": (
        "capacity_demand distribution first_passage fragility hazard power_spectrum record "
        "response_spectrum total_cost"
    ),
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> _Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'rsm.plot' has no attribute {name!r}")
    return getattr(_import_module(f"rsm.plot.{_MODULE_OF[name]}"), name)
