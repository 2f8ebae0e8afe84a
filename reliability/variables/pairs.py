"""Checking which pairs of variables have a copula, and the correlation that a copula implies."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.polynomial import hermite_e

from reliability.errors import InputError
from reliability.names import suggestion
from reliability.variables.copulas import Copula
from reliability.variables.distributions import Distribution


def checked_copulas(
    given: Any, entries: Mapping[str, Distribution | float], correlated: Collection[str]
) -> dict[tuple[str, str], Copula]:
    if not isinstance(given, Mapping):
        raise InputError('copula takes a dict by pairs, such as {("a", "b"): rsm.FrankCopula(theta=10)}.')
    taken = set(correlated)
    for pair, copula in given.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(f"A copula's key must be a pair of two different names, not {pair!r}.")
        if not isinstance(copula, Copula):
            raise InputError(
                f"The copula of {pair[0]} and {pair[1]} must be one such as rsm.FrankCopula(theta=10), "
                f"not {copula!r}."
            )
        for name in pair:
            if name not in entries:
                raise InputError(
                    f"The copula names {name!r}, which is no variable. {suggestion(str(name), entries)}"
                )
            entry = entries[name]
            if not isinstance(entry, Distribution) or not entry._continuous:
                raise InputError(f"{name} is constant or discrete, and a copula joins continuous variables.")
            if name in taken:
                raise InputError(
                    f"{name} has a copula and also a correlation or a second copula. A copula's pair must be "
                    "independent of all the other variables."
                )
            taken.add(name)
    return dict(given)


def pearson(copula: Copula, first: Distribution, second: Distribution) -> float:
    """The correlation of the physical variables, by Gauss-Hermite quadrature."""
    nodes, weights = hermite_e.hermegauss(48)
    z, u = np.repeat(nodes, len(nodes)), np.tile(nodes, len(nodes))
    values = first._body.from_normal(z), second._body.from_normal(copula._second(z, u))
    covariance = np.cov(*values, aweights=np.outer(weights, weights).ravel())
    return float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))
