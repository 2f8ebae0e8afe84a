"""First passage and peaks of a stationary Gaussian process: Eq. 12-18 of Noori and Abbas (2022)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from reliability.arrays import Array
from reliability.display import Block, Record, Table
from reliability.errors import InputError, require_choice, require_number, require_positive
from reliability.seismic.averages import normal_nodes
from reliability.seismic.inputs import as_quantity
from reliability.variables.distributions import Distribution

# The fewest crossings for which Eq. 16 still rises with the duration: 2 ln(n) = Euler's constant.
MIN_CROSSINGS = math.exp(np.euler_gamma / 2)


def first_passage(
    *,
    rms: Any,
    crossing_rate: float,
    threshold: float,
    duration: float,
    barriers: int = 1,
    method: str = "poisson",
    bandwidth: float | None = None,
) -> float:
    """The probability that a zero-mean process reaches `threshold` within `duration` seconds.

    Parameters
    ----------
    rms : float or Distribution
        The process's standard deviation. The probability is averaged over a distribution.
    crossing_rate : float
        Upward crossings of zero a second.
    threshold : float
        In the unit of `rms`.
    duration : float
        In seconds.
    barriers : {1, 2}
        A drift, which may fail either way, has two.
    method : {"poisson", "vanmarcke"}
        Poisson takes crossings as independent, which errs on the safe side. Vanmarcke allows for clumps.
    bandwidth : float, optional
        From 0 to 1, for "vanmarcke".

    Returns
    -------
    float

    References
    ----------
    Noori and Abbas (2022), Eq. 12. Vanmarcke (1975).

    Examples
    --------
    >>> from rsm import seismic
    >>> round(seismic.first_passage(rms=0.01, crossing_rate=2, threshold=0.04, duration=10), 5)
    0.00669
    """
    barriers = require_barriers(barriers)
    crossings = require_positive("crossing_rate", crossing_rate) * require_positive("duration", duration)
    threshold = require_positive("threshold", threshold)
    if (require_choice("method", method, ("poisson", "vanmarcke")) == "vanmarcke") != (bandwidth is not None):
        raise InputError('method="vanmarcke" needs bandwidth, and no other method uses it.')
    if bandwidth is not None and not 0 < require_number("bandwidth", bandwidth) <= 1:
        raise InputError(f"bandwidth must lie above 0 and at most at 1, not {bandwidth:g}.")
    law = as_quantity("rms", rms)
    if isinstance(law, Distribution):
        if law.cdf(0.0) > 0.01:
            raise InputError(f"rms cannot be negative, but {law!r} often is. Use a lognormal law.")
        u, log_weights = normal_nodes()
        values, weights = np.maximum(law.from_normal(u), 1e-9 * threshold), np.exp(log_weights)
    else:
        values, weights = np.array([require_positive("rms", law)]), np.ones(1)
    level = threshold / values
    if bandwidth is None:
        return min(1.0, float(weights @ poisson(level, crossings, barriers)))
    return min(1.0, float(weights @ vanmarcke(level, crossings, barriers, bandwidth)))


def poisson(level: Array, crossings: Array | float, barriers: int) -> Array:
    """Eq. 12, for a threshold of `level` times the RMS and so many upward crossings of zero."""
    return np.asarray(-np.expm1(-barriers * crossings * np.exp(-0.5 * level**2)))


def vanmarcke(level: Array, crossings: Array | float, barriers: int, bandwidth: Array | float) -> Array:
    """Vanmarcke's (1975) estimate from a stationary start, with his empirical power of the bandwidth."""
    half_square = np.maximum(0.5 * level**2, 1e-300)
    beyond, within = np.exp(-half_square), -np.expm1(-half_square)
    first_of_clump = -np.expm1(-math.sqrt(2 * math.pi) / barriers * bandwidth**1.2 * level)
    return np.asarray(beyond - within * np.expm1(-barriers * crossings * first_of_clump * beyond / within))


@dataclass(frozen=True, kw_only=True, repr=False)
class PeakFactor(Record):
    """The mean and standard deviation of the largest value, over the RMS."""

    mean: float
    std: float

    def _blocks(self) -> list[Block]:
        return [Table("Peak factor", (), [("mean", self.mean), ("std", self.std)])]


def peak_factor(*, crossing_rate: float, duration: float, barriers: int = 1) -> PeakFactor:
    """The largest value of a stationary Gaussian process, in units of its rms.

    Parameters
    ----------
    crossing_rate : float
        Upward crossings of zero a second.
    duration : float
        In seconds.
    barriers : {1, 2}
        With 2, the peak is that of the absolute value.

    Returns
    -------
    PeakFactor
        Its `mean` and `std`.

    References
    ----------
    Noori and Abbas (2022), Eq. 16 and 17.

    Examples
    --------
    >>> from rsm import seismic
    >>> round(seismic.peak_factor(crossing_rate=2, duration=10).mean, 2)
    2.68
    """
    crossings = require_positive("crossing_rate", crossing_rate) * require_positive("duration", duration)
    crossings *= require_barriers(barriers)
    if crossings < MIN_CROSSINGS:
        raise InputError(
            f"A peak factor needs several cycles, but {duration:g} s holds only {crossings:.3g} crossings."
        )
    return PeakFactor(mean=float(mean_peak(crossings)), std=math.pi / math.sqrt(12 * math.log(crossings)))


def mean_peak(crossings: Array | float) -> Array:
    root = np.sqrt(2 * np.log(np.maximum(crossings, MIN_CROSSINGS)))
    return np.asarray(root + np.euler_gamma / root)


def require_barriers(barriers: object) -> int:
    if isinstance(barriers, bool) or barriers not in (1, 2):
        raise InputError(f"barriers must be 1 (one side) or 2 (either side), not {barriers!r}.")
    return 1 if barriers == 1 else 2
