"""A sampling density that covers every known failure region, and learns from its own samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.linalg import norm
from scipy.special import log_ndtr

from reliability.arrays import Array
from reliability.result import beta_of
from reliability.sampling.fitting import refit
from reliability.sampling.mixture import Gaussian, Mixture
from reliability.sampling.regions import Regions

# Shares of the samples, tuned on the benchmark's cases. First order may be far off, so some go evenly.
_EVEN_SHARE = 0.3
# For parts that have not been fitted yet, the first part around the origin, and parts that find little.
_NEW_SHARE, _ORIGIN_SHARE, _IDLE_SHARE = 0.3, 0.05, 0.1
# The fitted density, its wider copy, and the wide part around the origin.
_FITTED, _WIDER, _WIDEST = 0.65, 0.28, 0.07
# Beyond a plane, the normal density falls off over about 1 / (beta + 1). In that unit: a part's offset
# from the plane, and its standard deviation.
_OFFSET, _SPREAD = 0.8, 1.7


def first_order_shares(centres: Sequence[Array]) -> Array:
    """Each centre's share of the samples: mostly its first-order probability, which may be far off."""
    logs = log_ndtr(-norm(centres, axis=1))
    likely = np.exp(logs - logs.max())
    return np.asarray((1 - _EVEN_SHARE) * likely / likely.sum() + _EVEN_SHARE / len(centres))


def first_fit(regions: Regions, typical: Array, independent: float) -> Mixture:
    """A part at each centre and one around the origin, shaped by `typical` failing points if there are any.

    Those count for only so many `independent` points.
    """
    centres = list(regions.centres)
    if regions.origin <= 0:
        # Only the direction in which g falls is known; the fit finds how far to go.
        centres += [0.5 * point.alpha for point in regions.points[:1] if point.beta <= 0]
    dimension = regions.problem.dimension
    spread = np.mean(typical**2) if len(typical) else 1 + min(c @ c for c in centres) / dimension
    parts = [*map(_beyond_plane, centres), Gaussian(np.zeros(dimension), math.sqrt(spread))]
    shares = np.append(first_order_shares(centres) if centres else [], _ORIGIN_SHARE)
    fitted = Mixture(parts, shares)
    for _ in range(2 if len(typical) else 0):
        parts, masses = refit(fitted, typical, np.ones(len(typical)), independent / len(typical))
        fitted = Mixture(parts, shares + masses)
    slivers = [Gaussian(u, 1.0, u[None] / norm(u), np.array([5 * depth])) for u, depth in regions.slivers]
    return _with_parts(fitted, slivers)


def _beyond_plane(centre: Array) -> Gaussian:
    """A little wider than the normal density beyond the plane through `centre`."""
    beta = float(norm(centre))
    if beta < 1:
        return Gaussian(centre)
    return Gaussian(
        centre * (1 + _OFFSET / (beta + 1) / beta), 1.0, centre[None] / beta, np.array([_SPREAD / (beta + 1)])
    )


def with_centres(fitted: Mixture, centres: Sequence[Array]) -> Mixture:
    return _with_parts(fitted, [*map(_beyond_plane, centres)])


def _with_parts(fitted: Mixture, parts: Sequence[Gaussian]) -> Mixture:
    return Mixture.blend((fitted, 1 - _NEW_SHARE), (Mixture(parts), _NEW_SHARE)) if parts else fitted


def improved(fitted: Mixture, u: Array, weights: Array) -> Mixture:
    """Fitted to failing points and their importance weights. A part that finds little keeps a small share."""
    for _ in range(3):
        parts, masses = refit(fitted, u, weights)
        fitted = Mixture(parts, masses + _IDLE_SHARE / len(parts))
    return fitted


def defended(fitted: Mixture, pf: float) -> Mixture:
    """With wider copies of its parts and a wide part around the origin, which bound every weight.

    Hesterberg (1995), "Weighted average importance sampling and defensive mixture distributions".
    """
    wider = [
        replace(p, scale=max(p.scale, 1.0), scales=None if p.scales is None else np.maximum(p.scales, 1.0))
        for p in fitted.parts
    ]
    spread = math.sqrt(1 + max(beta_of(min(pf, 0.5)), 0.0) ** 2 / fitted.dimension)
    return Mixture.blend(
        (fitted, _FITTED),
        (Mixture(wider, fitted.weights), _WIDER),
        (Mixture.standard(fitted.dimension, spread), _WIDEST),
    )
