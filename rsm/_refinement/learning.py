"""Where to run the model: the opening design, and the learning function."""

from __future__ import annotations

import math

import numpy as np
from numpy.linalg import norm

from reliability.arrays import Array
from rsm._refinement.estimate import Estimate
from rsm._refinement.surrogate import KrigingSurrogate
from rsm._refinement.task import Task
from rsm._surfaces.refined.expansion import squared_distances

# In standard deviations: about where limit states lie. With many inputs, a typical point lies further out.
_OPENING_RADIUS = 3.0
# Later terms of Mehler's series weigh errors that are too rare to reach a 95% interval.
_TERMS = 4
# The error variance at which a value tells as much as a sign does, where the sign is most in doubt.
_NOISE_OF_A_SIGN = math.pi / 2 - 1


def opening(task: Task, rng: np.random.Generator) -> Array:
    """Physical points: one near the medians, the corners of a simplex, and two opposite points."""
    count = len(task.inputs)
    corners = np.linalg.svd(np.eye(count + 1) - 1 / (count + 1))[0][:, :count]
    corners = corners @ np.linalg.qr(rng.standard_normal((count, count)))[0]
    corners *= max(_OPENING_RADIUS, math.sqrt(count)) / norm(corners, axis=1)[:, None]
    # Off the medians, so that each of these points marks this seed's analysis in a journal.
    centre = 0.1 * rng.standard_normal(count)
    return task.inputs.from_normal(centre + np.vstack([np.zeros(count), corners, -0.6 * corners[:2]]))


def farthest(task: Task, candidates: Array, taken: Array, count: int) -> list[int]:
    """The rows of `count` physical `candidates`, each the farthest from those before it and `taken`."""
    normals = task.input_normals(candidates)
    gaps = squared_distances(normals, task.input_normals(taken)).min(axis=1, initial=np.inf)
    chosen: list[int] = []
    for _ in range(min(count, len(candidates))):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, ((normals - normals[chosen[-1]]) ** 2).sum(axis=1))
        gaps[chosen] = -1.0
    return chosen


def most_useful(surrogate: KrigingSurrogate, estimate: Estimate, pending: Array, count: int) -> Array:
    """The physical points whose runs should take most from the variance of pf.

    This is stepwise uncertainty reduction (Bect et al., 2012). By Mehler's formula, a run whose outcome has
    the correlation r[i] with the error at point i takes the sum over k of (sum_i h[k, i] r[i]^k)^2 / k!,
    where h[k] is the weight times the (k - 1)-th derivative of the normal density at the index.
    Each choice counts the `pending` runs and the choices before it.
    """
    task, index, loadings = surrogate.task, estimate.classes.index, estimate.classes.loadings
    points, covariance = task.at(estimate.u).points, estimate.covariance
    if len(pending):
        points = np.vstack([points, pending])
        loadings = np.vstack([loadings, surrogate.classify(task.lifted(pending)).loadings])
        covariance = surrogate.covariance(points, loadings)
    noise = np.maximum(1 - covariance.diagonal(), 1e-6)
    if surrogate.classifier:
        noise += _NOISE_OF_A_SIGN * (loadings[:, -1] != 0) * np.exp(np.r_[index, 0 * pending[:, 0]] ** 2 / 2)
    stakes = estimate.weights * np.exp(-(index**2) / 2)
    terms = np.polynomial.hermite_e.hermevander(index, _TERMS - 1).T * stakes / (stakes.max() + 1e-300)

    chosen: list[int] = []
    for turn in range(min(len(pending) + count, len(points))):
        spread = np.sqrt(np.maximum(covariance.diagonal(), 0) + noise)
        if turn < len(pending):
            chosen.append(len(index) + turn)
        else:
            correlation = covariance[: len(index)] / spread
            power, gains = np.ones_like(correlation), np.zeros(len(points))
            for order, term in enumerate(terms, 1):
                power *= correlation
                gains += (term @ power) ** 2 / math.factorial(order)
            gains[chosen] = -1.0
            chosen.append(int(gains.argmax()))
        column = covariance[:, chosen[-1]] / spread[chosen[-1]]
        covariance = covariance - np.outer(column, column)
    return points[chosen[len(pending) :]]
