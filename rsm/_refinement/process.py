"""A Gaussian process with a quadratic trend, for given hyperparameters (Rasmussen and Williams, 2006).

The trend's coefficients have normal priors, so it is part of the covariance and can be fitted to few runs.
One relevance for each factor scales it in the trend and in the bumps alike.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, lapack

from reliability.arrays import Array, Mask
from rsm._surfaces.refined.expansion import Bump, Expansion, blocks, coordinates, squared_distances
from rsm._surfaces.refined.scales import Scale

# The normal prior of each hyperparameter's logarithm, as (mean, standard deviation), for a response of unit
# variance. The first eight are variances. The factors' relevances follow these.
_PRIORS = {
    "linear": (1.0, 2.0),
    "products": (-1.5, 3.0),
    "squares": (-2.5, 3.0),
    "smooth": (-1.0, 3.0),
    "rough": (-4.0, 3.5),
    "noise": (-18.0, 6.0),
    "noise of runs from a table": (-16.0, 6.0),
    "offset of runs from a table": (-7.0, 4.0),
    "smooth rate": (0.2, 0.8),
    "rough rate": (0.2, 0.7),
}
_RELEVANCE_PRIOR = (0.0, 0.8)
_CONSTANT_VARIANCE = 10.0
_JITTER = 1e-12


@dataclass(frozen=True, eq=False)
class Data:
    """The runs of one response, and the scales on which to learn it."""

    points: Array  # (n, k), in physical units
    values: Array  # (n,)
    rounding: Array  # (n,), the step to which each value was rounded
    from_table: Mask  # (n,)
    factor_scales: tuple[Scale, ...]
    response_scale: Scale

    @cached_property
    def coordinates(self) -> Array:
        return coordinates(self.factor_scales, self.points)

    @cached_property
    def observed(self) -> Array:
        return self.response_scale.forward(self.values)

    @cached_property
    def stretch(self) -> Array:
        return self.response_scale.slope(self.values)


def prior(factors: int) -> tuple[Array, Array]:
    """The hyperparameters' means and standard deviations."""
    means, deviations = np.array([*_PRIORS.values(), *[_RELEVANCE_PRIOR] * factors]).T
    return means, deviations


