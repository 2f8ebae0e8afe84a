"""Distributions whose map from the standard normal has a closed form."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtr, ndtri, ndtri_exp

from reliability.arrays import Array
from reliability.errors import InputError, require_positive
from reliability.variables.distributions.base import (
    LOG_ROOT_TWO_PI,
    Distribution,
    Fractile,
    bounds,
    checked_fractile,
    moments,
    normal_from_tails,
)


class Normal(Distribution):
    """A normal variable.

    Parameters
    ----------
    mean : float
        Of the variable itself, in its own unit.
    std, cov : float
        The standard deviation, or its ratio to the mean. Give one.
    fractile : (float, float), optional
        A probability and the value that has it below, such as (0.05, 30), in place of the mean.
    unit : str, optional
        A label; nothing is converted.

    Examples
    --------
    >>> import rsm
    >>> round(float(rsm.Normal(mean=30, cov=0.1).quantile(0.05)), 2)
    25.07
    """

    family = "normal"

    def __init__(
        self,
        *,
        mean: float | None = None,
        std: float | None = None,
        cov: float | None = None,
        fractile: Fractile | None = None,
        unit: str | None = None,
    ) -> None:
        mean = self._mean_for(fractile, mean, std=std, cov=cov)
        super().__init__(*moments("normal", mean, std, cov), unit)

    def _from_normal(self, u: Array) -> Array:
        return self.mean + self.std * u

    def _to_normal(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def _log_pdf(self, x: Array) -> Array:
        return -0.5 * self._to_normal(x) ** 2 - LOG_ROOT_TWO_PI - math.log(self.std)


class Lognormal(Distribution):
    """A positive variable whose logarithm is normal: the usual law of a strength.

    Parameters
    ----------
    mean : float
        Of the variable itself, in its own unit.
    std, cov : float
        The standard deviation, or its ratio to the mean. Give one.
    fractile : (float, float), optional
        A probability and the value that has it below, such as (0.05, 30), in place of the mean.
    median, log_std : float, optional
        In place of the moments. `log_std` is the standard deviation of the natural logarithm.
    unit : str, optional
        A label; nothing is converted.

    Examples
    --------
    >>> import rsm
    >>> round(rsm.Lognormal(mean=10, cov=0.75).median, 6)
    8.0
    """

    family = "lognormal"

    def __init__(
        self,
        *,
        mean: float | None = None,
        std: float | None = None,
        cov: float | None = None,
        fractile: Fractile | None = None,
        median: float | None = None,
        log_std: float | None = None,
        unit: str | None = None,
    ) -> None:
        if fractile is not None and log_std is not None and median is None:
            probability, value = checked_fractile(fractile)
            median = value * math.exp(-ndtri(probability) * min(require_positive("log_std", log_std), 10))
        else:
            mean = self._mean_for(fractile, mean, std=std, cov=cov)
        if median is None and log_std is None:
            mean, std = moments("lognormal", mean, std, cov, positive=True)
            log_std = math.sqrt(math.log1p((std / mean) ** 2))
        elif (mean, std, cov) == (None, None, None):
            log_std = require_positive("log_std", log_std)
            if log_std > 10:
                raise InputError(f"log_std is the std of the logarithm; {log_std:g} is past the limit of 10.")
            mean = require_positive("median", median) * math.exp(log_std**2 / 2)
            std = mean * math.sqrt(math.expm1(log_std**2))
        else:
            raise InputError("A lognormal variable takes mean with std or cov, or median with log_std.")
        super().__init__(mean, std, unit, lower=0.0)
        self.log_std = log_std
        self._log_median = math.log(mean) - log_std**2 / 2

    def _from_normal(self, u: Array) -> Array:
        x = self.log_std * u
        x += self._log_median
        return np.exp(x, out=x)

    def _to_normal(self, x: Array) -> Array:
        return (np.log(x) - self._log_median) / self.log_std

    def _log_pdf(self, x: Array) -> Array:
        return -0.5 * self._to_normal(x) ** 2 - LOG_ROOT_TWO_PI - np.log(self.log_std * x)


class Gumbel(Distribution):
    """Gumbel's law of largest values (extreme value type I): the usual law of a yearly peak load.

    Parameters
    ----------
    mean : float
        Of the variable itself, in its own unit.
    std, cov : float
        The standard deviation, or its ratio to the mean. Give one.
    fractile : (float, float), optional
        A probability and the value that has it below, such as (0.05, 30), in place of the mean.
    unit : str, optional
        A label; nothing is converted.

    Examples
    --------
    >>> import rsm
    >>> round(float(rsm.Gumbel(mean=1, std=0.2).quantile(0.98)), 3)
    1.518
    """

    family = "gumbel"

    def __init__(
        self,
        *,
        mean: float | None = None,
        std: float | None = None,
        cov: float | None = None,
        fractile: Fractile | None = None,
        unit: str | None = None,
    ) -> None:
        mean = self._mean_for(fractile, mean, std=std, cov=cov)
        super().__init__(*moments("Gumbel", mean, std, cov), unit)
        self._scale = self.std * math.sqrt(6) / math.pi
        self._mode = self.mean - np.euler_gamma * self._scale

    def _largest_of(self, n: float) -> Distribution:
        return Gumbel(mean=self.mean + self._scale * math.log(n), std=self.std, unit=self.unit)

    def _from_normal(self, u: Array) -> Array:
        return self._mode - self._scale * _log_hazard(-u)

    def _to_normal(self, x: Array) -> Array:
        return -_from_log_hazard((self._mode - x) / self._scale)

    def _log_pdf(self, x: Array) -> Array:
        reduced = (x - self._mode) / self._scale
        return -reduced - np.exp(-reduced) - math.log(self._scale)


class Weibull(Distribution):
    """A two-parameter Weibull variable, bounded below by zero.

    Parameters
    ----------
    mean : float
        Of the variable itself, in its own unit.
    std, cov : float
        The standard deviation, or its ratio to the mean. Give one.
    fractile : (float, float), optional
        A probability and the value that has it below, such as (0.05, 30), in place of the mean.
    unit : str, optional
        A label; nothing is converted.

    Examples
    --------
    >>> import rsm
    >>> round(rsm.Weibull(mean=1, cov=1).median, 4)  # the exponential law, so ln 2
    0.6931
    """

    family = "weibull"

    def __init__(
        self,
        *,
        mean: float | None = None,
        std: float | None = None,
        cov: float | None = None,
        fractile: Fractile | None = None,
        unit: str | None = None,
    ) -> None:
        from scipy.optimize import brentq

        mean = self._mean_for(fractile, mean, std=std, cov=cov)
        super().__init__(*moments("Weibull", mean, std, cov, positive=True), unit, lower=0.0)
        if not 1e-5 <= self.cov <= 100:
            raise InputError(f"A Weibull variable needs a cov from 1e-5 to 100, not {self.cov:g}.")
        target = math.log1p(self.cov**2)
        inverse = brentq(lambda t: gammaln(1 + 2 * t) - 2 * gammaln(1 + t) - target, 1e-6, 20, xtol=1e-16)
        self._shape = 1 / float(inverse)
        self._scale = self.mean / math.gamma(1 + inverse)

    def _from_normal(self, u: Array) -> Array:
        return self._scale * np.exp(_log_hazard(u) / self._shape)

    def _to_normal(self, x: Array) -> Array:
        return _from_log_hazard(self._shape * np.log(x / self._scale))

    def _log_pdf(self, x: Array) -> Array:
        log_hazard = self._shape * np.log(x / self._scale)
        return np.log(self._shape / x) + log_hazard - np.exp(log_hazard)


class Exponential(Distribution):
    """An exponential variable.

    Parameters
    ----------
    mean : float
        Alone, it gives a variable that starts at zero.
    std, cov : float, optional
        With one of these, it is shifted to start at mean - std.
    fractile : (float, float), optional
        A probability and the value that has it below, such as (0.05, 30), in place of the mean.
    unit : str, optional
        A label; nothing is converted.

    Examples
    --------
    >>> import rsm
    >>> rsm.Exponential(mean=5, std=2).lower
    3.0
    """

    family = "exponential"

    def __init__(
        self,
        *,
        mean: float | None = None,
        std: float | None = None,
        cov: float | None = None,
        fractile: Fractile | None = None,
        unit: str | None = None,
    ) -> None:
        if fractile is not None and std is None and cov is None:
            cov = 1.0
        mean = self._mean_for(fractile, mean, std=std, cov=cov)
        if std is None and cov is None:
            std = require_positive("The mean of an exponential variable", mean)
        mean, std = moments("shifted exponential", mean, std, cov)
        super().__init__(mean, std, unit, lower=mean - std)

    def _from_normal(self, u: Array) -> Array:
        return np.asarray(self.lower - self.std * log_ndtr(-u))

    def _to_normal(self, x: Array) -> Array:
        return np.asarray(-ndtri_exp((self.lower - x) / self.std))

    def _log_pdf(self, x: Array) -> Array:
        return (self.lower - x) / self.std - math.log(self.std)


class Uniform(Distribution):
    """A variable that is equally likely anywhere between two ends.

    Parameters
    ----------
    lower, upper : float
        The ends, in place of the moments.
    mean : float
        Of the variable itself, in its own unit.
    std, cov : float
        The standard deviation, or its ratio to the mean. Give one.
    fractile : (float, float), optional
        A probability and the value that has it below, such as (0.05, 30), in place of the mean.
    unit : str, optional
        A label; nothing is converted.

    Examples
    --------
    >>> import rsm
    >>> round(rsm.Uniform(lower=0, upper=12).std ** 2, 6)
    12.0
    """

    family = "uniform"

    def __init__(
        self,
        *,
        lower: float | None = None,
        upper: float | None = None,
        mean: float | None = None,
        std: float | None = None,
        cov: float | None = None,
        fractile: Fractile | None = None,
        unit: str | None = None,
    ) -> None:
        mean = self._mean_for(fractile, mean, std=std, cov=cov)
        if lower is None and upper is None and mean is not None:
            mean, std = moments("uniform", mean, std, cov)
            lower, upper = mean - math.sqrt(3) * std, mean + math.sqrt(3) * std
        elif (mean, std, cov) != (None, None, None):
            raise InputError("A uniform variable takes lower and upper, or mean with std or cov; not both.")
        lower, upper = bounds(lower, upper)
        self._width = upper - lower
        if math.isinf(self._width):
            raise InputError("A uniform variable needs finite lower and upper.")
        super().__init__((lower + upper) / 2, self._width / math.sqrt(12), unit, lower, upper)

    def _from_normal(self, u: Array) -> Array:
        gap = self._width * ndtr(-np.abs(u))
        return np.asarray(np.where(u < 0, self.lower + gap, self.upper - gap))

    def _to_normal(self, x: Array) -> Array:
        return normal_from_tails((x - self.lower) / self._width, (self.upper - x) / self._width)

    def _log_pdf(self, x: Array) -> Array:
        return np.full_like(x, -math.log(self._width))

    def __repr__(self) -> str:
        unit = f", unit={self.unit!r}" if self.unit else ""
        return f"Uniform(lower={self.lower:.6g}, upper={self.upper:.6g}{unit})"


def _log_hazard(u: Array) -> Array:
    """log(-log(1 - Phi(u))). Far below zero that equals log(Phi(u)), which does not underflow."""
    result: Array = np.log(-log_ndtr(-u))
    far = u < -10
    result[far] = log_ndtr(u[far])
    return result


def _from_log_hazard(log_hazard: Array) -> Array:
    return np.asarray(np.where(log_hazard < -50, ndtri_exp(log_hazard), -ndtri_exp(-np.exp(log_hazard))))
