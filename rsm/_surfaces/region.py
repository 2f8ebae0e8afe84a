"""Where a surface has data: each factor's range, and the ellipsoid that holds the runs."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from reliability.arrays import Array, Mask

# Shares of a half-range, and of the ellipsoid's radius, that do not count as extrapolation.
RANGE_SLACK = 1e-3
_ELLIPSOID_SLACK = 0.1


class Region:
    """Made from the runs' points, shape (n, k). Methods take points of shape (m, k) in the same units."""

    def __init__(self, points: Array) -> None:
        self._points = points
        self.lower: Array = points.min(axis=0)
        self.upper: Array = points.max(axis=0)
        self.centre: Array = (self.lower + self.upper) / 2
        self.half_range: Array = (self.upper - self.lower) / 2
        self.centroid: Array = points.mean(axis=0)

    @cached_property
    def whitening(self) -> Array:
        """Maps offsets from the centroid into a ball whose surface holds the farthest run; shape (k, k)."""
        scale = np.where(self.half_range > 0, self.half_range, 1.0)
        offsets = (self._points - self.centroid) / scale
        values, vectors = np.linalg.eigh(offsets.T @ offsets)
        whitening = vectors / np.sqrt(np.maximum(values, 1e-12 * values[-1]))
        return np.asarray(whitening / np.linalg.norm(offsets @ whitening, axis=1).max() / scale[:, None])

    def reach(self, points: Array) -> Array:
        """Mahalanobis distance from the runs' centroid, as a multiple of the farthest run's; shape (m,)."""
        return np.asarray(np.linalg.norm((points - self.centroid) @ self.whitening, axis=1))

    def pulled_in(self, points: Array) -> Array:
        """Each point, or one near it that is within the ranges and the ellipsoid."""
        clipped = np.clip(points, self.lower, self.upper)
        return self.centroid + (clipped - self.centroid) / np.maximum(self.reach(clipped), 1.0)[:, None]

    def spread_over(self, shares: Array) -> Array:
        """Points that fill the ranges evenly, from points of the unit cube."""
        return self.lower + shares * (self.upper - self.lower)

    def on_boundary(self, point: Array) -> bool:
        at_end = np.abs(point - self.centre) > (1 - 1e-6) * self.half_range
        return bool(at_end.any() or self.reach(point[None])[0] > 1 - 1e-6)

    def outside_ranges(self, points: Array) -> Mask:
        """Shape (m, k)."""
        return np.asarray(np.abs(points - self.centre) > (1 + RANGE_SLACK) * self.half_range)

    def outside_ellipsoid(self, points: Array) -> Mask:
        """Shape (m,)."""
        return self.reach(points) > 1 + _ELLIPSOID_SLACK
