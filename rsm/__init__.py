"""Response surfaces, design of experiments and structural reliability for costly models.

Everything public is named here. Each name is imported on first use, so that `import rsm` stays quick.
"""

from importlib import import_module as _import_module
from typing import Any as _Any

from rsm._shadowing import require_own_packages as _require_own_packages

__version__ = "0.1.0"

_require_own_packages()

_NAMES_BY_MODULE = {
    "reliability.errors": "AnalysisError InputError",
    "reliability.distributions": (
        "Beta Distribution Exponential Gamma Gumbel Lognormal Normal TruncatedNormal Uniform Weibull"
    ),
    "reliability.variables": "Variables",
    "reliability.limit_state": "LimitState parallel series",
    "reliability.result": "Result SamplingResult",
    "reliability.solvers.cross_entropy": "cross_entropy",
    "reliability.solvers.directional_sampling": "directional_sampling",
    "reliability.solvers.estimate": "estimate",
    "reliability.solvers.form": "FormResult form",
    "reliability.solvers.fosm": "fosm",
    "reliability.solvers.importance_sampling": "importance_sampling",
    "reliability.solvers.inverse": "inverse_reliability",
    "reliability.solvers.line_sampling": "line_sampling",
    "reliability.solvers.monte_carlo": "monte_carlo",
    "reliability.solvers.sorm": "sorm",
    "reliability.solvers.subset_simulation": "subset_simulation",
    "reliability.solvers.system": "system_reliability",
    "rsm._designs": (
        "axial box_behnken central_composite d_optimal evaluate_design factorial fractional_factorial "
        "latin_hypercube plackett_burman sobol"
    ),
    "rsm._tables": "read_table write_table",
    "rsm._surfaces": "Surface fit load_surface",
    "rsm._surfaces.regressor": "SurfaceRegressor",
    "rsm._models": "Journal Model",
    "rsm._refinement": "RefinementResult next_points refine",
    "rsm._study.compare": "compare",
    "rsm._study.run": "run_study",
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}
_SUBPACKAGES = ("cases", "plot", "seismic")

__all__ = sorted([*_MODULE_OF, *_SUBPACKAGES])


def __getattr__(name: str) -> _Any:
    if name in _SUBPACKAGES:
        return _import_module(f"rsm.{name}")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'rsm' has no attribute {name!r}")
    globals()[name] = value = getattr(_import_module(_MODULE_OF[name]), name)
    return value


def __dir__() -> list[str]:
    return __all__
