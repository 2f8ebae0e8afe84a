"""Fragility curves: the probability of failure at each intensity."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from reliability.arrays import Array, Seed, generator
from reliability.display import Block, Record, Table, warning_notes
from reliability.errors import AnalysisError, InputError
from reliability.limit_states.limit_state import LimitStateLike
from reliability.limit_states.problem import Problem
from reliability.limit_states.source import keyword_inputs
from reliability.result import Result, beta_of
from reliability.seismic.averages import normal_nodes
from reliability.seismic.inputs import as_quantity, positive_array, positive_list
from reliability.variables.distributions import Distribution
from reliability.variables.distributions.base import LOG_ROOT_TWO_PI
from reliability.variables.joint import as_variables


@dataclass(frozen=True)
class FragilityPoint:
    """A probability that was computed or observed."""

    intensity: float
    pf: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fragility(Record):
    """The distribution of the intensity at which a structure fails."""

    method: str
    median: float
    #: Half the log of the ratio of the 84% and 16% intensities: for a lognormal curve, its log std.
    dispersion: float
    unit: str | None
    #: 95% intervals, for a curve fitted to results.
    median_interval: tuple[float, float] | None = None
    dispersion_interval: tuple[float, float] | None = None
    points: tuple[FragilityPoint, ...] = ()
    calls: int = 0
    warnings: tuple[str, ...] = ()
    capacity: Distribution = field(repr=False)
    #: Of a fitted curve's log median and log dispersion, shape (2, 2).
    _covariance: Array | None = field(default=None, repr=False)

    def probability(self, intensity: ArrayLike) -> Any:
        """Of failure, at each intensity."""
        return self.capacity.cdf(positive_array("intensity", intensity, allow_zero=True))

    def _blocks(self) -> list[Block]:
        rows = [
            (f"median ({self.unit})" if self.unit else "median", self.median, *(self.median_interval or ())),
            ("dispersion", self.dispersion, *(self.dispersion_interval or ())),
        ]
        header = ("", "estimate", "95% from", "to") if self.median_interval else ()
        blocks = [Table(f"Fragility ({self.method})", header, rows), *warning_notes(self.warnings)]
        if 0 < len(self.points) <= 40:
            points = [(p.intensity, p.pf, self.probability(p.intensity)) for p in self.points]
            blocks.append(Table("Points", ("intensity", "pf", "curve"), points))
        return blocks


def fragility(capacity: Any) -> Fragility:
    """The fragility curve of a capacity whose distribution is known.

    Parameters
    ----------
    capacity : Distribution or Propagation
        The intensity at failure.

    Returns
    -------
    Fragility
        `probability(intensity)` is the chance of failure there.

    Examples
    --------
    >>> import rsm
    >>> curve = rsm.seismic.fragility(rsm.Lognormal(median=1.2, log_std=0.4))
    >>> round(float(curve.probability(1.2)), 3)
    0.5
    """
    law = as_quantity("capacity", capacity)
    if not isinstance(law, Distribution) or law.median <= 0:
        raise InputError("A fragility curve needs a random capacity with a positive median.")
    return curve_of(law, "capacity")


def curve_of(capacity: Distribution, method: str, **fields: Any) -> Fragility:
    low, median, high = capacity.from_normal([-1.0, 0.0, 1.0]).tolist()
    dispersion = math.log(high / low) / 2 if low > 0 else math.inf
    return Fragility(
        method=method, median=median, dispersion=dispersion, unit=capacity.unit, capacity=capacity, **fields
    )


def sweep_fragility(
    g: LimitStateLike,
    variables: Mapping[str, Any],
    *,
    intensity: str,
    levels: ArrayLike,
    solver: Callable[..., Result] | None = None,
    unit: str | None = None,
    rng: Seed = None,
) -> Fragility:
    """A fragility curve from a reliability analysis at each of several intensities.

    It joins the levels' betas by straight lines against log intensity, so it is exact for a lognormal
    capacity and assumes no law.

    Parameters
    ----------
    g : str, callable, Model, LimitState or system
        The margin; failure is g <= 0.
    variables : Variables or dict
        Distributions and constants by name.
    intensity : str
        The name in g that takes each level.
    levels : array_like, shape (n,)
        Positive intensities.
    solver : callable, optional
        Any solver function; by default `estimate`.
    unit : str, optional
        Of the levels.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result.

    Returns
    -------
    Fragility

    Examples
    --------
    >>> import rsm
    >>> x = {"R": rsm.Lognormal(median=1.2, log_std=0.4)}
    >>> curve = rsm.seismic.sweep_fragility("R - a", x, intensity="a", levels=[0.5, 1, 2], solver=rsm.form)
    >>> round(curve.median, 2), round(curve.dispersion, 2)
    (1.2, 0.4)
    """
    if solver is None:
        from reliability.solvers.estimate import estimate

        solver = estimate
    y = np.unique(positive_list("levels", levels, least=2))
    x = as_variables(variables)
    if intensity in x.names:
        raise InputError(f"{intensity} is random. The intensity to sweep must be a constant, or left out.")
    if intensity not in Problem(g, x.replace({intensity: float(y[0])})).bound.used:
        raise InputError(f"The limit state does not use the intensity {intensity!r}.")
    options: dict[str, Any] = {"rng": generator(rng)} if "rng" in keyword_inputs(solver)[1] else {}
    results: dict[float, Result] = {}
    for level in y.tolist():
        try:
            results[level] = solver(g, x.replace({intensity: level}), **options)
        except AnalysisError as error:
            raise AnalysisError(f"At {intensity} = {level:g}: {error}", {"results": results}) from None
    warnings = [f"At {intensity} = {level:g}: {text}" for level, r in results.items() for text in r.warnings]
    return curve_of(
        _join(results, intensity, unit, warnings),
        "sweep",
        points=tuple(FragilityPoint(level, result.pf) for level, result in results.items()),
        calls=sum(result.calls for result in results.values()),
        warnings=tuple(warnings),
    )


def _join(results: dict[float, Result], name: str, unit: str | None, warnings: list[str]) -> Distribution:
    """Levels at which pf falls, as sampling noise can make it, are pooled with their neighbours."""
    from scipy.optimize import isotonic_regression

    known = {level: result for level, result in results.items() if math.isfinite(result.beta)}
    depth = -np.array([result.beta for result in known.values()])
    starts = isotonic_regression(depth).blocks[:-1] if known else []
    if len(starts) < 2:
        found = ", ".join(f"{result.pf:.3g} at {level:g}" for level, result in results.items())
        raise AnalysisError(
            f"A curve needs pf to rise between two levels at which it is neither 0 nor 1; it is {found}. "
            f"Choose other levels, and check that g falls as {name} grows.",
            {"results": results},
        )
    sizes = np.diff([*starts, len(depth)])
    log_levels, pooled = (np.add.reduceat(v, starts) / sizes for v in (np.log(list(known)), depth))
    capacity = _JoinedCapacity(log_levels, pooled, unit)
    for level, result in results.items():
        low, high = getattr(result, "interval", None) or (result.pf, result.pf)
        if not beta_of(high) - 0.25 <= -capacity.to_normal(level) <= beta_of(low) + 0.25:
            warnings.append(
                f"At {name} = {level:g} the solver found pf = {result.pf:.3g}, but a rising curve through "
                f"the other levels gives {capacity.cdf(level):.3g}. Check g there, or add levels near it."
            )
    if not pooled[0] <= 0 <= pooled[-1]:
        warnings.append("The levels do not reach both sides of pf = 0.5, so the median is extrapolated.")
    return capacity


class _JoinedCapacity(Distribution):
    """Straight pieces from a standard normal value to log intensity; the end pieces run on."""

    family = "swept"

    def __init__(self, log_levels: Array, depths: Array, unit: str | None) -> None:
        self._log_levels, self._depths = log_levels, depths
        u, log_weights = normal_nodes(depths, reach=9)
        with np.errstate(all="ignore"):
            values, weights = self._from_normal(u), np.exp(log_weights)
            mean = float(weights @ values)
            super().__init__(mean, math.sqrt(weights @ (values - mean) ** 2), unit, lower=0.0)

    def _from_normal(self, u: Array) -> Array:
        return np.exp(_line(u, self._depths, self._log_levels)[0])

    def _to_normal(self, x: Array) -> Array:
        return _line(np.log(x), self._log_levels, self._depths)[0]

    def _log_pdf(self, x: Array) -> Array:
        u, slope = _line(np.log(x), self._log_levels, self._depths)
        return -0.5 * u * u - LOG_ROOT_TWO_PI + np.log(slope / x)

    def __repr__(self) -> str:
        low, high = ndtr(self._depths[[0, -1]])
        return f"<capacity of median {self.median:.6g}, swept from pf {low:.3g} to {high:.3g}>"


def _line(x: Array, knots: Array, values: Array) -> tuple[Array, Array]:
    """The value and slope at `x` of the broken line through the points."""
    piece = np.clip(np.searchsorted(knots, x) - 1, 0, len(knots) - 2)
    slope = (np.diff(values) / np.diff(knots))[piece]
    return values[piece] + slope * (x - knots[piece]), slope
