"""The answer that a surrogate gives, with its two errors and the reasons to doubt it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reliability.arrays import Array
from reliability.result import Step, format_interval
from rsm._refinement import checks
from rsm._refinement.belief import Surrogate
from rsm._refinement.learner import Learner
from rsm._refinement.population import probability

_LARGEST_SAMPLING_COV = 0.005


@dataclass(frozen=True, eq=False)
class Assessment:
    surrogate: Surrogate
    design_points: Array
    pf: float
    sampling_cov: float
    band: tuple[float, float]
    #: Reasons why the band may be wrong. Any of them denies convergence.
    doubts: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    #: The share of pf that is there because the formula is undefined.
    undefined_share: float = 0.0

    @property
    def interval(self) -> tuple[float, float]:
        return widened(self.pf, self.band, self.sampling_cov)


def assess(
    learner: Learner, rng: np.random.Generator, other: tuple[Surrogate, Array] | None = None
) -> Assessment:
    """Of the learner's own surface; or of an `other`, with its design points, which the learner judges."""
    learner.confirm()
    belief, population = learner.belief, learner.population
    cov = min(learner.target_cov / 5, _LARGEST_SAMPLING_COV)
    surrogate, centres = other or (belief, population.design_points)
    pf, reached = probability(surrogate, population, centres, cov, rng)
    if pf == 0:
        doubt = (
            "No failure was found on the surface, so its pf is unknown; zero is not an estimate of it. "
            "Failure may be impossible within the variables' bounds or lie beyond a beta of 9, or g may "
            "give no hint of it until it happens. Use estimate or form, or a response that changes "
            "gradually."
        )
        return Assessment(surrogate, centres, 0.0, math.inf, (0.0, 1.0), (doubt,))
    own = pf if other is None else probability(belief, population, population.design_points, cov, rng)[0]
    low, high = learner.band(own) if other is None else population.band(own)
    smooth, *moved = (float(population.weights @ fails) for fails in belief.flicker(population.u, rng))
    fall, rise = (min(*moved, smooth) / smooth, max(*moved, smooth) / smooth) if smooth else (1.0, 1.0)
    # Where two surfaces through the same runs differ, the truth may lie as far off on either side.
    apart = max(pf / own, own / pf) if own else 1.0
    band = min(low * fall, own / apart, pf), min(max(high * rise, own * apart, pf), 1.0)

    doubts, warnings = [], []
    if max(1 - fall, rise - 1) > 2 * max(learner.target_cov, 0.01):
        warnings.append(
            "The responses are rounded or noisy enough to matter: pf is that of the smooth response "
            "beneath, and that of the runs as they come could be "
            f"{format_interval((pf * fall, pf * rise))}. The interval allows for this. Have the model print "
            "more digits, or tighten its tolerances."
        )
    if reached > learner.target_cov:
        doubts.append(
            f"Sampling the surface reached a c.o.v. of only {reached:.2g}. Use estimate on the result's "
            "limit_state."
        )
    if len(untraced := checks.leads(belief, population, belief.runs.points).untraced):
        doubts.append(
            f"The model fails at {belief.task.describe(untraced[0])}, apart from the failure region that was "
            "learnt, and its slope there does not lead to the edge of this second region. pf may be too low. "
            "Use estimate, or give each way to fail its own gradual response."
        )
    undefined = min(float(population.weights @ np.isneginf(surrogate.margin(population.u))) / pf, 1.0)
    return Assessment(surrogate, centres, pf, reached, band, tuple(doubts), tuple(warnings), undefined)


def widened(pf: float, band: tuple[float, float], cov: float) -> tuple[float, float]:
    """`band` with an independent sampling error added: on each side, in squares of logarithms."""
    if pf <= 0:
        return 0.0, 1.0
    below, above = (math.hypot(math.log(end / pf), 1.96 * cov) if end > 0 else math.inf for end in band)
    return pf * math.exp(-below), min(pf * math.exp(min(above, 700.0)), 1.0)


def step_of(calls: int, pf: float, interval: tuple[float, float]) -> Step:
    """The c.o.v. is that of a normal error with this 95% interval."""
    return Step(calls, pf, (interval[1] - interval[0]) / (2 * 1.96 * pf) if pf else math.inf, interval)


def rough_step(learner: Learner) -> Step:
    """The estimate from the learner's own small population."""
    population = learner.population
    pf, scores = min(population.pf, 1.0), population.weights[population.verdict.fails]
    if pf == 0:
        return step_of(learner.task.calls, 0.0, learner.band(0.0))
    cov = math.sqrt(max(float(scores @ scores) / population.pf**2 - 1 / len(population.u), 0.0))
    return step_of(learner.task.calls, pf, widened(pf, learner.band(pf), cov))
