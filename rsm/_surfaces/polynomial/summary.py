"""Everything about one fit, as a record that prints and turns into JSON."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import stdtr

from reliability.arrays import Array
from reliability.display import Block, Note, Record, Table, warning_notes
from rsm._surfaces.polynomial.anova import AnovaRow, anova, lack_of_fit
from rsm._surfaces.polynomial.canonical import Canonical, canonical
from rsm._surfaces.polynomial.diagnostics import outliers
from rsm._surfaces.polynomial.fitted import FittedPolynomial
from rsm._surfaces.polynomial.optimum import Optimum, optimum, steepest_steps

_MOST_ROWS = 50


@dataclass(frozen=True)
class Estimates:
    """Each by term. `t` and `p` are NaN where the runs leave no error to test against."""

    coefficients: dict[str, float]
    std_errors: dict[str, float]
    t: dict[str, float]
    p: dict[str, float]

    def _rows(self) -> list[tuple[object, ...]]:
        return [(n, c, self.std_errors[n], self.t[n], self.p[n]) for n, c in self.coefficients.items()]


@dataclass(frozen=True, kw_only=True, repr=False)
class Summary(Record):
    """In the table's units, except `coded`. For a log response, the statistics are the logarithm's."""

    response: str
    factors: tuple[str, ...]
    units: dict[str, str]
    log: bool
    runs: int
    coefficients: dict[str, float]
    std_errors: dict[str, float]
    t: dict[str, float]
    p: dict[str, float]
    #: Each factor's centre and step.
    coding: dict[str, tuple[float, float]]
    coded: Estimates
    #: Each block's constant less the first's, by label.
    blocks: Estimates | None
    r2: float
    adjusted_r2: float
    predicted_r2: float
    residual_std: float
    anova: dict[str, AnovaRow]
    lack_of_fit: AnovaRow | None
    stationary_point: dict[str, float] | None
    canonical: Canonical | None
    maximum: Optimum
    minimum: Optimum
    steepest_ascent: tuple[dict[str, Any], ...]
    ranges: dict[str, tuple[float, float]]
    #: The diagnostics of every run; in a long table, of its outliers and most influential runs.
    rows: tuple[dict[str, Any], ...]
    warnings: tuple[str, ...]
    _headline: Table = field(repr=False)

    def _blocks(self) -> list[Block]:
        return [*self._fit_blocks(), *self._shape_blocks(), self._rows_table()]

    def _fit_blocks(self) -> list[Block]:
        header = ("term", "estimate", "std error", "t", "p")
        natural = Estimates(self.coefficients, self.std_errors, self.t, self.p)
        coding = [(n, self.units.get(n), *self.coding[n], *self.ranges[n]) for n in self.factors]
        blocks: list[Block] = [
            self._headline,
            *warning_notes(self.warnings),
            Table("Coefficients, in the table's units", header, natural._rows()),
            Table("Coefficients, in coded units", header, self.coded._rows()),
            Table(
                "Coding: (value - centre) / step", ("factor", "unit", "centre", "step", "from", "to"), coding
            ),
        ]
        if self.blocks:
            blocks.append(Table("Blocks, less the first", ("block", *header[1:]), self.blocks._rows()))
            blocks.append(Note("The constant is the first block's. Predictions are for the blocks' average."))
        sources = [(name, row.df, row.ss, row.ms, row.f, row.p) for name, row in self.anova.items()]
        columns = ("source", "df", "sum of squares", "mean square", "F", "p")
        blocks.append(Table("Analysis of variance (sequential)", columns, sources))
        if "pure error" not in self.anova:
            blocks.append(Note("No run is repeated, so lack of fit cannot be tested."))
        return blocks

    def _shape_blocks(self) -> list[Block]:
        pairs = zip(self.maximum._rows(), self.minimum._rows(), strict=True)
        extremes = [(name, highest, lowest) for (name, highest), (_, lowest) in pairs]
        path = [
            (step["distance"], *step["point"].values(), step["predicted"], step["extrapolates"])
            for step in self.steepest_ascent
        ]
        header = ("coded distance", *self.factors, "predicted", "extrapolates")
        return [
            *(self.canonical._blocks() if self.canonical else ()),
            Table("Optimum within the runs", ("", "maximum", "minimum"), extremes),
            Table("Path of steepest ascent", header, path),
        ]

    def _rows_table(self) -> Table:
        title = "Runs" if len(self.rows) == self.runs else f"The {len(self.rows)} most influential runs"
        header = ("row", "observed", "fitted", "residual", "leverage", "studentized", "Cook's D", "outlier")
        return Table(title, header, [tuple(row.values()) for row in self.rows])


def summarise(surface: FittedPolynomial) -> Summary:
    solution, runs, coding = surface._solution, surface._runs, surface._coding
    errors = solution.std_errors

    def estimates(names: list[str], values: Array, std_errors: Array) -> Estimates:
        t = np.full(len(names), math.nan) if solution.exact else values / std_errors
        columns = values, std_errors, t, 2 * stdtr(solution.degrees_of_freedom, -np.abs(t))
        return Estimates(*(dict(zip(names, column.tolist(), strict=True)) for column in columns))

    natural = estimates(surface._term_names, surface._natural, surface._natural_errors)
    later = slice(1, solution.regression.block_count)
    labels = list(runs.blocks.labels[later]) if runs.blocks else []
    table, shape = anova(solution), canonical(surface)
    return Summary(
        response=surface.response,
        factors=surface.factors,
        units=dict(runs.units),
        log=surface._log,
        runs=len(runs.observed),
        **vars(natural),
        coding={n: (float(coding.centre[j]), float(coding.step[j])) for j, n in enumerate(runs.factors)},
        coded=estimates(surface._term_names, surface._coded, errors[solution.regression.term_columns]),
        blocks=estimates(labels, solution.coefficients[later], errors[later]) if labels else None,
        r2=solution.r2,
        adjusted_r2=solution.adjusted_r2,
        predicted_r2=solution.predicted_r2,
        residual_std=solution.std,
        anova=table,
        lack_of_fit=lack_of_fit(table),
        stationary_point=shape.stationary_point if shape else None,
        canonical=shape,
        maximum=optimum(surface, "maximum"),
        minimum=optimum(surface, "minimum"),
        steepest_ascent=tuple(steepest_steps(surface, None, 1)),
        ranges=surface.ranges,
        rows=_notable_rows(surface),
        warnings=(*surface.warnings, *(shape._warnings() if shape else ())),
        _headline=surface._headline(),
    )


def run_diagnostics(surface: FittedPolynomial) -> dict[str, Any]:
    """Columns of shape (n,). Residuals are observed less fitted, on the scale of the fit."""
    solution, runs = surface._solution, surface._runs
    return {
        "row": runs.rows,
        "observed": runs.observed,
        "fitted": surface._response_of(solution.regression.response - solution.residuals),
        "residual": solution.residuals,
        "leverage": solution.leverage,
        "studentized": solution.studentized,
        "cooks_distance": solution.cooks_distance,
        "outlier": np.isin(np.arange(len(runs.rows)), outliers(solution)),
    }


def _notable_rows(surface: FittedPolynomial) -> tuple[dict[str, Any], ...]:
    columns = run_diagnostics(surface)
    # An exact fit has no Cook's distances; leverage then ranks its runs.
    influence = columns["leverage" if surface._solution.exact else "cooks_distance"]
    order = np.argsort(np.where(columns["outlier"], np.inf, influence))
    return tuple({name: v[i].item() for name, v in columns.items()} for i in np.sort(order[-_MOST_ROWS:]))
