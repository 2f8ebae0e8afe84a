"""A second opinion for samplers that can miss a whole failure region and not know it."""

from __future__ import annotations

import math

import numpy as np

from reliability.arrays import Array
from reliability.display import format_point
from reliability.sampling.goal import Goal, Progress
from reliability.sampling.proposal import defended, first_fit
from reliability.sampling.quasi_monte_carlo import SobolSample
from reliability.sampling.regions import Regions

_MOST_CALLS = 20_000
_STANDARD_ERRORS = 3.0
# Above this pf, plain samples see every region that matters.
_COMMON = 0.1


def before_audit(goal: Goal) -> Goal:
    """The goal, less the calls that the audit may need."""
    return Goal(goal.cov, goal.budget - min(goal.budget // 5, _MOST_CALLS))


def audit(
    regions: Regions, progress: Progress, goal: Goal, rng: np.random.Generator, typical: Array | None = None
) -> list[str]:
    """Warnings about `progress`, from a search for regions and a short importance sample around them.

    `typical` are the sampler's failing points, if they are a fair sample of all failures.
    """
    problem, claimed = regions.problem, progress.latest
    if claimed.pf > _COMMON:
        return []
    regions.explore_within(goal.budget - problem.calls, claimed.pf, rng)
    if not regions.centres:
        return regions.warnings()
    rough = regions.rough_pf()
    density = defended(first_fit(regions, np.empty((0, problem.dimension)), 0.0), rough)
    check = SobolSample(problem, density, rough, goal, rng)
    if not check.grow() or not check.progress.weighted:
        return regions.warnings()
    second = check.progress.latest
    u, weights = check.progress.weighted_failures()
    if claimed.pf == 0 or math.log(second.pf / claimed.pf) > _STANDARD_ERRORS * math.hypot(
        second.cov, claimed.cov
    ):
        return [
            f"A check by importance sampling gives {second.pf:.3g}, well above this pf, which has probably "
            "missed a failure region. Use estimate."
        ]
    if typical is not None and len(typical):
        expected = np.bincount(regions.nearest(u), weights / weights.sum(), len(regions.centres))
        seen = np.bincount(regions.nearest(typical), minlength=len(regions.centres)) / len(typical)
        if expected[missed := seen < expected / 10].sum() > goal.cov:
            centre = regions.centres[int(np.argmax(expected * missed))]
            return [
                f"The samples all but missed the region near {format_point(problem.physical(centre))}, "
                "so pf may be too low. Use estimate."
            ]
    return regions.warnings()
