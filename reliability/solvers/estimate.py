"""The default solver: explore for every failure region, then sample them in the cheapest sound way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reliability.arrays import Array, Seed, generator
from reliability.limit_states.limit_state import LimitStateLike
from reliability.limit_states.problem import Problem
from reliability.result import SamplingResult
from reliability.sampling.adaptive import sample_regions
from reliability.sampling.blocks import count_failures
from reliability.sampling.goal import Goal, Progress, conclude
from reliability.sampling.mixture import Mixture
from reliability.sampling.quasi_monte_carlo import SobolSample
from reliability.sampling.regions import Regions
from reliability.sampling.subset import EXPLORING_FLOOR, EXPLORING_SHARE, SubsetRun, pooled_subset_runs

_PILOT = 256
# Above this pf, exploring costs more than it saves.
_COMMON = 0.15
_LEAST_TO_EXPLORE = 64
# The share of the budget that exploring may take.
_EXPLORING_BUDGET = 0.6
# As in `subset_simulation`.
_LEVEL_SIZE, _LEVEL_PROBABILITY = 2000, 0.1


def estimate(
    g: LimitStateLike,
    variables: Mapping[str, Any],
    *,
    target_cov: float = 0.05,
    budget: int | None = None,
    rng: Seed = None,
) -> SamplingResult:
    """The failure probability to `target_cov`, within `budget` calls, with no assumption about g.

    It explores for every failure region, and then samples them in the cheapest sound way. The result's
    `notes` say which estimator it chose, and why.

    Parameters
    ----------
    g : str, callable, Model, LimitState or system
        The margin; failure is g <= 0.
    variables : Variables or dict
        Distributions and constants by name.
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
    Au and Beck (2001), for the exploring chains. Hesterberg (1995), for the defensive mixture. Owen (2023),
    "Practical quasi-Monte Carlo integration".

    Examples
    --------
    >>> import rsm
    >>> x = {"a": rsm.Normal(mean=0, std=1), "b": rsm.Normal(mean=0, std=1)}
    >>> result = rsm.estimate("3 - a*b", x, target_cov=0.001, rng=0)  # 0.009819 by quadrature
    >>> round(result.pf, 4), result.converged
    (0.0098, True)
    """
    problem = Problem(g, variables)
    goal, stream = Goal.checked(problem, target_cov, budget), generator(rng)
    with problem.session():
        choice = choose_and_sample(problem, goal, stream)
        return conclude(
            "estimate",
            problem,
            choice.progress,
            goal,
            warnings=choice.warnings,
            notes=choice.notes,
            design_points=choice.design_points,
        )


@dataclass(frozen=True)
class Choice:
    progress: Progress
    notes: Sequence[str]
    warnings: Sequence[str] = ()
    design_points: Sequence[Array] = ()


def choose_and_sample(problem: Problem, goal: Goal, rng: np.random.Generator) -> Choice:
    room = goal.budget - problem.calls
    if room < _LEAST_TO_EXPLORE:
        note = "Chose plain Monte Carlo, since the budget leaves no room to explore."
        return Choice(count_failures(problem, goal, rng), [note])
    # Exact gradients would count as no calls, and a formula would then seem cheaper than the same function.
    problem.differentiable = False
    u = rng.standard_normal((min(_PILOT, room // 8), problem.dimension))
    subset = SubsetRun(problem, u, problem(u), EXPLORING_SHARE)
    if subset.pf >= _COMMON:
        return _sample_plainly(problem, goal, rng, subset.pf)
    regions = Regions(problem, goal.cov)
    with problem.allowance(_EXPLORING_BUDGET * room - len(u)):
        regions.search_from_origin()
        with problem.allowance(_EXPLORING_BUDGET * room / 2):
            subset.run(rng, EXPLORING_FLOOR)
        regions.explore(subset.failures, subset.pf, rng)
    explored = f"Exploring took {problem.calls:,} calls and found {_describe(regions, subset.failures)}."
    if not regions.rough_pf():
        progress = count_failures(problem, goal, rng, patience=1000 if problem.costly else 100_000)
        return Choice(progress, [explored, "Chose plain Monte Carlo, which gives an upper bound."])
    outcome = sample_regions(regions, subset, goal, rng)
    if outcome.abandoned:
        progress, _ = pooled_subset_runs(problem, goal, rng, _LEVEL_SIZE, _LEVEL_PROBABILITY)
        why = "Chose subset simulation, since no mixture fitted the failure region well enough to be cheaper."
        warnings = [*regions.warnings(), *_below(progress, outcome.progress)]
        return Choice(progress, [explored, why], warnings, regions.leading())
    why = (
        "Chose importance sampling on evenly spread points, since failure is too rare for plain sampling "
        f"and a normal mixture covered it after {outcome.fits} fit{'s' * (outcome.fits > 1)}."
    )
    return Choice(outcome.progress, [explored, why], outcome.warnings, regions.leading())


def _sample_plainly(problem: Problem, goal: Goal, rng: np.random.Generator, seen: float) -> Choice:
    replicates = SobolSample(problem, Mixture.standard(problem.dimension), 1.0, goal, rng)
    while not replicates.progress.reached and replicates.grow():
        pass
    note = f"Chose plain sampling on evenly spread points, since {seen:.0%} of a pilot sample failed."
    return Choice(replicates.progress, [note])


def _describe(regions: Regions, typical: Array) -> str:
    count = len(regions.centres)
    if count:
        return "one failure region" if count == 1 else f"{count} centres of failure"
    return "failure, but no design point" if len(typical) else "no failure"


def _below(chosen: Progress, other: Progress) -> list[str]:
    if other.latest.interval[0] <= chosen.latest.interval[1]:
        return []
    return [
        f"Importance sampling gave {other.latest.pf:.3g}, well above this pf, so the chains may have missed "
        "a failure region. Check with monte_carlo."
    ]
