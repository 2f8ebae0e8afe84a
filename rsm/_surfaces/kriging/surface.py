"""The Kriging surface, as users hold it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import LinAlgError
from scipy.special import stdtrit
from threadpoolctl import threadpool_limits

from reliability.arrays import Array
from reliability.display import Block, Note, Table, warning_notes
from reliability.errors import InputError, require_fraction
from reliability.names import with_unit
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.kriging.censoring import Sites
from rsm._surfaces.kriging.observations import Observations
from rsm._surfaces.kriging.posterior import Hyperparameters, Posterior, prior
from rsm._surfaces.kriging.transforms import QUANTILE_LEVELS, FactorScales
from rsm._surfaces.kriging.tuning import MOST_TUNED, tune
from rsm._surfaces.runs import Runs
from rsm._surfaces.storage import numbers, runs_document, runs_from_document, texts

if TYPE_CHECKING:
    from pandas import DataFrame

# The covariance matrix and its parts then take about 400 MB, and a fit some seconds.
MAX_ROWS = 2500
FEWEST_ROWS = 4


class KrigingSurface(BaseSurface):
    """A Gaussian process with a sparse quadratic trend, which knows its own error at every point."""

    _KIND = "kriging"

    def __init__(self, runs: Runs, posterior: Posterior, warnings: Sequence[str] = ()) -> None:
        super().__init__(runs, warnings)
        self._posterior = posterior

    def prediction_intervals(self, table: Any, *, level: float = 0.95) -> DataFrame:
        """For each row: `predicted`; `lower` and `upper` for one new run; `surface_lower` and
        `surface_upper` for the surface itself; and whether it `extrapolates` there.
        """
        from pandas import DataFrame

        level, posterior = require_fraction("level", level), self._posterior
        table = self._as_table(table)
        points = self._points(table)
        mean, variance = posterior.moments(points)
        t = stdtrit(len(posterior.runs) - 1, (1 + level) / 2) * self._inflation
        noise = posterior.hyper.nugget + np.median(posterior.known_noise)
        of_run, of_surface = t * np.sqrt(variance + noise), t * np.sqrt(variance)
        offsets = {"predicted": 0.0, "lower": -of_run, "upper": of_run}
        offsets |= {"surface_lower": -of_surface, "surface_upper": of_surface}
        columns = {name: posterior.hyper.warp.back(mean + offset) for name, offset in offsets.items()}
        return DataFrame({**columns, "extrapolates": self._extrapolates(points)}, index=table.index)

    @cached_property
    def _inflation(self) -> float:
        """Errors near kinks have heavier tails than a normal law, which leaving one run out shows."""
        errors, variances = self._posterior.leave_one_out()
        return max(1.0, float(np.quantile(np.abs(errors) / np.sqrt(variances), 0.95)) / 1.96)

    def _values(self, columns: Sequence[Array]) -> Array:
        return self._posterior.hyper.warp.back(self._posterior.mean(np.column_stack(columns)))

    def _blocks(self) -> list[Block]:
        units, posterior = self._runs.units, self._posterior
        title = f"Kriging surface of {with_unit(self.response, units.get(self.response))}"
        rows = [(with_unit(name, units.get(name)), *ends) for name, ends in self.ranges.items()]
        seen = ~posterior.runs.censored
        summary = f"It rests on {len(seen):,} runs"
        summary += "." if seen.all() else f", of which {int((~seen).sum()):,} gave only a bound."
        if seen.any():
            predicted = posterior.hyper.warp.back(posterior.targets - posterior.leave_one_out()[0])
            error = np.sqrt(np.mean((predicted - posterior.runs.values)[seen] ** 2))
            summary += f" Left out in turn, they are predicted with a root mean square error of {error:.3g}."
        return [
            Table(title, ("factor", "lowest run", "highest run"), rows),
            Note(summary),
            *warning_notes(self.warnings),
        ]

    def _document(self) -> dict[str, Any]:
        hyper, runs, sites = self._posterior.hyper, self._posterior.runs, self._posterior.sites
        return {
            **runs_document(self._runs),
            "warnings": self.warnings,
            "factor_scales": [column.tolist() for column in vars(hyper.scales).values()],
            "span": hyper.span,
            "directions": hyper.kernel.directions.shape[1],
            "hyperparameters": hyper.theta.tolist(),
            "sides": runs.sides.tolist(),
            "noise": [runs.variances.tolist(), runs.discounts.tolist()],
            "sites": [sites.shifts.tolist(), sites.variances.tolist()],
        }

    @classmethod
    def _from_document(cls, document: Mapping[str, Any]) -> KrigingSurface:
        def stored(key: str, *shape: int) -> Array:
            return numbers(document[key], shape, key)

        runs = runs_from_document(document)
        (count, factors), directions = runs.points.shape, int(stored("directions"))
        if count > MAX_ROWS or not 0 <= directions <= factors:
            raise ValueError("it has too many runs or directions")
        scales, (low, high) = FactorScales(*stored("factor_scales", 3, factors)), stored("span", 2).tolist()
        if scales.widths.min() <= 0 or not low <= runs.observed.min() <= runs.observed.max() <= high > low:
            raise ValueError("its scales must be positive, and its span must hold the runs")
        theta = stored("hyperparameters", len(prior(factors, directions)[0]))
        seen = Observations(runs.points, runs.observed, stored("sides", count), *stored("noise", 2, count))
        try:
            with np.errstate(over="raise", invalid="raise"):
                hyper = Hyperparameters(scales, (low, high), theta)
                posterior = Posterior(hyper, seen, Sites(*stored("sites", 2, count)))
        except (LinAlgError, FloatingPointError):
            raise ValueError("its hyperparameters give no covariance") from None
        return cls(runs, posterior, texts(document["warnings"], "warnings"))


def fit_kriging(runs: Runs, warnings: Sequence[str] = (), sides: Array | None = None) -> KrigingSurface:
    """`sides` is 1 where the response is only known to be above `runs.observed`, -1 below, and else 0."""
    count = len(runs.observed)
    if not FEWEST_ROWS <= count <= MAX_ROWS:
        raise InputError(f"Kriging takes {FEWEST_ROWS} to {MAX_ROWS:,} runs, and this table has {count:,}.")
    seen = Observations.exact(runs.points, runs.observed)
    if sides is not None:
        seen = Observations(seen.points, seen.values, sides, seen.variances, seen.discounts)
    scales = FactorScales.of(_quantiles(runs.points))
    # On matrices this small threads only cost time.
    with threadpool_limits(1):
        tuned = tune(seen.thinned(MOST_TUNED), scales)
    return KrigingSurface(runs, tuned if count <= MOST_TUNED else Posterior(tuned.hyper, seen), warnings)


def _quantiles(points: Array) -> Array:
    """Of a normal law fitted to each factor, or of a lognormal one where the runs keep their sign."""
    signs = np.sign(points[0]) * (points * points[0] > 0).all(axis=0)
    values = np.where(signs != 0, np.log(np.maximum(np.abs(points), 1e-300)), points)
    quantiles = values.mean(axis=0) + QUANTILE_LEVELS[:, None] * values.std(axis=0)
    quantiles[:, signs != 0] = signs[signs != 0] * np.exp(quantiles[:, signs != 0])
    return np.asarray(quantiles)
