"""The surrogate: g from a surface for each response, and the probability that its sign is wrong.

Failure at a point is modelled as `index + sum(loadings * errors) + noise <= 0`, where the errors are those of
the Kriging models. The size of `index` is the learning function U of Echard et al. (2011), carried through
whatever formula joins the responses.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from reliability.arrays import Array, Mask
from rsm._refinement.task import Site, Task
from rsm._surfaces.kriging.posterior import Posterior

# Multiples of a response's error by which it is moved, to find where a g that need not be linear turns sign.
_SHIFTS = np.array([1.0, 3.0, 8.0])
_LARGEST_INDEX = 1e6
# The errors' scale is itself estimated, so their law is Student's, with about this many degrees of freedom.
_FREEDOM = 12


class Surrogate:
    """`surfaces` give each response from its factors; `collapse` is negative where the model does not run."""

    def __init__(
        self,
        task: Task,
        surfaces: Sequence[Callable[[Array], Array]],
        collapse: Callable[[Array], Array] | None = None,
    ) -> None:
        self.task, self.surfaces, self.collapse = task, surfaces, collapse

    def responses(self, points: Array) -> Array:
        pairs = zip(self.surfaces, self.task.responses, strict=True)
        return np.column_stack([surface(self.task.factor_points(r, points)) for surface, r in pairs])

    def margin(self, u: Array) -> Array:
        site = self.task.at(u)
        return site.margin(self.responses(site.points))

    def fails(self, u: Array) -> Mask:
        site = self.task.at(u)
        fails = site.margin(self.responses(site.points)) <= 0
        return fails if self.collapse is None else fails | (self.collapse(site.points) <= 0)


@dataclass(frozen=True, eq=False)
class Channel:
    """One source of error: a response's Kriging model, or the classifier of collapse."""

    posterior: Posterior
    #: Its inputs, from the model's physical points.
    inputs: Callable[[Array], Array]
    inflation: float = 1.0
    #: Taken from the mean, so that a classifier turns at zero.
    threshold: float = 0.0

    def mean(self, points: Array) -> Array:
        return self.posterior.mean(self.inputs(points)) - self.threshold

    def moments(self, points: Array) -> tuple[Array, Array]:
        """The mean, and the standard deviation of one run."""
        mean, variance = self.posterior.moments(self.inputs(points))
        return mean - self.threshold, np.sqrt(self.inflation**2 * variance + self.posterior.hyper.nugget)

    def covariance(self, points: Array) -> Array:
        return self.inflation**2 * self.posterior.joint(self.inputs(points))[1]


@dataclass(frozen=True, eq=False)
class Classification:
    """Each array has a row for each point."""

    #: Minus the normal quantile of the probability of failure: positive where the surrogate is safe.
    index: Array
    #: What a unit error of each channel adds to the index, shape (n, channels).
    loadings: Array

    def __getitem__(self, rows: Any) -> Classification:
        return Classification(self.index[rows], self.loadings[rows])

    @property
    def fails(self) -> Mask:
        return np.asarray(self.index <= 0)

    @property
    def log_misjudged(self) -> Array:
        return np.asarray(log_ndtr(-np.abs(self.index)))

    @property
    def log_failure(self) -> Array:
        return np.asarray(log_ndtr(-self.index))


class KrigingSurrogate(Surrogate):
    def __init__(self, task: Task, responses: Sequence[Channel], classifier: Channel | None = None) -> None:
        self.kriging, self.classifier = responses, classifier
        surfaces = [partial(_unwarped, channel.posterior) for channel in responses]
        super().__init__(task, surfaces, classifier.mean if classifier else None)

    def classify(self, u: Array) -> Classification:
        site = self.task.at(u)
        means, deviations = np.stack([channel.moments(site.points) for channel in self.kriging], axis=-1)
        g = self.margin_of(site, means)
        # The inverse of the shift of each response alone that turns the sign of g, in standard deviations.
        nearness = np.column_stack(
            [self._nearness(site, g, means, deviations * own) for own in np.eye(len(self.kriging))]
        )
        length = np.maximum(np.linalg.norm(nearness, axis=1), 1 / _LARGEST_INDEX)
        side = np.where(g > 0, 1.0, -1.0)
        index, loadings = side / length, -(side / length)[:, None] * nearness / deviations
        if self.classifier:
            mean, deviation = self.classifier.moments(site.points)
            rules = mean / deviation < index
            index = np.where(rules, mean / deviation, index)
            loadings = np.column_stack([loadings * ~rules[:, None], rules / deviation])
        # The normal value for Student's t (Wallace, 1959).
        size = np.sqrt((_FREEDOM - 0.5) * np.log1p(index**2 / _FREEDOM))
        return Classification(np.sign(index) * size, loadings)

    def covariance(self, points: Array, loadings: Array) -> Array:
        """Of the errors of the index. What its diagonal lacks of one is noise."""
        channels = [*self.kriging, *filter(None, [self.classifier])]
        matrix = np.zeros((len(points), len(points)))
        for channel, own in zip(channels, loadings.T, strict=True):
            if own.any():
                matrix += channel.covariance(points) * np.outer(own, own)
        return matrix

    def margin_of(self, site: Site, warped: Array) -> Array:
        """g for responses on their warped scales, shape (n, responses)."""
        pairs = zip(self.kriging, warped.T, strict=True)
        return site.margin(np.column_stack([c.posterior.hyper.warp.back(column) for c, column in pairs]))

    def _nearness(self, site: Site, g: Array, means: Array, step: Array) -> Array:
        """One over the signed number of steps to the nearest change of sign, or zero if none is in sight."""
        found = []
        for sign in (-1, 1):
            distance, before, start = np.full(len(g), np.inf), np.ones(len(g)), 0.0
            for shift in _SHIFTS:
                left = _share_left(g, self.margin_of(site, means + sign * shift * step))
                # Past the last shift, go on in a straight line.
                turned = np.isinf(distance) & (left < (before if shift == _SHIFTS[-1] else 1e-300))
                gone = before[turned] / (before[turned] - left[turned])
                distance[turned], before, start = start + (shift - start) * gone, left, shift
            found.append(1 / np.maximum(distance, 1 / _LARGEST_INDEX))
        return np.asarray(np.where(found[0] > found[1], -found[0], found[1]))


def _unwarped(posterior: Posterior, points: Array) -> Array:
    return posterior.hyper.warp.back(posterior.mean(points))


def _share_left(g: Array, moved: Array) -> Array:
    """The share of the way from g to zero that `moved` has still to go."""
    with np.errstate(all="ignore"):
        share = moved / g
    regular = np.isfinite(share) & np.isfinite(g)
    return np.where(regular, share, np.where((g <= 0) != (moved <= 0), -1.0, 1.0))
