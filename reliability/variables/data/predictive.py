"""The law of the next value, given the tests so far: a family averaged over its uncertain parameters.

The prior is flat in the location and in the logarithm of the scale. For a normal variable the result is
Student's law of EN 1990, Annex D. For any family of location and scale, and no censoring, its fractiles are
passed exactly as often as they say (Severini, Mukerjee and Ghosh, 2002).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from reliability.arrays import Array
from reliability.variables.data.likelihood import Likelihood
from reliability.variables.distributions.base import LOG_ROOT_TWO_PI, Distribution, Moved, normal_from_tails

# Parameters this far below the greatest log-likelihood are left out, so tails hold to about 1e-15.
_DEPTH = 40.0
_DEEPEST = 8.0
_SCALES, _LOCATIONS, _KNOTS = 81, 33, 161
# Logarithms are cut off here, so that products of a few values stay finite.
_LARGEST_LOG = 150.0


class Predictive(Distribution):
    """Its own moments are often infinite, so `mean` is the fit's, and `std` the fit's widened as the range
    from 5% to 95% is. It is a table of u against w = asinh((y - location) / scale), nearly straight.
    """

    def __init__(self, likelihood: Likelihood, repetitions: float = 1.0) -> None:
        from scipy.interpolate import CubicSpline

        self._likelihood, self._repetitions = likelihood, repetitions
        fitted = likelihood.distribution
        self._fitted = fitted if repetitions == 1 else fitted._largest_of(repetitions)
        self.family = f"predictive {self._fitted.family}"
        posterior = _posterior(likelihood)
        w, _ = _span(lambda w: -(self._exact(w, *posterior) ** 2), -30, 30, 41, _DEEPEST**2)
        w = np.linspace(w[0], w[-1], _KNOTS)
        u = self._exact(w, *posterior)
        kept = np.abs(u) < _DEEPEST + 1
        self._w_of, self._u_of = CubicSpline(u[kept], w[kept]), CubicSpline(w[kept], u[kept])
        ends = np.array([-1.645, 1.645])
        widening = float(np.ptp(self._from_normal(ends)) / np.ptp(self._fitted._from_normal(ends)))
        super().__init__(self._fitted.mean, self._fitted.std * widening, fitted.unit, fitted.lower)

    def _exact(self, w: Array, locations: Array, scales: Array, weights: Array) -> Array:
        fit = self._likelihood
        y = fit.location + fit.scale * np.sinh(w)[:, None]
        below, above = (fit.law(tail, y, locations, scales) for tail in ("cdf", "sf"))
        if self._repetitions != 1:
            # The repetitions share their parameters, so the power comes before the average.
            with np.errstate(divide="ignore"):
                power = self._repetitions * np.where(below < above, np.log(below), np.log1p(-above))
            below, above = np.exp(power), -np.expm1(power)
        return normal_from_tails(below @ weights, above @ weights)

    @cached_property
    def _body(self) -> Distribution:
        return self._fitted._with_moments(self.mean, self.std)

    def _largest_of(self, n: float) -> Distribution:
        return Predictive(self._likelihood, self._repetitions * n)

    def _with_moments(self, mean: float, std: float) -> Distribution:
        return Moved(self, mean, std)

    def _from_normal(self, u: Array) -> Array:
        fit, knots = self._likelihood, self._w_of.x
        inside = np.clip(u, knots[0], knots[-1])
        w = self._w_of(inside) + (u - inside) * self._end_slope
        y = fit.location + fit.scale * np.sinh(w)
        return np.asarray(np.exp(np.clip(y, -_LARGEST_LOG, _LARGEST_LOG)) if fit.logarithmic else y)

    def _to_normal(self, x: Array) -> Array:
        w, knots = np.arcsinh(self._reduced(x)), self._u_of.x
        inside = np.clip(w, knots[0], knots[-1])
        return np.asarray(self._u_of(inside) + (w - inside) / self._end_slope)

    def _log_pdf(self, x: Array) -> Array:
        fit, reduced, knots = self._likelihood, self._reduced(x), self._u_of.x
        w = np.arcsinh(reduced)
        du_dw = np.where((w < knots[0]) | (w > knots[-1]), 1 / self._end_slope, self._u_of(w, 1))
        dx_dw = fit.scale * np.hypot(1, reduced) * (x if fit.logarithmic else 1)
        return np.asarray(np.log(du_dw / dx_dw) - self._to_normal(x) ** 2 / 2 - LOG_ROOT_TWO_PI)

    @cached_property
    def _end_slope(self) -> float:
        """dw/du beyond the table, where only order matters."""
        return float(np.ptp(self._u_of.x) / np.ptp(self._w_of.x))

    def _reduced(self, x: Array) -> Array:
        fit = self._likelihood
        return ((np.log(x) if fit.logarithmic else x) - fit.location) / fit.scale

    def __repr__(self) -> str:
        return f"Predictive({self._fitted!r}, from {len(self._likelihood.observations.values)} values)"


def _posterior(fit: Likelihood) -> tuple[Array, Array, Array]:
    """Locations, scales and weights of a trapezoidal rule over the posterior."""
    count = len(fit.observations.measured)
    reach = math.sqrt(2 * _DEPTH / count)

    def at_scale(scale: float) -> tuple[Array, Array]:
        ends = fit.location + 1.5 * reach * scale * np.array([-1, 1])
        locations, logs = _span(lambda m: fit(m, scale), ends[0], ends[1], _LOCATIONS, _DEPTH)
        return locations, logs + math.log(locations[1] - locations[0])

    rows = {fit.scale: at_scale(fit.scale)}
    if fit.parameters == 2:

        def marginal(steps: Array) -> Array:
            rows.clear()
            rows.update({scale: at_scale(scale) for scale in fit.scale * np.exp(steps)})
            return np.array([np.logaddexp.reduce(logs) for _, logs in rows.values()])

        _span(marginal, -min(reach, 2.5), reach + _DEPTH / (count - 1), _SCALES * (1 + (count < 6)), _DEPTH)
    locations, logs = np.concatenate(list(rows.values()), axis=1)
    weights = np.exp(logs - logs.max())
    kept = weights > math.exp(-_DEPTH)
    return locations[kept], np.repeat(list(rows), _LOCATIONS)[kept], weights[kept] / weights.sum()


def _span(
    height: Callable[[Array], Array], low: float, high: float, size: int, depth: float
) -> tuple[Array, Array]:
    """An even grid over where a function with one peak is within `depth` of it, and its values."""
    for _ in range(20):
        grid = np.linspace(low, high, size)
        values = height(grid)
        first, last = np.flatnonzero(values >= values.max() - depth)[[0, -1]]
        if first == 0 or last == size - 1:
            low, high = low - (high - low) / 2 * (first == 0), high + (high - low) / 2 * (last == size - 1)
        elif last - first < size / 2:
            low, high = grid[first - 1], grid[last + 1]
        else:
            break
    return grid, values
