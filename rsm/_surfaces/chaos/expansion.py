"""Least squares for chosen terms, and its error.

The residuals are partly noise and partly the terms that were left out. Those get independent normal
coefficients, so the error grows where they do, as in the tails. Restricted likelihood splits the two parts.
The small terms of a product of factors are not independent, though: they add up where the response is
extreme, which is where a structure fails. The fitted response's square stands for that sum.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from doe.terms import Terms
from reliability.arrays import Array
from rsm._surfaces.chaos.basis import Family, basis_matrix
from rsm._surfaces.chaos.stepwise import omitted

_MOST_OMITTED = 400
# The residuals' share that may be noise. It is never all or none, since few runs cannot show either.
_NOISE_SHARES = np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98])
# What that square carries of the error, beside all the single terms. Without it, intervals for the pf of a
# truss lay too low; with higher powers too, they reached zero.
_SQUARE_SHARE = 0.5
_ROUNDING = 1e-13
# Keeps a basis matrix within the processor's cache.
_SLAB_ROWS = 2048


class Expansion:
    def __init__(self, families: Sequence[Family], terms: Terms, points: Array, response: Array) -> None:
        self.families, self.terms, self._columns = families, terms, list(points.T)
        self._basis, triangle = np.linalg.qr(basis_matrix(families, self._columns, terms))
        self._root: Array = solve_triangular(triangle, np.eye(len(terms)))
        centred = response - response.mean()
        self.coefficients: Array = solve_triangular(triangle, self._basis.T @ centred)
        self.coefficients[0] += response.mean()
        self._mean, self._std = float(response.mean()), float(response.std()) or 1.0
        self._residuals = centred - self._basis @ (self._basis.T @ centred)
        self._rounding = float(np.sum((_ROUNDING * response) ** 2)) + 1e-300
        self.exact = bool(self._residuals @ self._residuals <= self._rounding)

    def __call__(self, columns: Sequence[Array]) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            parts = [basis_matrix(self.families, s, self.terms) @ self.coefficients for s in _slabs(columns)]
        return np.concatenate(parts)

    @property
    def noise(self) -> float:
        return self._error[0]

    def variance(self, points: Array) -> Array:
        roots = (self.error_root(np.column_stack(slab)) for slab in _slabs(list(points.T)))
        return np.concatenate([np.einsum("ij,ij->i", root, root) for root in roots])

    def error_root(self, points: Array) -> Array:
        """Times its transpose, the covariance of the errors at these points; shape (m, any)."""
        (noise, sizes, others, absorbed), columns = self._error, list(points.T)
        with np.errstate(over="ignore", invalid="ignore"):
            weights = basis_matrix(self.families, columns, self.terms) @ self._root
            missed = self._omitted(columns, others) - weights @ absorbed
            return np.nan_to_num(np.hstack([noise * weights, sizes * missed]))

    def _omitted(self, columns: Sequence[Array], others: Terms) -> Array:
        square = ((self(columns) - self._mean) / self._std) ** 2
        return np.column_stack([basis_matrix(self.families, columns, others), square])

    @cached_property
    def _error(self) -> tuple[float, Array, Terms, Array]:
        """The noise's std; the omitted terms' stds and degrees; and what the chosen ones absorb of them."""
        others = omitted(self.families, self.terms, _MOST_OMITTED)
        matrix = self._omitted(self._columns, others)
        absorbed, spare = self._basis.T @ matrix, len(self._residuals) - len(self.terms)
        squares = float(self._residuals @ self._residuals) + self._rounding
        own = matrix - self._basis @ absorbed
        owned, single = np.sum(own**2, axis=0), len(others)
        if owned[:single].sum() < 1e-9 * spare:
            return math.sqrt(squares / spare), np.zeros(len(owned)), others, absorbed
        # A square that the chosen terms nearly hold already is no source of error.
        carried = np.r_[np.full(single, owned[:single].sum()), np.maximum(owned[single:], 0.01 * spare)]
        carried[single:] /= _SQUARE_SHARE
        sizes = np.sqrt(spare / carried / (owned / carried).sum())
        axes, lengths, _ = np.linalg.svd(own * sizes, full_matrices=False)
        along, shares = (self._residuals @ axes[:, :spare]) ** 2, _NOISE_SHARES
        variances = shares[:, None] + (1 - shares[:, None]) * lengths[:spare] ** 2
        scales = ((along / variances).sum(axis=1) + max(squares - along.sum(), 0.0) / shares) / spare
        costs = spare * np.log(scales) + np.log(variances).sum(axis=1) + (spare - len(along)) * np.log(shares)
        best = int(costs.argmin())
        sizes *= math.sqrt((1 - shares[best]) * scales[best])
        return math.sqrt(shares[best] * scales[best]), sizes, others, absorbed


def _slabs(columns: Sequence[Array]) -> Iterator[list[Array]]:
    for start in range(0, max(len(columns[0]), 1), _SLAB_ROWS):
        yield [column[start : start + _SLAB_ROWS] for column in columns]
