"""Censored runs, by expectation propagation (Rasmussen and Williams, 2006, section 3.6).

Each bound is replaced by the noisy observation, or site, that gives the posterior the same mean and variance.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import erfcx, log_ndtr

from reliability.arrays import Array

# All sites are updated at once, which oscillates without damping where runs lie close together.
_DAMPING = 0.6
_MOST_SWEEPS = 25
# The sweeps stop when the moments match to this share of a standard deviation.
_TOLERANCE = 0.01
# A site that says nothing: its variance dwarfs that of the response, which is near one.
_LARGEST_VARIANCE = 1e6


@dataclass(frozen=True, eq=False)
class Sites:
    """What is added to each run's value and to its error variance; zero for a run that was observed."""

    shifts: Array
    variances: Array
    #: The log probability of the bounds, less that of the sites that stand for them (equation 3.65).
    log_correction: float = 0.0


def propagate(covariance: Array, values: Array, sides: Array) -> Sites:
    """`covariance` includes the noise, and `values` holds the bounds of the runs whose side is not 0."""
    shifts, variances = np.zeros((2, len(values)))
    bounded, seen = np.flatnonzero(sides), np.flatnonzero(sides == 0)
    if not len(bounded):
        return Sites(shifts, variances)
    # The prior of the censored responses, from their bounds, given the observed ones.
    prior, centre, side = covariance[np.ix_(bounded, bounded)], -values[bounded], sides[bounded]
    if len(seen):
        across = covariance[np.ix_(seen, bounded)]
        weights = cho_solve(cho_factor(covariance[np.ix_(seen, seen)], lower=True), across)
        prior, centre = prior - across.T @ weights, centre + values[seen] @ weights
    least = 1 / _LARGEST_VARIANCE
    precisions, pulls = np.full(len(side), least), least * centre
    for sweep in range(_MOST_SWEEPS + 1):
        inverse = cho_solve(cho_factor(prior + np.diag(1 / precisions), lower=True), np.eye(len(side)))
        # The cavity is the leave-one-out prediction (equation 5.12), less the site's own variance.
        total, site = 1 / inverse.diagonal(), pulls / precisions
        mean = site - inverse @ (site - centre) * total
        variance = np.maximum(total - 1 / precisions, 1e-12 / precisions)
        deviation = np.sqrt(variance)
        z = side * mean / deviation
        # The moments of the cavity, cut off at the bound (equation 3.58).
        hazard = np.sqrt(2 / np.pi) / erfcx(np.maximum(-z / np.sqrt(2), -20))
        shrink = np.clip(hazard * (hazard + z), 1e-30, 1 - 1e-6)
        present, spread = (mean + pulls * variance) / (1 + precisions * variance), np.sqrt(1 - shrink)
        mismatch = np.abs((present - mean) / deviation - side * hazard)
        mismatch += np.abs((1 + precisions * variance) ** -0.5 - spread)
        if sweep == _MOST_SWEEPS or (mismatch < _TOLERANCE * spread).all():
            break
        wanted = np.maximum(shrink / (1 - shrink) / variance, least)
        target = mean + side * deviation * hazard / np.maximum(shrink, variance * least)
        precisions += _DAMPING * (wanted - precisions)
        pulls += _DAMPING * (wanted * target - pulls)
    shifts[bounded], variances[bounded] = site, 1 / precisions
    correction = log_ndtr(z) + (np.log(2 * np.pi * total) + (mean - site) ** 2 / total) / 2
    return Sites(shifts, variances, float(correction.sum()))
