"""The polynomial surface that users hold: its analyses, and its saved form."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from doe.terms import MAX_DEGREE, MAX_TERMS, Terms
from reliability.display import Block, Table, warning_notes
from reliability.errors import require_choice
from reliability.limit_states.source import Context
from reliability.result import Result
from rsm._surfaces.polynomial.canonical import Canonical, canonical
from rsm._surfaces.polynomial.fit_error import with_fit_error
from rsm._surfaces.polynomial.fitted import FittedPolynomial
from rsm._surfaces.polynomial.least_squares import Regression, Solution
from rsm._surfaces.polynomial.model_terms import require_estimable
from rsm._surfaces.polynomial.optimum import Optimum, optimum, steepest_steps
from rsm._surfaces.polynomial.sobol import SobolIndices, sobol_indices
from rsm._surfaces.polynomial.summary import Summary, run_diagnostics, summarise
from rsm._surfaces.runs import Runs
from rsm._surfaces.storage import numbers, runs_document, runs_from_document, texts
from rsm._terms.coding import Coding

if TYPE_CHECKING:
    from pandas import DataFrame


class Surface(FittedPolynomial):
    """A polynomial fitted to a table of runs. `rsm.fit` and `rsm.load_surface` make one."""

    def summary(self) -> Summary:
        """Coefficients and their tests, ANOVA, the surface's shape and optimum, and the runs' diagnostics."""
        return summarise(self)

    def diagnostics(self) -> DataFrame:
        """For each run, by its row from 1: fitted value, residual, leverage, and tests for an outlier."""
        from pandas import DataFrame

        return DataFrame(run_diagnostics(self)).set_index("row")

    def canonical(self) -> Canonical | None:
        """The stationary point, its kind and the eigenvalues; None unless the surface is a quadratic."""
        return canonical(self)

    def optimum(self, goal: str) -> Optimum:
        """The "maximum" or "minimum" within the region that the runs cover."""
        return optimum(self, require_choice("goal", goal, ("maximum", "minimum")))

    def steepest_ascent(
        self, distances: Iterable[float] | None = None, *, descent: bool = False
    ) -> DataFrame:
        """The best point at each distance from the design's centre, in coded units (by default 0 to 3).

        The index is the distance. The columns are the factors, `predicted` and `extrapolates`.
        """
        from pandas import DataFrame, Index

        steps = steepest_steps(self, distances, -1 if descent else 1)
        return DataFrame(
            [(*step["point"].values(), step["predicted"], step["extrapolates"]) for step in steps],
            Index([step["distance"] for step in steps], name="distance"),
            [*self.factors, "predicted", "extrapolates"],
        )

    def sobol_indices(self, variables: Mapping[str, Any]) -> SobolIndices:
        """Each variable's share of the response's variance. Exact, unless correlated or a log response."""
        return sobol_indices(self, variables)

    def _annotate(self, result: Result, context: Context) -> Result:
        return with_fit_error(result, context, self)

    def _blocks(self) -> list[Block]:
        rows = list(zip(self._term_names, self._natural, self._natural_errors, strict=True))
        coefficients = Table("Coefficients, in the table's units", ("term", "estimate", "std error"), rows)
        return [self._headline(), *warning_notes(self.warnings), coefficients]

    def _document(self) -> dict[str, Any]:
        stored = runs_document(self._runs)
        return {
            **{key: value for key, value in stored.items() if key != "runs"},
            "log": self._log,
            "select": self._select,
            "coefficients": self.coefficients,
            "exponents": self._polynomial.terms.tolist(),
            "coding": {"centre": self._coding.centre.tolist(), "step": self._coding.step.tolist()},
            "warnings": self.warnings,
            "runs": stored["runs"],
        }

    @classmethod
    def _from_document(cls, document: Mapping[str, Any]) -> Surface:
        """Solves for the stored terms again, which restores every statistic and exposes an edited file."""
        runs, log = runs_from_document(document), document["log"] is True
        size, count = len(runs.factors), len(document["exponents"])
        terms = numbers(document["exponents"], (count, size), "exponents").astype(np.int64)
        if count > MAX_TERMS or terms[0].any() or terms.min() < 0 or terms.sum(axis=1).max() > MAX_DEGREE:
            raise ValueError("its exponents are not those of a fitted polynomial")
        coding = Coding(*(numbers(document["coding"][key], (size,), "coding") for key in ("centre", "step")))
        if coding.step.min() <= 0 or (log and runs.observed.min() <= 0):
            raise ValueError("its steps, and a log response, must be positive")
        regression = regression_of(runs, coding, terms, log)
        require_estimable(regression, runs)
        warnings = texts(document["warnings"], "warnings")
        surface = cls(
            runs, coding, Solution(regression), log=log, select=document["select"], warnings=warnings
        )
        stored = numbers(
            [document["coefficients"][name] for name in surface._term_names], (count,), "coefficients"
        )
        root = surface._solution.root[regression.term_columns]
        sensitivity = np.hypot.reduce(coding.natural_coefficients(terms, surface._coded, root)[1], axis=1)
        allowed = 1e-8 * np.abs(stored) + 1e4 * math.sqrt(regression.rounding_squares) * np.abs(sensitivity)
        if (np.abs(stored - surface._natural) > allowed).any():
            raise ValueError("its coefficients do not follow from its runs. Fit the table again")
        return surface


def regression_of(runs: Runs, coding: Coding, terms: Terms, log: bool) -> Regression:
    count = len(runs.observed)
    return Regression(
        coded=coding.coded(runs.points),
        terms=terms,
        response=np.log(runs.observed) if log else runs.observed,
        weights=np.ones(count) if runs.weights is None else runs.weights,
        blocks=np.zeros(count, dtype=np.intp) if runs.blocks is None else runs.blocks.index,
    )
