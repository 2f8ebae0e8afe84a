"""Where an experiment has data: at its levels, and on its mixture's simplex."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from reliability.arrays import Array, Mask
from rsm._surfaces.region import RANGE_SLACK, Region
from rsm._terms.encoding import Encoding

_BISECTIONS = 50


class ExperimentRegion(Region):
    def __init__(self, points: Array, encoding: Encoding) -> None:
        super().__init__(points)
        self._encoding, self._components = encoding, len(encoding.mixture)
        # The last component follows from the others.
        self._spanned = ~encoding.categorical & (np.arange(points.shape[1]) != self._components - 1)
        self._ellipsoid = Region(points[:, self._spanned]) if self._spanned.any() else None
        self.centre = np.where(encoding.free, self.centre, np.where(encoding.categorical, 0.0, self.centroid))

    def held(self, positions: Mapping[int, float]) -> ExperimentRegion:
        """With some categorical factors at one level each."""
        region = ExperimentRegion(self._points, self._encoding)
        for j, level in positions.items():
            region.lower[j] = region.upper[j] = region.centre[j] = level
        return region

    def reach(self, points: Array) -> Array:
        return self._ellipsoid.reach(points[:, self._spanned]) if self._ellipsoid else np.zeros(len(points))

    def outside_ranges(self, points: Array) -> Mask:
        slack = RANGE_SLACK * self.half_range
        return np.asarray(
            ((points < self.lower - slack) | (points > self.upper + slack)) & ~self._encoding.categorical
        )

    def pulled_in(self, points: Array) -> Array:
        clipped = np.clip(points, self.lower, self.upper)
        if count := self._components:
            ends = self.lower[:count], self.upper[:count]
            clipped[:, :count] = onto_simplex(points[:, :count], *ends, self._encoding.total)
        pulled = self.centroid + (clipped - self.centroid) / np.maximum(self.reach(clipped), 1.0)[:, None]
        return np.where(self._encoding.categorical, np.rint(clipped), pulled)

    def on_boundary(self, point: Array) -> bool:
        at_end = np.minimum(point - self.lower, self.upper - point) < 1e-6 * self.half_range
        return bool(at_end[~self._encoding.categorical].any() or self.reach(point[None])[0] > 1 - 1e-6)

    def spread_over(self, shares: Array) -> Array:
        return super().spread_over(shares) + (shares - 0.5) * self._encoding.categorical * (1 - 1e-9)


def onto_simplex(points: Array, lower: Array, upper: Array, total: float) -> Array:
    """The nearest points that sum to `total` within the bounds, with distances in shares of each range."""
    spans = np.maximum(upper - lower, 1e-12 * total)
    weights = spans**2 / (spans**2).max()
    low, high = ((lower - points) / weights).min(axis=1), ((upper - points) / weights).max(axis=1)
    for _ in range(_BISECTIONS):
        shift = (low + high) / 2
        moved = np.clip(points + shift[:, None] * weights, lower, upper)
        over = moved.sum(axis=1) > total
        low, high = np.where(over, low, shift), np.where(over, shift, high)
    return np.asarray(moved * (total / moved.sum(axis=1))[:, None])
