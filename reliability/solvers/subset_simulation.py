"""Subset simulation (Au and Beck, 2001)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from reliability.arrays import Seed, generator
from reliability.errors import InputError, require_count, require_fraction
from reliability.limit_states.limit_state import LimitStateLike
from reliability.limit_states.problem import Problem
from reliability.result import SamplingResult
from reliability.sampling.audit import audit, before_audit
from reliability.sampling.goal import Goal, conclude
from reliability.sampling.regions import Regions
from reliability.sampling.subset import pooled_subset_runs


def subset_simulation(
    g: LimitStateLike,
    variables: Mapping[str, Any],
    *,
    samples_per_level: int = 2000,
    level_probability: float = 0.1,
    target_cov: float = 0.05,
    budget: int | None = None,
    rng: Seed = None,
) -> SamplingResult:
    """Reach failure through ever rarer levels of g, by Markov chains.

    Parameters
    ----------
    g : str, callable, Model, LimitState or system
        The margin; failure is g <= 0.
    variables : Variables or dict
        Distributions and constants by name.
    samples_per_level : int
        In the first run. Larger, independent runs follow until the target or the budget is reached.
    level_probability : float
        Each level's share of the one before, from 0.01 to 0.5.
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
    Au and Beck (2001), "Estimation of small failure probabilities in high dimensions by subset simulation".

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Normal(mean=9, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
    >>> round(rsm.subset_simulation("R - S", x, rng=0).beta, 1)
    3.0
    """
    problem = Problem(g, variables)
    goal, stream = Goal.checked(problem, target_cov, budget), generator(rng)
    size = require_count("samples_per_level", samples_per_level, 100)
    if not 0.01 <= require_fraction("level_probability", level_probability) <= 0.5:
        raise InputError(f"level_probability must lie from 0.01 to 0.5, not {level_probability:g}.")
    with problem.session():
        regions = Regions(problem, goal.cov)
        progress, subset = pooled_subset_runs(problem, before_audit(goal), stream, size, level_probability)
        warnings = audit(regions, progress, goal, stream, subset.failures)
        return conclude(
            "subset_simulation",
            problem,
            progress,
            goal,
            warnings=warnings,
            notes=[f"The chains went through {subset.levels} levels."] if subset.levels > 1 else [],
            design_points=regions.leading(),
        )
