"""The public names of the `reliability` package, since the stub of `rsm` can name only its own modules."""

from reliability.errors import AnalysisError, InputError
from reliability.limit_states.limit_state import LimitState, parallel, series
from reliability.result import Result, SamplingResult
from reliability.solvers.cross_entropy import cross_entropy
from reliability.solvers.directional_sampling import directional_sampling
from reliability.solvers.estimate import estimate
from reliability.solvers.form import FormResult, form
from reliability.solvers.fosm import fosm
from reliability.solvers.importance_sampling import importance_sampling
from reliability.solvers.line_sampling import line_sampling
from reliability.solvers.monte_carlo import monte_carlo
from reliability.solvers.sorm import sorm
from reliability.solvers.subset_simulation import subset_simulation
from reliability.solvers.system import system_reliability
from reliability.variables.copulas import ClaytonCopula, FrankCopula, GumbelCopula, StudentCopula
from reliability.variables.data.characteristic import characteristic_value
from reliability.variables.data.fitting import fit_distribution
from reliability.variables.distributions import (
    Beta,
    Distribution,
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from reliability.variables.joint import Variables

__all__ = [
    "AnalysisError",
    "Beta",
    "ClaytonCopula",
    "Distribution",
    "Exponential",
    "FormResult",
    "FrankCopula",
    "Gamma",
    "Gumbel",
    "GumbelCopula",
    "InputError",
    "LimitState",
    "Lognormal",
    "Normal",
    "Result",
    "SamplingResult",
    "StudentCopula",
    "TruncatedNormal",
    "Uniform",
    "Variables",
    "Weibull",
    "characteristic_value",
    "cross_entropy",
    "directional_sampling",
    "estimate",
    "fit_distribution",
    "form",
    "fosm",
    "importance_sampling",
    "line_sampling",
    "monte_carlo",
    "parallel",
    "series",
    "sorm",
    "subset_simulation",
    "system_reliability",
]
