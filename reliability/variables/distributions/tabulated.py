"""A fast map from the standard normal for distributions whose quantile function is slow."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from reliability.arrays import Array
from reliability.variables.distributions.base import NORMAL_RANGE, Distribution

_REACH = 9.0
_CELLS = 1536
_STEP = 2 * _REACH / _CELLS
# Largest error that a cell may make, in standard normal units.
_TOLERANCE = 1e-9
# Fewer points than this cost less by the exact quantile than by building the table.
_WORTH_A_TABLE = 200


class TabulatedDistribution(Distribution):
    """Large batches go through cubic Hermite cells, each checked against the exact quantile.

    Points in a cell that failed its check, or beyond the table, get the exact quantile.
    """

    @abstractmethod
    def _lower_quantile(self, probability: Array) -> Array: ...

    @abstractmethod
    def _upper_quantile(self, probability: Array) -> Array: ...

    def _exact_from_normal(self, u: Array) -> Array:
        tail = ndtr(-np.minimum(np.abs(u), NORMAL_RANGE))
        x = np.empty_like(u)
        below = u < 0
        x[below] = self._lower_quantile(tail[below])
        x[~below] = self._upper_quantile(tail[~below])
        return x

    def _from_normal(self, u: Array) -> Array:
        if u.size < _WORTH_A_TABLE or not self._continuous:
            return self._exact_from_normal(u)
        position = u * (1 / _STEP)
        position += _REACH / _STEP + 1
        cell = position.astype(np.intp)
        position -= cell
        cubic, *lower_powers = self._cells
        x: Array = cubic.take(cell, mode="clip")
        for coefficients in lower_powers:
            x *= position
            x += coefficients.take(cell, mode="clip")
        uncovered = np.isnan(x)
        if uncovered.any():
            x[uncovered] = self._exact_from_normal(u[uncovered])
        return x

    @cached_property
    def _cells(self) -> Array:
        """Coefficients, shape (4, cells + 2), highest power first; NaN where the table must not be used."""
        u = np.linspace(-_REACH, _REACH, _CELLS + 1)
        x = self._exact_from_normal(u)
        slope = self._slope(u, x) * _STEP
        rise, left, right = np.diff(x), slope[:-1], slope[1:]
        cells = np.array([left + right - 2 * rise, 3 * rise - 2 * left - right, left, x[:-1]])
        error = np.abs(np.polyval(cells, 0.5) - self._exact_from_normal(u[:-1] + _STEP / 2))
        cells[:, ~(error <= _TOLERANCE * rise / _STEP)] = np.nan
        return np.pad(cells, ((0, 0), (1, 1)), constant_values=np.nan)
