"""An independent sample of the true model, which corrects the surface's pf.

pf is the surface's own, plus the probability that it wrongly calls safe, minus what it wrongly calls failed.
Both are estimated without bias from one importance sample, so the surface is a control variate.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from reliability.arrays import Array, Mask
from reliability.result import beta_of
from rsm._refinement.assessment import Assessment
from rsm._refinement.iteration import Iteration
from rsm._refinement.population import populate, resample
from rsm._refinement.surrogate import Classification
from rsm._refinement.task import RunSet

_POPULATION = 30_000
_WIDE_SHARE = 0.4
# The chance of error that the sample allows for throughout the failure region and next to it.
_DISTRUST = 0.075
# A verdict held with this many standard deviations of certainty should not be wrong.
_SURE = 3.0
# Where the surface shows no failure at all, the wide sample looks for it at this distance.
_BLIND_BETA = 4.0


@dataclass(frozen=True, eq=False)
class Check:
    runs: RunSet
    pf: float
    interval: tuple[float, float]
    #: Which runs the surface judged wrongly, and of those, the failures where it was sure of safety.
    misjudged: Mask
    unforeseen: Mask


class _Wide:
    """A wide normal density, cut off so that no variable goes much further out than a design point could."""

    def __init__(self, pf: float) -> None:
        beta = max(beta_of(pf), 1.0) if pf else _BLIND_BETA
        self._scale, self._limit = max(beta / 1.25, 1.3), beta + 1.5
        self._tail = float(ndtr(-self._limit / self._scale))

    def draw(self, size: int, dimension: int, rng: np.random.Generator) -> Array:
        """A Latin hypercube, so that each variable reaches both of its ends."""
        strata = rng.permuted(np.tile(np.arange(size), (dimension, 1)), axis=1).T
        shares = (strata + rng.random((size, dimension))) / size
        return np.asarray(self._scale * ndtri(self._tail + shares * (1 - 2 * self._tail)))

    def ratio(self, u: Array) -> Array:
        """This density over the standard normal one."""
        logs = u**2 * (1 - self._scale**-2) / 2 - math.log(self._scale * (1 - 2 * self._tail))
        return np.asarray(np.exp(np.minimum(logs.sum(axis=1), 600)) * (np.abs(u).max(axis=1) <= self._limit))


def verify(
    last: Iteration, answer: Assessment, size: int, run: Callable[[Array], RunSet], rng: np.random.Generator
) -> Check:
    """Part of the sample is in and next to the failure region, most densely where the surface is in doubt.

    The rest is wide, to meet a region that the surface does not have.
    """
    kriging, task = last.surrogate, last.task
    population = populate(kriging, last.population.design_points, _POPULATION, rng, last.population.density)
    safety = population.classes.index
    order = safety.argsort()
    # The failure region, and as much probability again from the least certain of the rest.
    edge = safety[order][
        min(int((population.weights[order].cumsum() < 2 * population.pf).sum()), len(order) - 1)
    ]

    def emphasis(classes: Classification) -> Array:
        return np.asarray(np.exp(classes.log_misjudged) + _DISTRUST * (classes.index <= edge))

    shares = (population.weights * emphasis(population.classes))[order]
    wide, wide_size = _Wide(answer.pf), round(_WIDE_SHARE * size) if answer.pf else size
    near_size, total = size - wide_size, float(shares.sum()) + 1e-300
    near = population.u[order[resample(shares, near_size, rng)]]
    u = np.vstack([near, wide.draw(wide_size, task.dimension, rng)])

    site, classes = task.at(u), kriging.classify(u)
    runs = run(site.points)
    errors = (site.margin(runs.values) <= 0).astype(float) - classes.fails
    weights = 1 / (near_size * emphasis(classes) / total + wide_size * wide.ratio(u))
    base = answer.surface_pf if answer.surrogate is kriging else population.pf
    failures = float(weights @ (errors + classes.fails))
    # If the correction takes all of pf away, the plain importance sampling estimate is the better one.
    pf = min(corrected if (corrected := base + float(weights @ errors)) > 0 else failures, 1.0)
    misjudged = errors != 0
    unforeseen = (errors > 0) & (classes.index > _SURE)
    if not answer.pf and not misjudged.any():
        return Check(runs, 0.0, (0.0, 1.0), misjudged, unforeseen)
    unseen = total / (near_size * _DISTRUST) if near_size else float(weights[misjudged].max())
    cov = answer.sampling_cov if answer.surrogate is kriging and answer.pf else 0.02
    low, high = _interval(base, cov, (weights * errors)[misjudged], unseen, rng)
    return Check(runs, pf, (min(max(low, 0.0), pf), max(min(high, 1.0), pf)), misjudged, unforeseen)


def _interval(
    pf: float, cov: float, corrections: Array, unseen: float, rng: np.random.Generator
) -> tuple[float, float]:
    """Disagreements are rare, so their weighted sum is far from normal: give each a gamma-distributed weight.

    Each end also allows for half a disagreement that the sample happened not to meet, of the largest weight,
    as in Fay and Feuer's (1997) interval with Jeffreys's prior. So agreement never gives zero width.
    """
    draws = 20_000
    seen = pf * (1 + cov * rng.standard_normal(draws))
    for correction in corrections:
        seen += correction * rng.standard_exponential(draws)
    half = rng.standard_gamma(0.5, draws)
    down, up = (max(unseen, float((side * corrections).max(initial=0.0))) for side in (-1, 1))
    return float(np.quantile(seen - down * half, 0.025)), float(np.quantile(seen + up * half, 0.975))
