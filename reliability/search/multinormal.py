"""Probabilities of unions and intersections of half-spaces in standard normal space."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp, roots_legendre

from reliability.arrays import Array

_UNION_SAMPLES = 20_000


def both_beyond(first: float, second: float, correlation: float) -> float:
    """P(U1 > first and U2 > second), exact in relative terms far into the tails.

    Plackett's identity, integrated over the angle asin(correlation) from -pi/2, where the answer is known;
    all terms are then positive, so nothing cancels.
    """
    nodes, weights = roots_legendre(200)
    half = (math.asin(min(max(correlation, -1.0), 1.0)) + math.pi / 2) / 2
    angle = half * (nodes + 1) - math.pi / 2
    with np.errstate(all="ignore"):
        exponent = (first**2 + second**2 - 2 * first * second * np.sin(angle)) / (2 * np.cos(angle) ** 2)
        integral = half * weights @ np.nan_to_num(np.exp(-np.abs(exponent))) / (2 * math.pi)
    return float(max(ndtr(-first) - ndtr(second), 0.0) + integral)


def exclusive_shares(alphas: Array, betas: Array) -> Array:
    """For each half-space `alpha . u > beta`, the mean of 1 / (number of half-spaces that hold u) within it.

    Weighting each half-space's probability by this gives that of their union (Owen, Maximov and Chertkov,
    2019). The points are the same on every call, and the result is good to about 0.2%.
    """
    if len(betas) == 1:
        return np.ones(1)
    rng = np.random.default_rng(0)
    size = max(_UNION_SAMPLES // len(betas), 2000)
    projections = rng.standard_normal((size, alphas.shape[1])) @ alphas.T
    strata = np.log((np.arange(size) + 0.5) / size)
    shares = []
    for index, correlations in enumerate(alphas @ alphas.T):
        depth = -ndtri_exp(strata + log_ndtr(-betas[index]))
        inside = projections + np.outer(depth - projections[:, index], correlations) >= betas
        shares.append(np.mean(1 / np.maximum(inside.sum(axis=1), 1)))
    return np.array(shares)


def ditlevsen_bounds(probabilities: Array, joint: Array) -> tuple[float, float]:
    """Bounds on a union from its events' probabilities, shape (m,), and those of their pairs, (m, m).

    Ditlevsen (1979), "Narrow reliability bounds for structural systems".
    """
    order = np.argsort(-probabilities)
    single, earlier = probabilities[order], np.tril(joint[np.ix_(order, order)], -1)
    lower = np.maximum(single - earlier.sum(axis=1), 0).sum()
    upper = (single - earlier.max(axis=1)).sum()
    return float(min(lower, upper, 1.0)), float(min(upper, 1.0))