class Process:
    """Predictions are on the data's response scale. `cost` is minus the log posterior of `theta`."""

    def __init__(self, data: Data, theta: Array) -> None:
        self.data, self.theta = data, theta
        factors = data.points.shape[1]
        values = np.exp(theta)
        self._linear, self._products, self._squares, smooth, rough, noise, table_noise, offset = values[
            :8
        ].tolist()
        self._bump = Bump(smooth, rough, *values[8:10].tolist())
        self._relevance = values[len(_PRIORS) :] / math.sqrt(4 * factors + 8)
        self._z = data.coordinates * self._relevance
        self._noises = np.full(len(self._z), noise), table_noise * data.from_table
        # A table may come from another version of the model, whose own runs then have the last word.
        self._offsets = offset * np.outer(data.from_table, data.from_table) * (not data.from_table.all())
        #: The standard deviation of a further run about the smooth response, rounding apart.
        self.noise = math.sqrt(noise + table_noise * data.from_table.all())

        matrix = self._kernel(self._z, self._z) + self._offsets
        diagonal = np.einsum("ii->i", matrix)
        diagonal += _JITTER * diagonal + sum(self._noises) + (data.rounding * data.stretch) ** 2 / 12
        lower, fault = lapack.dpotrf(matrix, lower=True)
        self.cost = math.inf
        if fault or not np.isfinite(lower).all():
            return
        self._lower: Array = lower
        self._heights: Array = cho_solve((lower, True), data.observed, check_finite=False)
        means, deviations = prior(factors)
        misfit = data.observed @ self._heights + (((theta - means) / deviations) ** 2).sum()
        self.cost = float(misfit / 2 + np.log(lower.diagonal()).sum() - np.log(data.stretch).sum())

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation, without noise, at physical points; each of shape (m,)."""
        z = self._coordinates(points)
        mean, explained = np.empty(len(z)), np.empty(len(z))
        for rows in blocks(len(z), len(self._z)):
            cross = self._kernel(z[rows], self._z)
            mean[rows] = cross @ self._heights
            whitened = cross @ self._whitening.T
            explained[rows] = np.einsum("ij,ij->i", whitened, whitened)
        squares = z * z
        variance = self._trend(squares.sum(axis=1), (squares * squares).sum(axis=1))
        variance += self._bump.smooth + self._bump.rough
        return mean, np.sqrt(np.maximum(variance - explained, _JITTER * variance / len(self._z)))

    def correlation(self, points: Array) -> Array:
        """Between the next runs at these points, shape (m, m). Noise keeps its diagonal below one."""
        z = self._coordinates(points)
        whitened = self._kernel(z, self._z) @ self._whitening.T
        before = self._kernel(z, z)
        after = before - whitened @ whitened.T
        blur = self.noise**2 + np.median(self.data.rounding * self.data.stretch) ** 2 / 12
        deviations = np.sqrt(np.maximum(after.diagonal(), 0) + _JITTER * before.diagonal() + blur)
        return np.asarray(after / np.outer(deviations, deviations))

    def surprises(self) -> Array:
        """Each run's error, in standard deviations, when predicted from the runs before it; shape (n,)."""
        return np.asarray(self._whitening @ self.data.observed)

    def foreseen(self) -> Array:
        """Each run's response as the runs before it predict it, in physical units; shape (n,)."""
        return self.data.response_scale.back(self.data.observed - self._lower.diagonal() * self.surprises())

    def expansion(self) -> Expansion:
        z, heights = self._z, self._heights
        scales = zip(self.data.factor_scales, self._relevance.tolist(), strict=True)
        return Expansion(
            factor_scales=tuple(dataclasses.replace(s, width=s.width / relevance) for s, relevance in scales),
            response_scale=self.data.response_scale,
            constant=float(_CONSTANT_VARIANCE * heights.sum()),
            linear=self._linear * (heights @ z),
            quadratic=self._products * (z.T * heights) @ z + self._squares * np.diag(heights @ z**2),
            bump=self._bump,
            centres=z,
            heights=heights,
        )

    def gradient_and_information(self) -> tuple[Array, Array]:
        """Of `cost` by `theta`: its gradient, and Fisher's information for its Hessian."""
        whitened = self._whitening @ self._kernel_derivatives() @ self._whitening.T
        surprises = self.surprises()
        means, deviations = prior(self._z.shape[1])
        gradient = (np.einsum("kii->k", whitened) - whitened @ surprises @ surprises) / 2
        flat = whitened.reshape(len(whitened), -1)
        return gradient + (self.theta - means) / deviations**2, flat @ flat.T / 2 + np.diag(deviations**-2)

    @cached_property
    def _whitening(self) -> Array:
        return np.asarray(lapack.dtrtri(self._lower, lower=True)[0])

    def _coordinates(self, points: Array) -> Array:
        return np.asarray(coordinates(self.data.factor_scales, points) * self._relevance)

    def _trend(self, products: Array, square_products: Array) -> Array:
        total = self._products * products
        total += self._linear
        total *= products
        total += _CONSTANT_VARIANCE
        total += self._squares * square_products
        return np.asarray(total)

    def _kernel(self, first: Array, second: Array) -> Array:
        total = self._trend(first @ second.T, first**2 @ (second**2).T)
        total += self._bump(squared_distances(first, second))
        return total

    def _kernel_derivatives(self) -> Array:
        """By each hyperparameter, shape (len(theta), n, n)."""
        z, bump = self._z, self._bump
        products, squares = z @ z.T, squared_distances(z, z)
        smooth = bump.smooth * np.exp(np.maximum(-(bump.smooth_rate**2) / 2 * squares, -300.0))
        reach = bump.rough_rate * np.sqrt(squares)
        decay = bump.rough * np.exp(-reach)
        smooth_fall, rough_fall = -(bump.smooth_rate**2) * smooth, -(bump.rough_rate**2) * decay
        derivatives = [
            self._linear * products,
            self._products * products**2,
            self._squares * (z**2 @ (z**2).T),
            smooth,
            decay * (1 + reach),
            *map(np.diag, self._noises),
            self._offsets,
            smooth_fall * squares,
            rough_fall * squares,
        ]
        rise, fall = 2 * self._linear + 4 * self._products * products, smooth_fall + rough_fall
        for column in z.T:
            own = np.outer(column, column)
            derivatives.append(
                own * (rise + 4 * self._squares * own) + fall * (column[:, None] - column) ** 2
            )
        return np.array(derivatives)
