"""Where to run the model: to begin, and to narrow the band."""

from __future__ import annotations

import numpy as np
from numpy.linalg import norm

from reliability.arrays import Array
from rsm._refinement.belief import Belief
from rsm._refinement.population import Population, resample
from rsm._refinement.task import Task
from rsm._surfaces.refined.expansion import squared_distances

_OPENING_RADIUS = 3.0
_CANDIDATES = 300
# The correlation length, in standard deviations, of the doubt whether the model runs at all.
_BREAKDOWN_LENGTH = 0.5


def opening(task: Task, rng: np.random.Generator) -> Array:
    """Physical points: one near the medians, the corners of a simplex, and two opposite points."""
    count = len(task.inputs)
    corners = np.linalg.svd(np.eye(count + 1) - 1 / (count + 1))[0][:, :count]
    corners = corners @ np.linalg.qr(rng.standard_normal((count, count)))[0]
    corners *= _OPENING_RADIUS / norm(corners, axis=1)[:, None]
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


def most_useful(
    belief: Belief, population: Population, pending: Array, count: int, rng: np.random.Generator
) -> Array:
    """The physical points whose runs should remove most of the misjudged probability.

    This is stepwise uncertainty reduction (Bect et al., 2012), with that probability taken as proportional
    to the surface's error at each point. Each choice counts the `pending` runs and the choices before it.
    """
    task = belief.task
    size = max(_CANDIDATES, 3 * count)
    rows, repeats = np.unique(resample(population.doubt + 1e-300, size, rng), return_counts=True)
    points = np.vstack([pending, task.at(population.u[rows]).points])
    blame = np.vstack(
        [population.verdict.blame[rows].mean(axis=0)] * len(pending) + [population.verdict.blame[rows]]
    )
    stakes = np.concatenate([np.zeros(len(pending)), repeats])

    normals, unexplained = task.input_normals(points), np.sqrt(np.maximum(1 - blame.sum(axis=1), 0))
    nearness = np.exp(-np.minimum(squared_distances(normals, normals) / (2 * _BREAKDOWN_LENGTH**2), 300))
    covariance = nearness * np.outer(unexplained, unexplained)
    for ensemble, response, shares in zip(belief.ensembles, task.responses, np.sqrt(blame.T), strict=True):
        covariance += ensemble.best.correlation(task.factor_points(response, points)) * np.outer(
            shares, shares
        )
    noise = np.maximum(1 - covariance.diagonal(), 1e-6)

    chosen: list[int] = []
    for turn in range(min(len(pending) + count, len(points))):
        variances = np.maximum(covariance.diagonal(), 0)
        if turn < len(pending):
            chosen.append(turn)
        else:
            left = np.sqrt(np.maximum(variances[:, None] - covariance**2 / (variances + noise), 0)).T @ stakes
            left[chosen] = np.inf
            chosen.append(int(left.argmin()))
        column = covariance[:, chosen[-1]]
        covariance = covariance - np.outer(column, column) / (variances + noise)[chosen[-1]]
    return points[chosen[len(pending) :]]
