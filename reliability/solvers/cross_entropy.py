"""Cross-entropy importance sampling with a Gaussian mixture (Geyer, Papaioannou and Straub, 2019)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from reliability.arrays import Array, Seed, generator
from reliability.errors import require_count
from reliability.limit_states.limit_state import LimitStateLike
from reliability.limit_states.problem import Problem
from reliability.result import SamplingResult
from reliability.sampling.blocks import average, count_failures, weighted_failures
from reliability.sampling.goal import Goal, conclude
from reliability.sampling.mixture import Mixture
from reliability.sampling.proposal import defended, improved, with_centres
from reliability.sampling.regions import Regions

_ELITE = 0.1
_MOST_LEVELS = 30
_FINAL_FITS = 2


def cross_entropy(
    g: LimitStateLike,
    variables: Mapping[str, Any],
    *,
    samples_per_level: int = 1000,
    target_cov: float = 0.05,
    budget: int | None = None,
    rng: Seed = None,
) -> SamplingResult:
    """Move a sampling density towards failure by refitting it to the tenth of each sample with the lowest g.

    Failure regions that this leaves behind are then searched for, and each gets a part of the mixture.

    Parameters
    ----------
    g : str, callable, Model, LimitState or system
        The margin; failure is g <= 0.
    variables : Variables or dict
        Distributions and constants by name.
    samples_per_level : int
        The points behind each fit; at least 100.
    target_cov : float
        The coefficient of variation of pf at which to stop.
    budget : int, optional
        The most calls of g, in all stages: by default 20,000 on a Model, and otherwise ten million or more.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result.

    Returns
    -------
    SamplingResult
        `pf` and its 95% `interval`. `converged` is false if the budget ran out or a check cast doubt.

    References
    ----------
    Geyer, Papaioannou and Straub (2019), "Cross entropy-based importance sampling using Gaussian densities
    revisited".

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> round(rsm.cross_entropy("R - S", x, target_cov=0.02, rng=0).beta, 1)
    3.0
    """
    problem = Problem(g, variables)
    goal, stream = Goal.checked(problem, target_cov, budget), generator(rng)
    size = max(min(require_count("samples_per_level", samples_per_level, 100), goal.budget // 12), 1)
    with problem.session():
        regions = Regions(problem, goal.cov)
        learner = _Learner(problem, size, goal.cov, stream)
        with problem.allowance(goal.budget // 3):
            learner.descend()
        if learner.pf < _ELITE:
            regions.explore_within(goal.budget // 4, learner.pf, stream)
        if not regions.rough_pf():
            progress = count_failures(problem, goal, stream, patience=goal.budget / 100)
            why = "Failure is common" if learner.pf else "No level reached failure"
            return conclude(
                "cross_entropy", problem, progress, goal, notes=[f"{why}, so this is plain Monte Carlo."]
            )
        learner.cover(regions.centres, regions.rough_pf())
        scorer = weighted_failures(problem, learner.density())
        progress = average(problem, scorer, goal, stream, expected=regions.rough_pf())
        return conclude(
            "cross_entropy",
            problem,
            progress,
            goal,
            warnings=regions.warnings(),
            notes=[f"The density was fitted to {learner.levels} samples of {size:,} points."],
            design_points=regions.leading(),
        )


class _Learner:
    def __init__(self, problem: Problem, size: int, cov: float, rng: np.random.Generator) -> None:
        self.problem, self.size, self.cov, self.rng = problem, size, cov, rng
        self.fitted = Mixture.standard(problem.dimension)
        self.levels, self.pf = 0, 0.0
        self._level_probability = 1.0

    def density(self) -> Mixture:
        return defended(self.fitted, self._level_probability) if self.levels else self.fitted

    def descend(self) -> None:
        """Until the lowest tenth fails, or g stops falling."""
        previous = math.inf
        while self.levels < _MOST_LEVELS:
            u, g, weights = self._sample()
            threshold = max(np.sort(g)[int(_ELITE * len(g))], 0.0)
            if threshold >= previous:
                return
            self._fit(u, weights * (g <= threshold))
            if threshold == 0:
                return
            previous = threshold

    def cover(self, centres: list[Array], pf: float) -> None:
        self.fitted, self._level_probability = with_centres(self.fitted, centres), pf
        for _ in range(_FINAL_FITS):
            u, g, weights = self._sample()
            self._fit(u, weights * (g <= 0))

    def _sample(self) -> tuple[Array, Array, Array]:
        density = self.density()
        u = density.draw(self.size, self.rng)
        with self.problem.confined(self._level_probability, self.cov):
            g, weights = self.problem(u), np.exp(-density.log_ratio(u))
        self.levels, self.pf = self.levels + 1, float(np.mean(weights * (g <= 0)))
        return u, g, weights

    def _fit(self, u: Array, weights: Array) -> None:
        if weights.any():
            self._level_probability = float(weights.mean())
            self.fitted = improved(self.fitted, u[weights > 0], weights[weights > 0])
