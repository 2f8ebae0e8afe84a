"""The covariance function, its hyperparameters and their prior.

With coordinates z, a = z * linear relevances, b = z * nonlinear relevances and t = z W:

    k = constant + a.a' + products (b.b')^2 + squares b^2.b'^2     a quadratic trend with normal coefficients
        + smooth exp(-rate |b - b'|^2 / 2)                         what is smooth beyond it
        + rough (1 + r) exp(-r)                                    Matern 3/2, for kinks and sharp features
    r^2 = rough_rate |b - b'|^2 + |t - t'|^2

The relevances are automatic relevance determination (Rasmussen and Williams, 2006, section 5.1), and make
the trend sparse. The columns of W span an active subspace, learnt as in Tripathy et al. (2016).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reliability.arrays import Array

# The normal prior of each scalar, as (mean, standard deviation), for a response of unit variance.
PRIORS = {
    # Log variances. They are wide, since a response may be anything from a plane to a staircase.
    "linear": (-0.5, 1.5),
    "products": (-5.0, 3.0),
    "squares": (-5.0, 3.0),
    "smooth": (-3.0, 3.0),
    "rough": (-4.0, 3.0),
    # The log of an inverse squared length: the smooth part changes over a few standard deviations.
    "rate": (-1.5, 1.2),
    "rough_rate": (-3.0, 2.5),
    # Between logarithms (0) and the factors themselves (1).
    "power": (0.5, 0.5),
}
# Log relevances: a factor's own, and how far its nonlinear relevance departs from it.
_RELEVANCE_SPREAD, _DEPARTURE_SPREAD = 0.8, 0.6
# The prior length of a column of W: the rough part changes over a few standard deviations too.
_DIRECTION_LENGTH = 0.5
_CONSTANT_VARIANCE = 10.0
# Beyond this the exponential underflows, which is slow.
_LEAST_EXPONENT = -100.0


def prior(factors: int, directions: int) -> tuple[Array, Array]:
    """The means and standard deviations of `Kernel.theta`."""
    spreads = [_RELEVANCE_SPREAD] * factors + [_DEPARTURE_SPREAD] * factors
    spreads += [_DIRECTION_LENGTH / math.sqrt(factors)] * (factors * directions)
    means, deviations = np.array([*PRIORS.values(), *((0.0, spread) for spread in spreads)]).T
    return means, deviations


@dataclass(frozen=True, eq=False)
class Features:
    """Points as the parts of the kernel see them."""

    z: Array
    #: The derivative of z by the power.
    dz: Array
    a: Array
    b: Array
    t: Array


class Kernel:
    """`theta` holds the scalars of `PRIORS`, two log relevances for each factor, and the columns of W."""

    def __init__(self, theta: Array, factors: int) -> None:
        self.theta = theta
        count = len(PRIORS)
        linear, self.products, self.squares, self.smooth, self.rough = np.exp(theta[:5])
        self.rate, self.rough_rate = np.exp(theta[5:7])
        self.power = float(theta[count - 1])
        own, departure = theta[count : count + 2 * factors].reshape(2, factors)
        self.linear_relevance = np.exp(own) * math.sqrt(linear / factors)
        self.relevance = np.exp(own + departure) / math.sqrt(factors)
        self.directions = theta[count + 2 * factors :].reshape(-1, factors).T

    def features(self, z: Array, dz: Array) -> Features:
        return Features(z, dz, z * self.linear_relevance, z * self.relevance, z @ self.directions)

    def variance(self, x: Features) -> Array:
        squares = x.b**2
        trend = (x.a**2).sum(axis=1) + self.products * squares.sum(axis=1) ** 2
        trend += self.squares * (squares**2).sum(axis=1)
        return np.asarray(trend + _CONSTANT_VARIANCE + self.smooth + self.rough)


class Covariance:
    """The kernel between two sets of points, with the parts that its derivatives need."""

    def __init__(self, kernel: Kernel, x: Features, y: Features) -> None:
        self._kernel, self._x, self._y = kernel, x, y
        self._dots = x.b @ y.b.T
        exponent = self._dots - (x.b**2).sum(axis=1)[:, None] / 2
        exponent -= (y.b**2).sum(axis=1) / 2
        reach = x.t @ (-2 * y.t.T)
        reach -= 2 * kernel.rough_rate * exponent
        exponent *= kernel.rate
        self._smooth = kernel.smooth * np.exp(np.maximum(exponent, _LEAST_EXPONENT, out=exponent))
        reach += (x.t**2).sum(axis=1)[:, None]
        reach += (y.t**2).sum(axis=1)
        np.sqrt(np.abs(reach, out=reach), out=reach)
        self._decay = kernel.rough * np.exp(np.maximum(-reach, _LEAST_EXPONENT))
        reach += 1
        self._rough = np.multiply(reach, self._decay, out=reach)
        matrix = np.hstack([x.a, kernel.squares * x.b**2]) @ np.hstack([y.a, y.b**2]).T
        matrix += kernel.products * self._dots**2
        matrix += self._smooth
        matrix += self._rough
        matrix += _CONSTANT_VARIANCE
        self.matrix: Array = matrix

    def derivatives(self, weights: Array) -> Array:
        """Of `(matrix * weights).sum(axis=1)` by theta, shape (len(x), len(theta)).

        `weights` has the matrix's shape, or is one row that serves all.
        """
        kernel, x, y = self._kernel, self._x, self._y

        def summed(part: Array | None, columns: Array) -> Array:
            """Each row's weighted sum of `part` times `columns`, which has a row for each point of y."""
            if part is None:
                return weights @ columns
            return part @ (weights[:, None] * columns) if weights.ndim == 1 else (part * weights) @ columns

        def rows(first: Array, second: Array) -> Array:
            return np.asarray((first * second).sum(axis=1))

        ones = np.ones((len(y.z), 1))
        xda, yda = x.dz * kernel.linear_relevance, y.dz * kernel.linear_relevance
        xdb, ydb = x.dz * kernel.relevance, y.dz * kernel.relevance

        sum_a, sum_squares, sum_b = summed(None, y.a), summed(None, y.b**2), summed(self._dots, y.b)
        linear = x.a * sum_a
        products = kernel.products * x.b * sum_b
        squares = kernel.squares * x.b**2 * sum_squares
        by_power = rows(xda, sum_a) + rows(x.a, summed(None, yda))
        by_power += 2 * kernel.products * (rows(xdb, sum_b) + rows(x.b, summed(self._dots, ydb)))
        by_power += 2 * kernel.squares * rows(x.b * xdb, sum_squares)
        by_power += 2 * kernel.squares * rows(x.b**2, summed(None, y.b * ydb))

        def gap_products(part: Array, first: tuple[Array, Array], second: tuple[Array, Array]) -> Array:
            """The weighted sums of `part` (p - p')(q - q'), column by column, for pairs (p, p'), (q, q')."""
            (p, yp), (q, yq) = first, second
            sums = summed(part, np.hstack([ones, yp, yq, yp * yq]))
            total, sum_p, sum_q, both = np.split(sums, np.cumsum([1, yp.shape[1], yq.shape[1]]), axis=1)
            return np.asarray(p * q * total - p * sum_q - q * sum_p + both)

        smooth = -kernel.rate * gap_products(self._smooth, (x.b, y.b), (x.b, y.b))
        rough = -kernel.rough_rate * gap_products(self._decay, (x.b, y.b), (x.b, y.b))
        both = kernel.rate * self._smooth + kernel.rough_rate * self._decay
        by_power -= gap_products(both, (x.b, y.b), (xdb, ydb)).sum(axis=1)
        turned = x.dz @ kernel.directions, y.dz @ kernel.directions
        by_power -= gap_products(self._decay, (x.t, y.t), turned).sum(axis=1)
        by_direction = [
            -gap_products(self._decay, (x.z, y.z), (x.t[:, [i]], y.t[:, [i]])) for i in range(x.t.shape[1])
        ]
        nonlinear = 4 * (products + squares) + smooth + rough
        scalars = [
            *(part.sum(axis=1) for part in (linear, products, squares)),
            summed(self._smooth, ones)[:, 0],
            summed(self._rough, ones)[:, 0],
            smooth.sum(axis=1) / 2,
            rough.sum(axis=1) / 2,
            by_power,
        ]
        return np.hstack([np.column_stack(scalars), 2 * linear + nonlinear, nonlinear, *by_direction])
