"""The correlation of the underlying normals that gives a wanted Pearson correlation.

Liu and Der Kiureghian (1986), "Multivariate distribution models with prescribed marginals and
covariances". Expanding each marginal in Hermite polynomials turns their double integral into a power
series in the normal correlation (Mehler's formula), so each marginal is integrated once.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cache

import numpy as np
from numpy.polynomial import hermite_e

from reliability.arrays import Array
from reliability.errors import InputError
from reliability.variables.distributions import Distribution

_NODES = 120
_ORDERS = np.arange(_NODES)
_SMALLEST_EIGENVALUE = 1e-10


def normal_correlation(marginals: Mapping[str, Distribution], pearson: Array) -> Array:
    """The (d, d) correlation matrix in normal space."""
    names = list(marginals)
    _require_positive_definite(pearson, names, "as given: no variables can have these correlations together")
    pairs = np.argwhere(np.triu(pearson, 1))
    series = {index: hermite_series(names[index], marginals[names[index]]) for index in np.unique(pairs)}
    adjusted = np.eye(len(names))
    for i, j in pairs:
        adjusted[i, j] = adjusted[j, i] = _solve(series[i] * series[j], pearson[i, j], names[i], names[j])
    _require_positive_definite(
        adjusted, names, "after the Nataf adjustment for these distributions, although it is as given"
    )
    return adjusted


def correlation_gradients(
    marginals: Mapping[str, Distribution], normal: Array, weights: Array
) -> dict[str, Array]:
    """For each correlated variable i, the gradient of sum_j weights_j normal_ij by i's Hermite series.

    Pearson's correlation, sum_k a_ik a_jk normal_ij^k, is held, and differentiated implicitly.
    """
    others = normal - np.eye(len(normal))
    correlated = np.unique(others.nonzero()[0])
    names = [list(marginals)[index] for index in correlated]
    series = np.array([hermite_series(name, marginals[name]) for name in names])
    gradients = {}
    for name, own, row in zip(names, series, others[np.ix_(correlated, correlated)], strict=True):
        powers = np.vander(row, _NODES, increasing=True)
        by_correlation = (series[:, 1:] * powers[:, :-1]) @ (own * _ORDERS)[1:]
        gradients[name] = -(weights[correlated] / by_correlation) @ (series * powers)
    return gradients


def _solve(series: Array, target: float, first: str, second: str) -> float:
    from scipy.optimize import brentq

    least, most = series @ (-1.0) ** _ORDERS, series.sum()
    if not least < target < most:
        raise InputError(
            f"The distributions of {first} and {second} cannot reach a correlation of {target:g}: "
            f"it must lie between {least:.4f} and {most:.4f}."
        )
    return float(brentq(lambda rho: series @ rho**_ORDERS - target, -1, 1, xtol=1e-14))


def hermite_series(name: str, marginal: Distribution) -> Array:
    """Coefficients of the standardised variable in orthonormal Hermite polynomials."""
    marginal = marginal._body
    if not math.isfinite(marginal.std):
        raise InputError(f"{name} has no finite standard deviation, so it has no Pearson correlation.")
    if not marginal._continuous:
        raise InputError(f"{name} is discrete, and only continuous variables can be correlated.")
    nodes, projection = _quadrature()
    series: Array = projection @ ((marginal.from_normal(nodes) - marginal.mean) / marginal.std)
    series[0] = 0
    return series / np.linalg.norm(series)


@cache
def _quadrature() -> tuple[Array, Array]:
    nodes, weights = hermite_e.hermegauss(_NODES)
    norms = np.array([math.sqrt(math.factorial(order)) for order in range(_NODES)])
    return nodes, (hermite_e.hermevander(nodes, _NODES - 1) / norms).T * weights / weights.sum()


def _require_positive_definite(matrix: Array, names: list[str], when: str) -> None:
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < _SMALLEST_EIGENVALUE:
        involved = [name for name, part in zip(names, vectors[:, 0], strict=True) if abs(part) > 0.05]
        raise InputError(
            f"The correlation matrix is not positive definite {when}. "
            f"Weaken the correlations among {', '.join(involved)}."
        )
