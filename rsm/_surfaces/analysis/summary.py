"""What the summaries of all kinds of surface hold."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import stdtrit

from reliability.display import Block, Record, Table, warning_notes
from rsm._surfaces.analysis.comparison import Comparison
from rsm._surfaces.analysis.optimum import Optimum, extremes_table
from rsm._surfaces.fitted import FittedSurface

MOST_ROWS = 50
#: The most terms or factors that fit on one screen beside the rest.
MOST_IN_BRIEF = 10
# The chance that a sound table gets an outlier warning.
_OUTLIER_LEVEL = 0.01


@dataclass(frozen=True, kw_only=True, repr=False)
class BaseSummary(Record):
    kind: str
    response: str
    factors: tuple[str, ...]
    units: dict[str, str]
    log: bool
    runs: int
    r2: float
    predicted_r2: float
    residual_std: float
    maximum: Optimum
    minimum: Optimum
    ranges: dict[str, tuple[float, float]]
    #: The diagnostics of every run; in a long table, of its outliers and most influential runs.
    rows: tuple[dict[str, Any], ...]
    #: How each kind fared, where the best was asked for.
    comparison: Comparison | None
    warnings: tuple[str, ...]

    def _blocks(self) -> list[Block]:
        return [*self._fit_blocks(), *self._shape_blocks(), self._rows_table()]

    def _brief(self) -> list[Block]:
        """One screen."""
        raise NotImplementedError

    def _fit_blocks(self) -> list[Block]:
        raise NotImplementedError

    def _shape_blocks(self) -> list[Block]:
        return [extremes_table(self.maximum, self.minimum)]

    def _ranking(self) -> list[Block]:
        return self.comparison._blocks() if self.comparison else []

    def _rows_table(self) -> Table:
        title = "Runs" if len(self.rows) == self.runs else f"The {len(self.rows)} most influential runs"
        header = ["Cook's D" if key == "cooks_distance" else key for key in self.rows[0]]
        return Table(title, header, [tuple(row.values()) for row in self.rows])


@dataclass(frozen=True, kw_only=True, repr=False)
class FitSummary(BaseSummary):
    """Of Kriging or a chaos. Errors are in the response's own units, and are those of runs left out."""

    #: A chaos's, of its orthonormal polynomials; empty for Kriging.
    coefficients: dict[str, float]
    #: Each factor's total Sobol index, if all were uniform over the runs' ranges; largest first.
    importance: dict[str, float]
    _headline: Table = field(repr=False)

    def _brief(self) -> list[Block]:
        factors = self._factors_table(MOST_IN_BRIEF)
        return [*self._ranking(), self._headline, factors, *warning_notes(self.warnings)]

    def _fit_blocks(self) -> list[Block]:
        terms = Table("Coefficients of the orthonormal polynomials", (), list(self.coefficients.items()))
        factors, warnings = self._factors_table(len(self.factors)), warning_notes(self.warnings)
        return [*self._ranking(), self._headline, *warnings, factors, *[terms] * bool(self.coefficients)]

    def _factors_table(self, most: int) -> Table:
        rows = [(name, round(share, 3), *self.ranges[name]) for name, share in self.importance.items()]
        title = "Factors" if len(rows) <= most else f"The {most} factors that matter most, of {len(rows)}"
        return Table(title, ("factor", "share of the variance", "lowest run", "highest run"), rows[:most])


def outlier_limit(degrees_of_freedom: int, runs: int) -> float:
    """Bonferroni's bound on the studentized residuals; NaN without the runs to test them."""
    if degrees_of_freedom < 2:
        return math.nan
    return float(-stdtrit(degrees_of_freedom - 1, _OUTLIER_LEVEL / 2 / runs))


def left_out_diagnostics(surface: FittedSurface) -> dict[str, Any]:
    """Columns of shape (n,). These surfaces may pass through every run, so each is predicted by the rest."""
    runs, (errors, stds) = surface._runs, surface._left_out()
    predicted = surface._response_of(surface._targets - errors)
    # A run that gave only a bound has no residual.
    residuals = np.where(runs.measured, runs.observed - predicted, np.nan)
    studentized = np.where(runs.measured, errors / np.maximum(stds, 1e-300), np.nan)
    limit = outlier_limit(surface._degrees_of_freedom, len(errors))
    return {
        "row": runs.rows,
        "observed": runs.observed,
        "fitted": predicted,
        "residual": residuals,
        "studentized": studentized,
        "outlier": (np.abs(studentized) > limit) & (np.abs(residuals) > 0.1 * runs.observed.std()),
    }


def left_out_error(surface: FittedSurface) -> tuple[float, float]:
    """The root mean square of the errors at runs left out, and the R² that it stands for."""
    runs = surface._runs
    observed, residuals = runs.observed[runs.measured], left_out_diagnostics(surface)["residual"]
    if len(observed) < 2 or not observed.var():
        return math.nan, math.nan
    squares = float(np.nanmean(residuals**2))
    return math.sqrt(squares), float(1 - squares / observed.var())


def notable_rows(columns: dict[str, Any], influence: Any) -> tuple[dict[str, Any], ...]:
    order = np.argsort(np.where(columns["outlier"], np.inf, influence))
    return tuple({name: v[i].item() for name, v in columns.items()} for i in np.sort(order[-MOST_ROWS:]))
