"""Named distributions whose quantiles or parameters have to be found numerically."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from reliability.arrays import Array
from reliability.errors import InputError, require_number, require_positive
from reliability.variables.distributions.base import (
    LOG_ROOT_TWO_PI,
    Distribution,
    Fractile,
    bounds,
    moments,
    normal_from_tails,
)
from reliability.variables.distributions.tabulated import TabulatedDistribution


class Gamma(TabulatedDistribution):
    """A gamma variable, bounded below by zero.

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
    >>> round(float(rsm.Gamma(mean=2, std=2**0.5).cdf(1)), 4)  # shape 2, so 1 - 2/e
    0.2642
    """

    family = "gamma"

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
        super().__init__(*moments("gamma", mean, std, cov, positive=True), unit, lower=0.0)
        self._shape = self.cov**-2
        self._scale = self.mean / self._shape

    def _lower_quantile(self, probability: Array) -> Array:
        return np.asarray(self._scale * special.gammaincinv(self._shape, probability))

    def _upper_quantile(self, probability: Array) -> Array:
        return np.asarray(self._scale * special.gammainccinv(self._shape, probability))

    def _to_normal(self, x: Array) -> Array:
        z = x / self._scale
        return normal_from_tails(special.gammainc(self._shape, z), special.gammaincc(self._shape, z))

    def _log_pdf(self, x: Array) -> Array:
        z = x / self._scale
        constant = special.gammaln(self._shape) + math.log(self._scale)
        return np.asarray(special.xlogy(self._shape - 1, z) - z - constant)


class Beta(TabulatedDistribution):
    """A beta variable between two ends.

    Parameters
    ----------
    mean : float
        Of the variable itself, in its own unit.
    std, cov : float
        The standard deviation, or its ratio to the mean. Give one.
    fractile : (float, float), optional
        A probability and the value that has it below, such as (0.05, 30), in place of the mean.
    lower, upper : float
        The ends.
    unit : str, optional
        A label; nothing is converted.

    Examples
    --------
    >>> import rsm
    >>> round(rsm.Beta(mean=35, std=2, lower=30, upper=40).median, 6)
    35.0
    """

    family = "beta"

    def __init__(
        self,
        *,
        mean: float | None = None,
        std: float | None = None,
        cov: float | None = None,
        fractile: Fractile | None = None,
        lower: float = 0.0,
        upper: float = 1.0,
        unit: str | None = None,
    ) -> None:
        limits = bounds(require_number("lower", lower), require_number("upper", upper))
        mean = self._mean_for(fractile, mean, std=std, cov=cov, lower=lower, upper=upper)
        super().__init__(*moments("beta", mean, std, cov), unit, *limits)
        _require_mean_inside(self.mean, *limits)
        largest = math.sqrt((self.mean - self.lower) * (self.upper - self.mean))
        if self.std >= largest:
            raise InputError(f"A beta variable with this mean and bounds needs a std below {largest:.5g}.")
        self._width = self.upper - self.lower
        total = (largest / self.std) ** 2 - 1
        self._a = total * (self.mean - self.lower) / self._width
        self._b = total - self._a

    def _given_bounds(self) -> dict[str, float]:
        return {"lower": self.lower, "upper": self.upper}

    def _lower_quantile(self, probability: Array) -> Array:
        return self.lower + self._width * _beta_quantile(self._a, self._b, probability)

    def _upper_quantile(self, probability: Array) -> Array:
        return self.upper - self._width * _beta_quantile(self._b, self._a, probability)

    def _to_normal(self, x: Array) -> Array:
        return normal_from_tails(
            special.betainc(self._a, self._b, (x - self.lower) / self._width),
            special.betainc(self._b, self._a, (self.upper - x) / self._width),
        )

    def _log_pdf(self, x: Array) -> Array:
        below = special.xlogy(self._a - 1, (x - self.lower) / self._width)
        above = special.xlogy(self._b - 1, (self.upper - x) / self._width)
        return np.asarray(below + above - special.betaln(self._a, self._b) - math.log(self._width))


class TruncatedNormal(Distribution):
    """A normal variable cut off at one end or both.

    Parameters
    ----------
    mean, std, cov : float
        The moments after the cut: the mean, with the standard deviation or its ratio to the mean.
    fractile : (float, float), optional
        A probability and the value that has it below, such as (0.05, 30), in place of the mean.
    lower, upper : float, optional
        Where it is cut. Give at least one.
    parent_mean, parent_std : float, optional
        The moments before the cut, in place of those after it.
    unit : str, optional
        A label; nothing is converted.

    Examples
    --------
    >>> import rsm
    >>> round(rsm.TruncatedNormal(parent_mean=0, parent_std=1, lower=0).mean, 4)  # the root of 2/pi
    0.7979
    """

    family = "truncated_normal"

    def __init__(
        self,
        *,
        mean: float | None = None,
        std: float | None = None,
        cov: float | None = None,
        fractile: Fractile | None = None,
        lower: float | None = None,
        upper: float | None = None,
        parent_mean: float | None = None,
        parent_std: float | None = None,
        unit: str | None = None,
    ) -> None:
        if lower is None and upper is None:
            raise InputError("A truncated normal variable needs lower, upper or both.")
        limits = bounds(lower, upper)
        mean = self._mean_for(fractile, mean, std=std, cov=cov, lower=lower, upper=upper)
        if parent_mean is None and parent_std is None:
            mean, std = moments("truncated normal", mean, std, cov)
            self._centre, self._scale = _parent_for(mean, std, *limits)
        elif (mean, std, cov) == (None, None, None):
            self._centre = require_number("parent_mean", parent_mean)
            self._scale = require_positive("parent_std", parent_std)
            mean, std = _truncated_moments(self._centre, self._scale, *limits)
        else:
            raise InputError("Give mean with std or cov, or parent_mean with parent_std; not a mixture.")
        super().__init__(mean, std, unit, *limits)
        self._low, self._high = ((limit - self._centre) / self._scale for limit in limits)
        self._log_mass = float(_log_mass(self._low, self._high))

    def _given_bounds(self) -> dict[str, float]:
        return {key: x for key, x in (("lower", self.lower), ("upper", self.upper)) if math.isfinite(x)}

    def _from_normal(self, u: Array) -> Array:
        below = np.logaddexp(special.log_ndtr(self._low), self._log_mass + special.log_ndtr(u))
        above = np.logaddexp(special.log_ndtr(-self._high), self._log_mass + special.log_ndtr(-u))
        z = np.where(below < above, 1, -1) * special.ndtri_exp(np.minimum(below, above))
        return np.asarray(np.clip(self._centre + self._scale * z, self.lower, self.upper))

    def _to_normal(self, x: Array) -> Array:
        z = (x - self._centre) / self._scale
        below, above = _log_mass(self._low, z), _log_mass(z, self._high)
        u = special.ndtri_exp(np.minimum(below, above) - self._log_mass)
        return np.asarray(np.where(below < above, u, -u))

    def _log_pdf(self, x: Array) -> Array:
        z = (x - self._centre) / self._scale
        return -0.5 * z * z - LOG_ROOT_TWO_PI - self._log_mass - math.log(self._scale)


def _require_mean_inside(mean: float, lower: float, upper: float) -> None:
    if not lower < mean < upper:
        raise InputError(f"The mean ({mean:g}) must lie between lower ({lower:g}) and upper ({upper:g}).")


def _beta_quantile(a: float, b: float, probability: Array) -> Array:
    x = special.betaincinv(a, b, probability)
    # SciPy gives NaN at some very small probabilities, where the leading term of the series is exact.
    leading = np.exp((np.log(probability) + math.log(a) + special.betaln(a, b)) / a)
    return np.asarray(np.where(np.isnan(x), leading, x))


def _log_mass(low: Array | float, high: Array | float) -> Array:
    """log(Phi(high) - Phi(low)), computed in the nearer tail."""
    flip = np.asarray(low) > 0
    near, far = special.log_ndtr(np.where(flip, -low, high)), special.log_ndtr(np.where(flip, -high, low))
    return np.asarray(near + np.log(-np.expm1(far - near)))


def _truncated_moments(centre: float, scale: float, lower: float, upper: float) -> tuple[float, float]:
    """By quadrature: the closed forms cancel badly when the bounds are narrow or far out."""
    low, high = (lower - centre) / scale, (upper - centre) / scale
    peak = min(max(0.0, low), high)
    reach = math.sqrt(peak**2 + 100)
    low, high = max(low, -reach), min(high, reach)
    nodes, weights = special.roots_legendre(80)
    z = low + (high - low) * (nodes + 1) / 2
    weights = weights * np.exp((peak**2 - z**2) / 2)
    mean = np.average(z, weights=weights)
    return float(centre + scale * mean), scale * math.sqrt(np.average((z - mean) ** 2, weights=weights))


def _parent_for(mean: float, std: float, lower: float, upper: float) -> tuple[float, float]:
    from scipy.optimize import least_squares

    _require_mean_inside(mean, lower, upper)
    limits = (lower - mean) / std, (upper - mean) / std

    def misfit(parent: Array) -> list[float]:
        centre, spread = _truncated_moments(parent[0], math.exp(parent[1]), *limits)
        return [centre, spread - 1]

    box = ([-1e4, -1], [1e4, 6])
    found = least_squares(misfit, [0.0, 0.0], bounds=box, xtol=1e-15, ftol=1e-15, gtol=1e-15)
    if np.abs(found.fun).max() > 1e-7:
        raise InputError(
            f"No normal cut off at {lower:g} and {upper:g} has mean {mean:g} and std {std:g}: the std is too "
            "large. If these describe the normal before it was cut, give them as parent_mean and parent_std."
        )
    return mean + std * float(found.x[0]), std * math.exp(found.x[1])
