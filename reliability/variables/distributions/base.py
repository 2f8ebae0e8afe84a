"""What every marginal distribution offers, and the two that any of them can turn into."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from reliability.arrays import Array
from reliability.errors import InputError, require_fraction, require_number, require_positive

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Beyond this many standard deviations a tail probability underflows.
NORMAL_RANGE = 37.5
# For moments by quadrature; fine enough for the steps of a discrete variable too.
_NODES = np.linspace(-12, 12, 24001)

#: A probability, and the value that the variable stays below with that probability.
Fractile: TypeAlias = tuple[float, float]


class Distribution(ABC):
    """The base of all random variables. Make one by its family, such as `Lognormal`.

    Methods take scalars or arrays and keep their shape.

    Attributes
    ----------
    mean, std, cov, median : float
        Of the variable itself; `cov` is std over mean.
    lower, upper : float
        The ends of its support, which may be infinite.
    unit : str or None
        A label; nothing is converted.

    Examples
    --------
    >>> import rsm
    >>> strength = rsm.Normal(mean=30, std=4)
    >>> float(strength.from_normal(-2)), round(float(strength.cdf(22)), 4)
    (22.0, 0.0228)
    """

    family: str
    _continuous = True
    #: Of a fit to data: gives the other laws that the data allow, each after the words for it.
    _alternatives: Callable[[], dict[str, Distribution]] | None = None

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
        """The probability of a value of `x` or less."""
        return ndtr(self.to_normal(x))

    def quantile(self, probability: ArrayLike) -> Any:
        """The value that is not exceeded with this probability; the inverse of `cdf`."""
        p = np.asarray(probability, dtype=float)
        if not np.all((p >= 0) & (p <= 1)):
            raise InputError("A quantile's probability must lie from 0 to 1.")
        return np.where(p == 0, self.lower, np.where(p == 1, self.upper, self.from_normal(ndtri(p))))[()]

    def pdf(self, x: ArrayLike) -> Any:
        """The probability density at `x`."""
        values = np.asarray(x, dtype=float)
        flat = values.ravel()
        with np.errstate(all="ignore"):
            density = np.exp(self._log_pdf(np.clip(flat, self.lower, self.upper)))
        inside = (flat >= self.lower) & (flat <= self.upper) & ~np.isnan(density)
        return np.where(inside, density, 0.0).reshape(values.shape)[()]

    def largest_of(self, n: float) -> Distribution:
        """The largest of `n` independent repetitions, which changes a load's reference period.

        Parameters
        ----------
        n : float
            50 turns an annual maximum into that of 50 years, and 1/50 turns it back.

        Returns
        -------
        Distribution
            With the cumulative probability ``cdf(x) ** n``. A Gumbel variable stays one.

        Examples
        --------
        >>> import rsm
        >>> rsm.Gumbel(mean=1.0, std=0.2).largest_of(50)
        Gumbel(mean=1.61004, std=0.2)
        """
        largest = self._largest_of(require_positive("The number of repetitions", n))
        if self._alternatives:
            largest._alternatives = partial(_largest_alternatives, self._alternatives, n)
        return largest

    def _largest_of(self, n: float) -> Distribution:
        return Largest(self, n)

    @property
    def _body(self) -> Distribution:
        """The law that `mean`, `std` and correlations describe: itself, unless its tails have no moments."""
        return self

    def _mean_for(self, fractile: Fractile | None, mean: float | None, **others: Any) -> float | None:
        """`mean`, or the mean that gives this family that fractile, with the `others` of its keywords."""
        if fractile is None:
            return mean
        if mean is not None or (others["std"] is None) == (others["cov"] is None):
            raise InputError("fractile takes the place of mean, and needs one of std and cov.")
        probability, value = checked_fractile(fractile)
        by_cov = others["cov"] is not None
        spread = require_positive(*(("cov", others["cov"]) if by_cov else ("std", others["std"])))
        step = spread * abs(value) if by_cov else spread

        def miss(mean: float) -> float:
            keywords = {"mean": mean, **others}
            try:
                return float(type(self)(unit=None, **keywords).quantile(probability)) - value
            except InputError:
                return math.nan

        mean = _root_near(miss, value, step)
        if mean is None:
            raise InputError(
                f"No {self.family} variable with this {'cov' if by_cov else 'std'} has {value:g} as its "
                f"{probability:g} fractile. A fractile is written (probability, value)."
            )
        return mean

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


class Largest(Distribution):
    """The largest of `count` independent repetitions: F(x) ** count."""

    def __init__(self, single: Distribution, count: float) -> None:
        self._single, self._count, self._continuous = single, count, single._continuous
        self.family = f"largest of {count:g} {single.family}"
        values, weights = self.from_normal(_NODES), np.exp(-(_NODES**2) / 2)
        mean, std = single.mean, single.std
        if math.isfinite(mean):
            mean = float(np.average(values, weights=weights))
        if math.isfinite(std):
            std = math.sqrt(np.average((values - mean) ** 2, weights=weights))
        super().__init__(mean, std, single.unit, single.lower, single.upper)

    def _from_normal(self, u: Array) -> Array:
        return self._single._from_normal(ndtri_exp(log_ndtr(u) / self._count))

    def _to_normal(self, x: Array) -> Array:
        return np.asarray(ndtri_exp(self._count * log_ndtr(self._single._to_normal(x))))

    def _log_pdf(self, x: Array) -> Array:
        others_below = (self._count - 1) * log_ndtr(self._single._to_normal(x))
        return np.asarray(math.log(self._count) + others_below + self._single._log_pdf(x))

    def _with_moments(self, mean: float, std: float) -> Distribution:
        return Moved(self, mean, std)

    def __repr__(self) -> str:
        return f"{self._single!r}.largest_of({self._count:g})"


class Moved(Distribution):
    """A distribution shifted and stretched to other moments, for one that has no family to stay in."""

    def __init__(self, original: Distribution, mean: float, std: float) -> None:
        self._original, self._continuous, self.family = original, original._continuous, original.family
        self._stretch = std / original.std
        self._offset = mean - self._stretch * original.mean
        lower, upper = (self._offset + self._stretch * end for end in (original.lower, original.upper))
        super().__init__(mean, std, original.unit, lower, upper)

    @property
    def _body(self) -> Distribution:
        return Moved(self._original._body, self.mean, self.std)

    def _from_normal(self, u: Array) -> Array:
        return self._offset + self._stretch * self._original._from_normal(u)

    def _to_normal(self, x: Array) -> Array:
        return np.asarray(self._original.to_normal((x - self._offset) / self._stretch))

    def _log_pdf(self, x: Array) -> Array:
        return self._original._log_pdf((x - self._offset) / self._stretch) - math.log(self._stretch)

    def _with_moments(self, mean: float, std: float) -> Distribution:
        return Moved(self._original, mean, std)

    def __repr__(self) -> str:
        return f"{self._original!r} moved to mean {self.mean:.6g} and std {self.std:.6g}"


def _largest_alternatives(single: Callable[[], dict[str, Distribution]], n: float) -> dict[str, Distribution]:
    return {words: law.largest_of(n) for words, law in single().items()}


def checked_fractile(fractile: Any) -> Fractile:
    if not isinstance(fractile, tuple | list) or len(fractile) != 2:
        raise InputError(f"fractile must be (probability, value), such as (0.05, 30); not {fractile!r}.")
    return (
        require_fraction("The probability, which comes first in fractile,", fractile[0]),
        require_number("The value in fractile", fractile[1]),
    )


def _root_near(miss: Callable[[float], float], start: float, step: float) -> float | None:
    """Of a rising function that is NaN where it is undefined: strides double, and halve at such an edge."""
    from scipy.optimize import brentq

    starts = (start + k * step for k in (0, 0.5, -0.5, 1, -1, 2, -2))
    here = next((x for x in starts if not math.isnan(miss(x))), None)
    if here is None:
        return None
    stride = -math.copysign(step, miss(here))
    for _ in range(100):
        ahead = miss(here + stride)
        if ahead * stride >= 0:
            return float(brentq(miss, here, here + stride, xtol=1e-14 * step))
        here, stride = (here, stride / 2) if math.isnan(ahead) else (here + stride, 2 * stride)
    return None


def moments(
    family: str, mean: float | None, std: float | None, cov: float | None, *, positive: bool = False
) -> tuple[float, float]:
    """The checked mean and standard deviation, from `std` or from `cov`."""
    if mean is None or (std is None) == (cov is None):
        raise InputError(f"A {family} variable needs mean or fractile, and one of std and cov.")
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
