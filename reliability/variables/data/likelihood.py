"""The families to fit, each by a location and a scale of the values or their logarithms."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from reliability.arrays import Array
from reliability.errors import InputError
from reliability.variables.data.observations import Observations
from reliability.variables.distributions import (
    Distribution,
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    Weibull,
)

# Below this c.o.v. the logarithms lose their digits.
_LEAST_LOG_SPREAD = 1e-5


@dataclass(frozen=True)
class _Family:
    #: Its law in `scipy.stats`: of the logarithm, if `logarithmic`.
    law: str
    logarithmic: bool
    #: The distribution, from the location, the scale and the unit.
    build: Callable[[float, float, str | None], Distribution]
    parameters: int = 2


def _gamma_shape(scale: Any) -> Any:
    """The shape k whose logarithm has about this spread: 1/k + 1/k² = scale²."""
    return (1 + np.sqrt(1 + 4 * scale**2)) / (2 * scale**2)


def _weibull(location: float, scale: float, unit: str | None) -> Distribution:
    cov = math.sqrt(math.expm1(math.lgamma(1 + 2 * scale) - 2 * math.lgamma(1 + scale)))
    return Weibull(mean=math.exp(location) * math.gamma(1 + scale), cov=cov, unit=unit)


FAMILIES = {
    "normal": _Family("norm", False, lambda m, s, unit: Normal(mean=m, std=s, unit=unit)),
    "lognormal": _Family(
        "norm", True, lambda m, s, unit: Lognormal(median=math.exp(m), log_std=s, unit=unit)
    ),
    "gumbel": _Family(
        "gumbel_r",
        False,
        lambda m, s, unit: Gumbel(mean=m + np.euler_gamma * s, std=s * math.pi / math.sqrt(6), unit=unit),
    ),
    "weibull": _Family("gumbel_l", True, _weibull),
    "gamma": _Family(
        "loggamma", True, lambda m, s, unit: Gamma(mean=math.exp(m), cov=_gamma_shape(s) ** -0.5, unit=unit)
    ),
    "exponential": _Family("gumbel_l", True, lambda m, s, unit: Exponential(mean=math.exp(m), unit=unit), 1),
}


class Likelihood:
    """One family's likelihood of the observations, with its maximum at `location` and `scale`."""

    def __init__(self, family: str, observations: Observations, unit: str | None) -> None:
        self.family, self.observations = family, observations
        self.logarithmic, self.parameters = FAMILIES[family].logarithmic, FAMILIES[family].parameters
        if self.logarithmic:
            observations.require_positive(family)
        y = np.log(observations.values) if self.logarithmic else observations.values
        if self.logarithmic and y.std() < _LEAST_LOG_SPREAD:
            raise InputError(f"The values differ too little for a {family} law to be told from a normal one.")
        self._terms = {
            function: np.unique(y[observations.side == side], return_counts=True)
            for function, side in (("logpdf", 0), ("logsf", 1), ("logcdf", -1))
            if (observations.side == side).any()
        }
        self.location, self.scale = self._maximum(float(y.mean()), float(y.std()), float(np.ptp(y)))
        # Densities of logarithms and of values compare only after the change of variable.
        jacobian = y[observations.side == 0].sum() if self.logarithmic else 0.0
        self.log_likelihood = float(self(np.array([self.location]), self.scale)[0] - jacobian)
        self.aic = 2 * self.parameters - 2 * self.log_likelihood
        try:
            self.distribution = FAMILIES[family].build(self.location, self.scale, unit)
        except (OverflowError, ValueError) as error:
            raise InputError(f"The values are too wide or too narrow for a {family} law: {error}") from None

    def __call__(self, locations: Array, scale: float) -> Array:
        """The log-likelihood at each location, shape (m,)."""
        with np.errstate(all="ignore"):
            total = sum(
                self.law(function, y, locations[:, None], scale) @ counts
                for function, (y, counts) in self._terms.items()
            )
        return np.where(np.isnan(total), -np.inf, total)

    def law(self, function: str, y: Any, location: Any, scale: Any) -> Array:
        """A function of SciPy's, such as "cdf", of the values or their logarithms."""
        from scipy import stats

        method = getattr(getattr(stats, FAMILIES[self.family].law), function)
        with np.errstate(all="ignore"):
            if self.family == "gamma":
                shape = _gamma_shape(scale)
                return np.asarray(method(y, shape, location - np.log(shape)))
            return np.asarray(method(y, location, scale))

    def _maximum(self, centre: float, spread: float, span: float) -> tuple[float, float]:
        from scipy.optimize import minimize

        def unpack(point: Array) -> tuple[float, float]:
            # In units of the data's own spread, so that no tolerance depends on theirs.
            scale = spread * math.exp(point[1]) if self.parameters == 2 else 1.0
            return centre + spread * float(point[0]), scale

        def misfit(point: Array) -> float:
            location, scale = unpack(point)
            return -float(self(np.array([location]), scale)[0]) / len(self.observations.values)

        # It starts wide, where no outlier has a likelihood that underflows.
        start = np.array([0.0, math.log(span / spread)])[: self.parameters]
        simplex = start + np.vstack([np.zeros(self.parameters), -np.eye(self.parameters)])
        options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": math.inf, "maxiter": 2000}
        found = minimize(misfit, start, method="Nelder-Mead", options=options)
        if not (found.success and math.isfinite(found.fun)):
            raise InputError(f"The likelihood of a {self.family} law has no maximum for these values.")
        return unpack(found.x)
