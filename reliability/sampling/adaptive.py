"""Sampling all known failure regions, and starting again with a better density while that pays.

Only the last density's samples make the estimate, so adapting does not bias it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reliability.arrays import Array
from reliability.sampling.goal import Goal, Progress
from reliability.sampling.mixture import Mixture
from reliability.sampling.proposal import defended, first_fit, improved, with_centres
from reliability.sampling.replicates import FIRST_LENGTH, SEQUENCES, Replicates
from reliability.search.regions import Regions

_UNCOVERED = (
    "Some of the failing points found while exploring lie where this sample hardly reaches, so pf may be too "
    "low. Allow more calls, or check with subset_simulation."
)
_MOST_FITS = 8
_FRESH_START = SEQUENCES * FIRST_LENGTH


@dataclass(frozen=True)
class Outcome:
    progress: Progress
    doubts: list[str]
    fits: int
    #: Whether it stopped because the rival method would be cheaper.
    abandoned: bool = False


def sample_regions(
    regions: Regions,
    typical: Array,
    independent: float,
    goal: Goal,
    rng: np.random.Generator,
    *,
    rival_cost: float = math.inf,
) -> Outcome:
    """`typical` are failing points from another method, whose pf is `regions.pf`; there may be none."""
    problem, typical_pf = regions.problem, regions.pf
    fitted, fits = first_fit(regions, typical, independent), 1
    run = Replicates(problem, defended(fitted, regions.rough_pf()), regions.rough_pf(), goal, rng)
    doubts: list[str] = []
    next_attempt = 0
    while run.grow():
        pf, room = run.progress.latest.pf, goal.budget - problem.calls
        uncovered = _uncovered_share(run, typical, typical_pf) > goal.cov / 2
        doubts = [_UNCOVERED] if uncovered else []
        may_restart = fits < _MOST_FITS and pf > 0 and room > 3 * max(run.size, _FRESH_START)
        fresh = _new_centres(regions, run, room // 3) if may_restart else []
        if run.progress.reached and not uncovered and not fresh:
            break
        needed = run.size * max(run.shortfall(), 4.0 if uncovered else 1.0)
        # Each further fit must stand on more points than the last, or it would only trade noise for noise.
        informed = run.size >= max(_FRESH_START * 1.5 ** (fits - 2), next_attempt)
        if may_restart and (fresh or (informed and needed > run.size + _FRESH_START)):
            u, weights = run.progress.weighted_failures()
            better = with_centres(improved(fitted, u, weights), fresh)
            density = defended(better, pf)
            if fresh or _worth_restarting(run, density, needed):
                fitted, fits = better, fits + 1
                earlier = run.progress.steps
                run = Replicates(problem, density, pf, goal, rng)
                run.progress.steps, next_attempt = earlier, 0
                continue
            # A fit that did not help, though it had plenty to go on, will not help next time either.
            next_attempt = run.size * (2 if run.progress.effective < 300 else 64)
        if run.size >= 8 * _FRESH_START and needed > rival_cost and room > min(rival_cost, 10 * run.size):
            return Outcome(run.progress, doubts, fits, abandoned=True)
    return Outcome(run.progress, [*regions.doubts(), *doubts], fits)


def _uncovered_share(run: Replicates, typical: Array, typical_pf: float) -> float:
    """The share of pf, going by `typical`, that lies where a single hit would move the estimate by 5%."""
    pf = run.progress.latest.pf
    if not len(typical) or pf == 0:
        return 0.0
    heavy = run.weights(typical) * run.unit > 0.05 * pf * run.size
    return float(heavy.mean()) * min(typical_pf / pf, 1.0)


def _new_centres(regions: Regions, run: Replicates, calls: int) -> list[Array]:
    """One point that carries much of the estimate may be the first sign of another region."""
    if run.heaviest is None:
        return []
    (u, g), count = run.heaviest, len(regions.centres)
    regions.pf = run.progress.latest.pf
    if run.weights(u[None])[0] * run.unit > regions.pf * run.size * run.goal.cov / 2:
        with regions.problem.allowance(calls):
            if regions.follow(u[None], np.array([g]), typical=True):
                return regions.centres[count:]
    return []


def _worth_restarting(run: Replicates, density: Mixture, needed: float) -> bool:
    """The sample at hand predicts the weights' variance under the new density."""
    if run.progress.effective < 30:
        return True
    u, weights = run.progress.weighted_failures()
    relative = weights / weights.sum()
    pf = run.progress.latest.pf
    before = relative @ weights * run.unit / pf - 1
    after = relative @ np.exp(np.minimum(-density.log_ratio(u) - math.log(pf), 300.0)) - 1
    return bool(max(1.3 * needed * after / max(before, 1e-9), _FRESH_START) < needed - run.size)
