"""Whether the region beyond a design point really fails.

A mode of a parallel system that is not active at the design point leaves no trace in the slope or the
curvature there, and yet may cut away much of the failure region.
"""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr, ndtri_exp, softmax

from reliability.arrays import Array
from reliability.search.design_points import DesignPoints
from reliability.search.hlrf import MostProbablePoint

# If a quarter of the region is safe, fewer than two of these show it once in a hundred times.
_FIRST_POINTS = 24
# These measure the share to about 0.025.
_POINTS = 256
_MOST_DESIGN_POINTS = 3


def safe_share(found: DesignPoints) -> float:
    """The safe share of the probability beyond the leading points' tangent planes and paraboloids."""
    points = [point for point in found.points[:_MOST_DESIGN_POINTS] if point in found.paraboloids]
    if not points:
        return 0.0
    shares = []
    for point in points:
        u = _sample_beyond(point, found)
        safe = found.problem(u[:_FIRST_POINTS]) > 0
        if safe.sum() > 1:
            safe = np.append(safe, found.problem(u[_FIRST_POINTS:]) > 0)
        shares.append(safe.sum() / max(len(safe), 1))
    return float(softmax(log_ndtr([-point.beta for point in points])) @ shares)


def _sample_beyond(point: MostProbablePoint, found: DesignPoints) -> Array:
    """Standard normal points, given that they lie beyond both. They are the same on every call."""
    rng, shape = np.random.default_rng(0), found.paraboloids[point]
    across = rng.standard_normal((_POINTS, len(shape.curvatures)))
    along = -ndtri_exp(log_ndtr(-point.beta) - rng.standard_exponential(_POINTS))
    u = across @ shape.directions + np.outer(along, point.alpha)
    return np.asarray(u[along > point.beta + across**2 @ shape.curvatures / 2])
