"""A model's inputs and limit state as plain numbers, which both the toolkit and the references read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Marginal(NamedTuple):
    family: str
    mean: float
    std: float


@dataclass(frozen=True)
class Case:
    """`g` takes shape (n, d) and fails at g <= 0 or NaN. `correlation` is Pearson's, of the inputs."""

    marginals: Sequence[Marginal]
    g: Callable[[Array], Array]
    correlation: Array | None = None


def normal(mean: float, std: float) -> Marginal:
    return Marginal("normal", mean, std)


def lognormal(mean: float, cov: float) -> Marginal:
    return Marginal("lognormal", mean, mean * cov)


def gumbel(mean: float, cov: float) -> Marginal:
    return Marginal("gumbel", mean, mean * cov)


def weibull(mean: float, cov: float) -> Marginal:
    return Marginal("weibull", mean, mean * cov)


def uniform(lower: float, upper: float) -> Marginal:
    return Marginal("uniform", (lower + upper) / 2, (upper - lower) / 12**0.5)


def correlated(count: int, pairs: dict[tuple[int, int], float]) -> Array:
    """A correlation matrix in which only these pairs of inputs are correlated."""
    matrix = np.eye(count)
    for (i, j), value in pairs.items():
        matrix[i, j] = matrix[j, i] = value
    return matrix


def markov(positions: Array, length: float) -> Array:
    """The correlation of a random field along a line, which falls by a factor of e over `length`."""
    return np.exp(-np.abs(positions[:, None] - positions) / length)


def remeshed(case: Case, size: float) -> Case:
    """Adds repeatable noise of amplitude `size`, as a new mesh for each run gives."""
    scales = np.array([marginal.mean or marginal.std for marginal in case.marginals])
    # Incommensurate and so high that no two runs of a design see related values.
    frequencies = np.sqrt(np.arange(2, len(scales) + 2))
    return replace(case, g=lambda x: case.g(x) + size * np.sin(1e5 * (x / scales) @ frequencies))


def diverging(case: Case) -> Case:
    """The solver gives no number once the structure has failed."""
    return replace(case, g=lambda x: np.where((value := case.g(x)) < 0, np.nan, value))
