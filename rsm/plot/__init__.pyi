from ._comparison import cost_by_method, pf_by_method, sweep_calls, sweep_pf
from ._decisions import design_search, exceedance, factors
from ._designs import design, screening
from ._experiments import interaction, overlay, ternary
from ._refinement import refinement_history, refinement_points
from ._results import convergence, importance, limit_state
from ._seismic import (
    capacity_demand,
    distribution,
    first_passage,
    fragility,
    hazard,
    power_spectrum,
    record,
    response_spectrum,
    total_cost,
)
from ._surfaces import contour, effects, predicted_observed, residuals, surface_3d
from ._variables import dependence, probability

__all__ = [
    "capacity_demand",
    "contour",
    "convergence",
    "cost_by_method",
    "dependence",
    "design",
    "design_search",
    "distribution",
    "effects",
    "exceedance",
    "factors",
    "first_passage",
    "fragility",
    "hazard",
    "importance",
    "interaction",
    "limit_state",
    "overlay",
    "pf_by_method",
    "power_spectrum",
    "predicted_observed",
    "probability",
    "record",
    "refinement_history",
    "refinement_points",
    "residuals",
    "response_spectrum",
    "screening",
    "surface_3d",
    "sweep_calls",
    "sweep_pf",
    "ternary",
    "total_cost",
]
