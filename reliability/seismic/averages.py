"""Expected values: by quadrature over one variable, and from samples with an error bar."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, ndtri

from reliability.arrays import Array
from reliability.variables.distributions.base import LOG_ROOT_TWO_PI, NORMAL_RANGE

NORMAL_EDGES: Array = np.linspace(-NORMAL_RANGE, NORMAL_RANGE, 301)
# An average of rare terms that is less sure than this tends to understate its own error too.
TRUSTED_COV = 0.2
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def panels(edges: Array) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights between rising edges, each of shape (..., 8 * panels)."""
    half, shape = np.diff(edges)[..., None] / 2, (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + half * (_NODES + 1)).reshape(shape), (half * _WEIGHTS).reshape(shape)


def normal_nodes(breaks: Array | None = None, reach: float = NORMAL_RANGE) -> tuple[Array, Array]:
    """Nodes and log weights for an average over a standard normal. No panel straddles one of `breaks`."""
    edges = NORMAL_EDGES if breaks is None else np.union1d(NORMAL_EDGES, breaks)
    u, weights = panels(edges[np.abs(edges) <= reach])
    with np.errstate(divide="ignore"):
        return u, np.log(weights) - 0.5 * u * u - LOG_ROOT_TWO_PI


def latin_normals(size: int, dimension: int, rng: np.random.Generator) -> Array:
    """A Latin hypercube of standard normal points. Error bars made for independent points cover it."""
    strata = rng.permuted(np.tile(np.arange(size), (dimension, 1)), axis=1).T
    return np.asarray(ndtri((strata + rng.uniform(1e-9, 1 - 1e-9, strata.shape)) / size))


@dataclass(frozen=True)
class Average:
    """A sample mean, its coefficient of variation and its 95% interval."""

    value: float
    cov: float
    interval: tuple[float, float]

    @property
    def trusted(self) -> bool:
        return self.cov <= TRUSTED_COV


def average(terms: Array, *, most: float = 1.0) -> Average:
    """The mean of terms that are not negative, and that cannot exceed `most`.

    The interval is Fay and Feuer's gamma interval, which stays honest where a few terms make the sum:
    its upper end allows for one more term as large as the largest seen.
    """
    size, largest = len(terms), float(terms.max())
    if largest == 0:
        return Average(0.0, math.inf, (0.0, most * min(1.0, -math.log(0.025) / size)))
    scaled = terms / largest
    total, variance = float(scaled.sum()), size * float(scaled.var(ddof=1))

    def end(mean: float, spread: float, probability: float) -> float:
        shape = mean**2 / spread
        return float(gammaincinv(shape, probability)) / shape * mean * largest / size

    # Where every term is the same, the variance alone would claim an exact answer.
    lower, upper = end(total, max(variance, 1.0), 0.025), end(total + 1, variance + 1, 0.975)
    if variance < 1:
        lower = min(lower, total * largest / size * 0.025 ** (1 / size))
    return Average(total * largest / size, math.sqrt(variance) / total, (lower, min(upper, most)))
