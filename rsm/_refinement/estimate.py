"""The reliability estimate: the distribution of pf over the surfaces that the runs allow.

Paths of the posterior are drawn jointly at points in doubt, and each gives a pf (Bect et al., 2012; Menz et
al., 2021). So errors that cancel do cancel, errors that lean one way add up, and noise averages out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpstrf
from scipy.special import log_ndtr, ndtr

from reliability.arrays import Array
from rsm._refinement.population import Population, resample
from rsm._refinement.surrogate import Classification, KrigingSurrogate

# Points are drawn by this power of the variance of their class. One half is best for the variance of pf, but
# spends most points where errors are too rare to reach a 95% interval.
_EMPHASIS = 0.75


@dataclass(frozen=True, eq=False)
class Estimate:
    """The median of pf and its 95% credible interval, and the points in doubt that give them."""

    pf: float
    interval: tuple[float, float]
    u: Array
    #: The probability that each point stands for.
    weights: Array
    classes: Classification
    #: Of the errors of `classes.index`.
    covariance: Array


def estimate(
    surrogate: KrigingSurrogate, population: Population, size: int, rng: np.random.Generator
) -> Estimate:
    """From `size` paths at as many points."""
    index = population.classes.index
    emphasis = np.exp(_EMPHASIS * (log_ndtr(index) + log_ndtr(-index)))
    shares = population.weights * emphasis + 1e-300
    rows, repeats = np.unique(resample(shares, size, rng), return_counts=True)
    weights = population.weights[rows] * repeats / (size * shares[rows] / shares.sum())
    u, classes = population.u[rows], population.classes[rows]
    covariance = surrogate.covariance(surrogate.task.at(u).points, classes.loadings)
    root = _square_root(covariance)
    errors = rng.standard_normal((size, root.shape[1])) @ root.T
    noise = np.sqrt(np.maximum(1 - (root**2).sum(axis=1), 1e-12))
    failing = ndtr(-(classes.index + np.vstack([errors, -errors])) / noise)
    # The whole population gives the mean; the paths give only the departures from it.
    paths = population.weights @ ndtr(-index) + (failing - ndtr(-classes.index)) @ weights
    low, median, high = np.quantile(paths, [0.025, 0.5, 0.975]).clip(0.0, 1.0).tolist()
    return Estimate(median, (low, high), u, weights, classes, covariance)


def _square_root(covariance: Array) -> Array:
    """By Cholesky's method with pivoting, since the matrix is singular as a rule. Shape (n, rank)."""
    factor, pivots, rank, _ = dpstrf(covariance, lower=True, tol=1e-4)
    return np.asarray(np.tril(factor)[np.argsort(pivots), :rank])
