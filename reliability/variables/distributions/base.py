"""What every marginal distribution offers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from reliability.arrays import Array
from reliability.errors import InputError, require_number, require_positive

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Beyond this many standard deviations a tail probability underflows.
NORMAL_RANGE = 37.5


class Distribution(ABC):
    """A random variable with `mean`, `std`, `cov`, `median`, `lower`, `upper` and `unit`.

    Methods take scalars or arrays and keep their shape.
    """

    family: ClassVar[str]
    _continuous = True

    def __init__(
        self, mean: float, std: float, unit: str | None, lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        if unit is not None and not isinstance(unit, str):
            raise InputError(f"unit must be text, not {unit!r}.")
        self.mean, self.std, self.unit, self.lower, self.upper = mean, std, unit, lower, upper

    def __setattr__(self, name: str, value: Any) -> None:
        # The parameters derived from these would go stale without a word.
        if name in self.__dict__ and not name.startswith("_"):
            raise AttributeError(f"A distribution cannot be changed; make a new one with this {name}.")
        super().__setattr__(name, value)

    @property
    def cov(self) -> float:
        return self.std / abs(self.mean) if self.mean else math.inf

    @property
    def median(self) -> float:
        return float(self.from_normal(0.0))

    def from_normal(self, u: ArrayLike) -> Any:
        """The value with the same cumulative probability as the standard normal `u`."""
        values = np.asarray(u, dtype=float)
        with np.errstate(all="ignore"):
            return self._from_normal(values.ravel()).reshape(values.shape)[()]

    def to_normal(self, x: ArrayLike) -> Any:
        """The inverse of `from_normal`; infinite outside the support."""
        values = np.asarray(x, dtype=float)
        flat = values.ravel()
        with np.errstate(all="ignore"):
            u = self._to_normal(np.clip(flat, self.lower, self.upper))
        u = np.where(flat < self.lower, -np.inf, np.where(flat > self.upper, np.inf, u))
        return u.reshape(values.shape)[()]

    def cdf(self, x: ArrayLike) -> Any:
        return ndtr(self.to_normal(x))

    def quantile(self, probability: ArrayLike) -> Any:
        p = np.asarray(probability, dtype=float)
        if not np.all((p >= 0) & (p <= 1)):
            raise InputError("A quantile's probability must lie from 0 to 1.")
        return np.where(p == 0, self.lower, np.where(p == 1, self.upper, self.from_normal(ndtri(p))))[()]

    def pdf(self, x: ArrayLike) -> Any:
        values = np.asarray(x, dtype=float)
        flat = values.ravel()
        with np.errstate(all="ignore"):
            density = np.exp(self._log_pdf(np.clip(flat, self.lower, self.upper)))
        inside = (flat >= self.lower) & (flat <= self.upper) & ~np.isnan(density)
        return np.where(inside, density, 0.0).reshape(values.shape)[()]

    def _slope(self, u: Array, x: Array) -> Array:
        """dx/du where `x = from_normal(u)`."""
        with np.errstate(all="ignore"):
            return np.asarray(np.exp(-0.5 * u * u - LOG_ROOT_TWO_PI - self._log_pdf(x)))

    def _with_moments(self, mean: float, std: float) -> Distribution:
        """The same family, and the same given bounds, with other moments."""
        keywords: dict[str, Any] = {"mean": mean, "std": std, **self._given_bounds()}
        return type(self)(unit=self.unit, **keywords)

    def _given_bounds(self) -> dict[str, float]:
        return {}

    @abstractmethod
    def _from_normal(self, u: Array) -> Array: ...

    @abstractmethod
    def _to_normal(self, x: Array) -> Array: ...

    @abstractmethod
    def _log_pdf(self, x: Array) -> Array: ...

    def __repr__(self) -> str:
        keywords = {"mean": self.mean, "std": self.std, **self._given_bounds()}
        text = ", ".join(f"{key}={value:.6g}" for key, value in keywords.items())
        return f"{type(self).__name__}({text}{f', unit={self.unit!r}' if self.unit else ''})"


def moments(
    family: str, mean: float | None, std: float | None, cov: float | None, *, positive: bool = False
) -> tuple[float, float]:
    """The checked mean and standard deviation, from `std` or from `cov`."""
    if mean is None or (std is None) == (cov is None):
        raise InputError(f"A {family} variable needs mean, and one of std and cov.")
    mean = (require_positive if positive else require_number)(f"The mean of a {family} variable", mean)
    if cov is None:
        if std == 0:
            raise InputError("std must be positive, not 0. Give a constant as a plain number.")
        return mean, require_positive("std", std)
    if mean == 0:
        raise InputError("cov cannot describe a variable whose mean is 0. Give std.")
    return mean, abs(mean) * require_positive("cov", cov)


def bounds(lower: float | None, upper: float | None) -> tuple[float, float]:
    """Checked bounds; one left out is infinite."""
    low = -math.inf if lower is None or lower == -math.inf else require_number("lower", lower)
    high = math.inf if upper is None or upper == math.inf else require_number("upper", upper)
    if low >= high:
        raise InputError(f"lower ({low:g}) must be below upper ({high:g}).")
    return low, high


def normal_from_tails(below: Array, above: Array) -> Array:
    """The standard normal value with these tail probabilities, taken from the smaller, exact one."""
    return np.asarray(np.where(below < above, ndtri(below), -ndtri(above)))
