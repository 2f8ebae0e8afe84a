"""Weighted points on the surrogate that cover where it fails and where it may, however rare that is.

The density has three parts: one around each design point of the surrogate, one fitted to the last weighted
points (population Monte Carlo; Cappé et al., 2008), and wide ones that keep every region in view.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray
from scipy.special import log_ndtr

from reliability.arrays import Array
from reliability.sampling.mixture import Gaussian, Mixture, log_sum
from rsm._refinement.belief import Belief, Surrogate, Verdict
from rsm._surfaces.refined.expansion import squared_distances

#: How far from the origin failure is looked for; the probability beyond is 1e-19.
REACH = 9.0
# Where the surface's errors are normal and all lean one way, the probability within 1.96 standard deviations
# of the limit state is this many times the probability that is expected to be misjudged on that side.
_BAND_FACTOR = 1.96 * math.sqrt(2 * math.pi)
_MOST_DESIGN_POINTS = 24
_FITTED_PARTS = 8
_BLOCK, _MOST_SAMPLES = 20_000, 4_000_000


@dataclass(frozen=True, eq=False)
class Population:
    """`weights` sum to the probability of any set of the points."""

    u: Array
    weights: Array
    verdict: Verdict
    design_points: Array  # (m, d), nearest first
    #: The density for the next population, or for a larger sample.
    density: Mixture

    @property
    def pf(self) -> float:
        return float(self.weights @ self.verdict.fails)

    @property
    def doubt(self) -> Array:
        """The probability that each point is expected to misjudge."""
        return np.asarray(self.weights * np.exp(self.verdict.log_wrong))

    def band(self, pf: float) -> tuple[float, float]:
        """Around `pf`, which a larger sample may have made more precise than `self.pf`."""
        doubt, fails = self.doubt, self.verdict.fails
        low = pf * math.exp(-_BAND_FACTOR * float(doubt @ fails) / self.pf) if self.pf else 0.0
        return low, min(pf + _BAND_FACTOR * float(doubt @ ~fails), 1.0)


def populate(belief: Belief, size: int, rng: np.random.Generator, previous: Population | None) -> Population:
    known = previous.design_points if previous else np.empty((0, belief.task.dimension))
    centres = design_points(belief, np.vstack([known, belief.task.lifted(belief.runs.points)]), rng)
    fitted = previous.density if previous else None
    for _ in range(5):
        density = _blend(belief.task.dimension, centres, fitted)
        u = density.draw(size, rng)
        log_weights = -density.log_ratio(u) - math.log(size)
        verdict = belief.judge(u)
        importance = log_weights + np.logaddexp(
            verdict.log_failure, math.log(_BAND_FACTOR) + verdict.log_wrong
        )
        fitted = _fit(u, importance, rng)
        shares = np.exp(importance - importance.max())
        if shares.sum() ** 2 / (shares @ shares) > size / 25:
            break
    assert fitted is not None
    return Population(u, np.exp(log_weights), verdict, centres, fitted)


def probability(
    surrogate: Surrogate, population: Population, centres: Array, cov: float, rng: np.random.Generator
) -> tuple[float, float]:
    """The surrogate's own pf and its coefficient of variation, by importance sampling down to `cov`."""
    density = _blend(surrogate.task.dimension, centres, population.density)
    size, first, second = 0, 0.0, 0.0
    while size < _MOST_SAMPLES:
        u = density.draw(_BLOCK, rng)
        weights = np.exp(-density.log_ratio(u[surrogate.fails(u)]))
        size, first, second = size + _BLOCK, first + float(weights.sum()), second + float(weights @ weights)
        if not second:
            return 0.0, math.inf
        reached = math.sqrt(max(second / first**2 - 1 / size, size**-2))
        # Where samples come dear, settle for four times the aim, or give up if even that is out of reach.
        worth_more = reached > 4 * cov > reached * math.sqrt(size / _MOST_SAMPLES)
        if reached <= cov or (size >= 20 * _BLOCK and not worth_more):
            break
    return min(first / size, 1.0), reached


