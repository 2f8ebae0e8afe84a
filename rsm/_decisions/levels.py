"""One run of subset simulation as a weighted sample of the whole space, densest where g is least."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reliability.arrays import Array
from reliability.limit_states.problem import Problem
from reliability.sampling.subset import SubsetRun

_LEVEL_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class WeightedSample:
    """The weights add up to one."""

    u: Array
    g: Array
    weights: Array


def descend(
    problem: Problem, size: int, floor: float, rng: np.random.Generator, limit: float = -math.inf
) -> WeightedSample:
    """With `size` points a level, until a level has a fair share below `limit` or rarer than `floor`."""
    u = rng.standard_normal((size, problem.dimension))
    run, strata = SubsetRun(problem, u, problem(u), _LEVEL_SHARE), []
    while True:
        last = run.probability * _LEVEL_SHARE <= floor
        threshold = None if last else run.next_threshold(limit)
        # The next level stands for the points below the threshold.
        kept = np.ones(len(run.g), dtype=bool) if threshold is None else run.g > threshold
        strata.append((run.u[kept], run.g[kept], np.full(kept.sum(), run.probability / len(run.g))))
        if threshold is None:
            return WeightedSample(*map(np.concatenate, zip(*strata, strict=True)))
        run.descend(threshold, rng)
