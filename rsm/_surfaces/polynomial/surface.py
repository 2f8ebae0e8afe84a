"""The polynomial surface that users hold: its analyses, and its saved form."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from doe.terms import MAX_DEGREE, MAX_TERMS, Terms
from rsm._surfaces.analysis.optimum import Optimum
from rsm._surfaces.polynomial.canonical import Canonical, canonical
from rsm._surfaces.polynomial.fitted import FittedPolynomial
from rsm._surfaces.polynomial.least_squares import Regression, Solution
from rsm._surfaces.polynomial.model_terms import require_estimable
from rsm._surfaces.polynomial.optimum import optimum, steepest_steps
from rsm._surfaces.polynomial.summary import Summary, summarise
from rsm._surfaces.runs import Runs
from rsm._surfaces.storage import numbers, runs_document, runs_from_document, texts
from rsm._terms.coding import Coding

if TYPE_CHECKING:
    from pandas import DataFrame


class PolynomialSurface(FittedPolynomial):
    """A polynomial fitted to a table of runs."""

    def summary(self) -> Summary:
        """Coefficients and their tests, ANOVA, the surface's shape and optimum, and the runs' diagnostics."""
        return summarise(self)

    def canonical(self) -> Canonical | None:
        """The stationary point, its kind and the eigenvalues; None unless the surface is a quadratic."""
        return canonical(self)

    def _optimum(self, goal: str) -> Optimum:
        return optimum(self, goal)

    def steepest_ascent(
        self, distances: Iterable[float] | None = None, *, descent: bool = False
    ) -> DataFrame:
        from pandas import DataFrame, Index

        steps = steepest_steps(self, distances, -1 if descent else 1)
        return DataFrame(
            [(*step["point"].values(), step["predicted"], step["extrapolates"]) for step in steps],
            Index([step["distance"] for step in steps], name="distance"),
            [*self.factors, "predicted", "extrapolates"],
        )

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
    def _from_document(cls, document: Mapping[str, Any]) -> PolynomialSurface:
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
        surface._require_coefficients(document["coefficients"])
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