def design_points(surrogate: Surrogate, hints: Array, rng: np.random.Generator) -> Array:
    """The surrogate's design points, by Hasofer and Lind's step from many starts at once; nearest first."""
    dimension = hints.shape[1]
    directions = rng.standard_normal((24, dimension))
    scattered = directions * (rng.uniform(2, REACH, 24) / norm(directions, axis=1))[:, None]
    u = np.vstack([np.zeros(dimension), hints[:_MOST_DESIGN_POINTS], rng.permutation(hints)[:16], scattered])
    offsets = np.vstack([np.zeros(dimension), 0.02 * np.eye(dimension)])
    side = 1.0 if surrogate.margin(u[:1])[0] > 0 else -1.0
    for damping in (1.0, 1.0, 0.8, 0.6, 0.5, 0.4, 0.3, 0.2, 0.0, 0.0):
        g = surrogate.margin((u[:, None] + offsets).reshape(-1, dimension)).reshape(len(u), -1)
        with np.errstate(all="ignore"):
            gradients = (g[:, 1:] - g[:, :1]) / 0.02
            slopes = norm(gradients, axis=1)
            normals, gaps = gradients / slopes[:, None], g[:, 0] / slopes
        usable = np.isfinite(gaps) & np.isfinite(normals).all(axis=1)
        u, normals, gaps = u[usable], normals[usable], gaps[usable]
        if not len(u):
            return np.empty((0, dimension))
        along = np.einsum("ij,ij->i", u, normals)
        settled = (np.abs(gaps) < 0.2) & (side * along < 0)
        u = u - normals * gaps.clip(-3, 3)[:, None] + damping * (normals * along[:, None] - u)
        u /= np.maximum(norm(u, axis=1) / (REACH + 1), 1)[:, None]
    found = u[settled & (norm(u, axis=1) < REACH)]
    distinct: list[Array] = []
    for point in found[norm(found, axis=1).argsort()]:
        if distinct and log_ndtr(-norm(point)) < log_ndtr(-norm(distinct[0])) - math.log(1e4):
            break
        # A point on the tangent plane of a nearer one is a search that has not arrived yet.
        if all(norm(other - point) > 1 and other @ (other - point) > 0.1 * norm(other) for other in distinct):
            distinct.append(point)
    return np.array(distinct[:_MOST_DESIGN_POINTS]).reshape(-1, dimension)


def _blend(dimension: int, centres: Array, fitted: Mixture | None) -> Mixture:
    wide = Mixture([Gaussian(np.zeros(dimension), scale) for scale in (1.0, 1.5, 2.2, 3.2)])
    members = [(wide, 0.25), *([(fitted, 0.5)] if fitted else [])]
    if len(centres):
        logs = log_ndtr(-norm(centres, axis=1))
        members.append(
            (Mixture([Gaussian(centre) for centre in centres], np.exp((logs - logs.max()) / 2)), 0.25)
        )
    return Mixture.blend(*members)


def _fit(u: Array, log_weights: Array, rng: np.random.Generator) -> Mixture:
    """By expectation and maximisation, with the largest weights clipped so that none rules alone."""
    dimension = u.shape[1]
    order = log_weights.argsort()[::-1]
    weights = np.exp(np.minimum(log_weights - log_weights[order[20 + dimension]], 0))
    u = u[resample(weights, 600, rng)]
    # Seeds as in k-means++, so that a small separate region gets a part of its own.
    means = u[[rng.integers(len(u))]]
    while len(means) < _FITTED_PARTS and (gaps := squared_distances(u, means).min(axis=1)).any():
        means = np.vstack([means, u[rng.choice(len(u), p=gaps / gaps.sum())]])
    mixture = Mixture([Gaussian(mean) for mean in means])
    for _ in range(3):
        logs = mixture.log_parts(u)
        memberships = np.exp(logs - log_sum(logs))
        counts = memberships.sum(axis=1) + 1e-12
        means = memberships @ u / counts[:, None]
        variances = np.einsum("ki,ki->k", memberships, squared_distances(means, u)) / counts / dimension
        # In few dimensions a narrow part fits a small region, and the other parts guard its tails.
        scales = np.sqrt(np.maximum(variances * (1 + 1 / dimension), 0.3 if dimension <= 3 else 1.0))
        mixture = Mixture([Gaussian(m, s) for m, s in zip(means, scales.tolist(), strict=True)], counts + 5)
    return mixture


def resample(weights: Array, size: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Indices drawn in proportion to `weights`, evenly along their running sum."""
    total = np.cumsum(weights)
    return np.asarray(np.searchsorted(total, (rng.random() + np.arange(size)) / size * total[-1]))
