"""Fitting a Gaussian mixture to weighted points, without fitting their noise.

In many dimensions a mean or covariance from a few hundred points is mostly noise, and noise in a sampling
density multiplies the weights' variance. So each estimate moves only as far as its evidence goes.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.linalg import norm

from reliability.arrays import Array
from reliability.sampling.mixture import Gaussian, Mixture, log_sum, take

_FEWEST_POINTS = 3.0
# A density a little too wide costs little; one a little too narrow has heavy-tailed weights.
_MARGIN = 1.15
# An estimate must pass its expected noise by this factor to be believed.
_NOISE_MARGIN = 1.3
# Lighter points than this, beside the heaviest, only cost time.
_NEGLIGIBLE_WEIGHT = 1e-6
# A wider band reaches almost to zero, so that no variance can be told to lie below it.
_WIDEST_BAND = 0.8


def refit(mixture: Mixture, u: Array, weights: Array, worth: float = 1.0) -> tuple[list[Gaussian], Array]:
    """One step of expectation-maximisation: the new parts, and the share of the weight that each takes.

    `worth` is the number of independent points that one point counts for.
    """
    logs = mixture.log_parts(u)
    ownership = np.exp(logs - log_sum(logs))
    portions = ownership * (weights / weights.sum())
    # A part that owns none of the points must not follow them and leave its own region bare.
    owned = worth * ownership.sum(axis=1)
    parts = [_fit(part, u, portions[row], owned[row], worth) for row, part in enumerate(mixture.parts)]
    return parts, portions.sum(axis=1)


def _fit(old: Gaussian, u: Array, weights: Array, owned: float, worth: float) -> Gaussian:
    if owned < _FEWEST_POINTS or not weights.any():
        return old
    rows = weights > _NEGLIGIBLE_WEIGHT * weights.max()
    u, weights = take(u, np.flatnonzero(rows)), _tamed(weights[rows])
    count = min(worth / float(weights @ weights), owned)
    if count < _FEWEST_POINTS:
        return old
    mean = _shrunk_mean(old.mean, u, weights, count)
    offsets = u - mean
    axes, variances = np.empty((0, len(mean))), np.empty(0)
    if length := norm(mean):
        # Failure regions are thin along the way out from the origin.
        axes = mean[None] / length
        along = offsets @ axes[0]
        variances = np.array([weights @ along**2])
        offsets = offsets - np.outer(axes[0], along).T
    free = len(mean) - len(axes)
    spike_axes, spikes, bulk = _spikes(offsets * np.sqrt(weights)[:, None], free, count)
    variances = np.concatenate([variances, spikes])
    # Each variance leans towards one by about two points' worth.
    scales = _MARGIN * np.sqrt((count * variances + 2) / (count + 2))
    rest = max(free - len(spikes), 1)
    scale = _MARGIN ** (1 / rest) * math.sqrt((count * rest * bulk + 2) / (count * rest + 2))
    return Gaussian(mean, scale, np.vstack([axes, spike_axes]), scales)


def _tamed(weights: Array) -> Array:
    """Normalised, and with the few largest cut down if they would decide everything."""
    if len(weights) > 20 and weights.sum() ** 2 < 10 * (weights @ weights):
        weights = np.minimum(weights, np.sort(weights)[-5])
    return np.asarray(weights / weights.sum())


def _shrunk_mean(old: Array, u: Array, weights: Array, count: float) -> Array:
    """The move along the old mean in full, and that across it by James and Stein's factor."""
    mean = weights @ u
    length = norm(old)
    along = old * (mean @ old) / length**2 if length else old
    across = mean - along
    noise = _NOISE_MARGIN * (weights @ ((u - mean) ** 2).sum(axis=1)) / max(count - 1, 1)
    signal = across @ across
    return np.asarray(along + across * (1 - noise / signal) if signal > noise else along)


def _spikes(offsets: Array, free: int, count: float) -> tuple[Array, Array, float]:
    """The principal axes whose variances stand out of Marchenko and Pastur's band, and the others' mean."""
    if not free:
        return offsets[:0], np.empty(0), 1.0
    _, singular, axes = np.linalg.svd(offsets, full_matrices=False)
    variances, axes = singular[:free] ** 2, axes[:free]
    total, band = variances.sum(), _NOISE_MARGIN * math.sqrt(free / count)
    outside = variances > total / free * (1 + band) ** 2
    chance = free / count * (total / free) ** 2
    if count > 2 * free and variances.var() > 2 * chance:
        # Many axes differ from the rest. Keep them all, drawn towards their mean as Ledoit and Wolf do.
        return axes, variances + (total / free - variances) * chance / variances.var() * ~outside, 1.0
    if band < _WIDEST_BAND:
        outside |= variances < total / free * (1 - band) ** 2
    rest = free - int(outside.sum())
    return axes[outside], variances[outside], float(variances[~outside].sum() / rest) if rest else 1.0
