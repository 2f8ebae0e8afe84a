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


def first_order_shares(centres: Sequence[Array]) -> Array:
    """Each centre's share of the samples: mostly its first-order probability, which may be far off."""
    logs = log_ndtr(-norm(centres, axis=1))
    likely = np.exp(logs - logs.max())
    return np.asarray(0.7 * likely / likely.sum() + 0.3 / len(centres))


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
    shares = np.append(first_order_shares(centres) if centres else [], 0.05)
    fitted = Mixture(parts, shares)
    for _ in range(2 if len(typical) else 0):
        parts, masses = refit(fitted, typical, np.ones(len(typical)), independent / len(typical))
        fitted = Mixture(parts, shares + masses)
    slivers = [Gaussian(u, 1.0, u[None] / norm(u), np.array([5 * depth])) for u, depth in regions.slivers]
    return Mixture.blend((fitted, 0.7), (Mixture(slivers), 0.3)) if slivers else fitted


def _beyond_plane(centre: Array) -> Gaussian:
    """A little wider than the normal density beyond the plane through `centre`."""
    beta = float(norm(centre))
    if beta < 1:
        return Gaussian(centre)
    return Gaussian(
        centre * (1 + 0.8 / (beta + 1) / beta), 1.0, centre[None] / beta, np.array([1.7 / (beta + 1)])
    )


def with_centres(fitted: Mixture, centres: Sequence[Array]) -> Mixture:
    if not centres:
        return fitted
    return Mixture.blend((fitted, 0.7), (Mixture([*map(_beyond_plane, centres)]), 0.3))


def improved(fitted: Mixture, u: Array, weights: Array) -> Mixture:
    """Fitted to failing points and their importance weights. A part that finds little keeps a small share."""
    for _ in range(3):
        parts, masses = refit(fitted, u, weights)
        fitted = Mixture(parts, masses + 0.1 / len(parts))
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
        (fitted, 0.65),
        (Mixture(wider, fitted.weights), 0.28),
        (Mixture.standard(fitted.dimension, spread), 0.07),
    )
