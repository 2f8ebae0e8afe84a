"""The surface that users hold, of whatever kind."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from reliability.display import Block, Table, warning_notes
from reliability.errors import InputError, require_choice
from reliability.limit_states.source import Context
from reliability.result import Result
from rsm._files.access import PathLike
from rsm._surfaces.analysis.comparison import Comparison
from rsm._surfaces.analysis.fit_error import with_fit_error
from rsm._surfaces.analysis.optimum import Optimum, searched_optimum
from rsm._surfaces.analysis.sobol import SobolIndices, importance_over_ranges, sobol_indices
from rsm._surfaces.analysis.summary import FitSummary, left_out_diagnostics, left_out_error, notable_rows
from rsm._surfaces.fitted import FittedSurface
from rsm._surfaces.storage import write_document

if TYPE_CHECKING:
    from pandas import DataFrame


class Surface(FittedSurface):
    """A cheap function fitted to a table of runs. `rsm.fit` and `rsm.load_surface` make one.

    It predicts with intervals, describes itself, and stands in for the model in `rsm.LimitState`.

    Attributes
    ----------
    kind : str
        "polynomial", "kriging" or "chaos".
    response : str
    factors : tuple of str
    warnings : tuple of str
        Reasons to doubt the fit.
    comparison : Comparison or None
        After ``kind="best"``, each kind's cross-validated error in `scores`, and its fit in `surfaces`.

    Examples
    --------
    >>> import rsm
    >>> surface = rsm.fit({"x": [0, 1, 2, 3, 4, 5], "y": [1, 2, 5, 10, 17, 26]}, "y")
    >>> surface.kind, surface.predict({"x": 2.5}).round(6)
    ('polynomial', array([7.25]))
    """

    comparison: Comparison | None = None

    @property
    def kind(self) -> str:
        return self._KIND

    @property
    def coefficients(self) -> dict[str, float]:
        """By term. Kriging has none."""
        return {}

    @property
    def r2(self) -> float:
        """The share of the runs' variance that the surface reproduces. Kriging's is near 1 in any case."""
        points, observed = self._runs.points[self._runs.measured], self._runs.observed[self._runs.measured]
        if len(observed) < 2 or not observed.var():
            return np.nan
        return float(1 - np.mean((self._values(list(points.T)) - observed) ** 2) / observed.var())

    def summary(self) -> Any:
        """How well the surface predicts, what matters in it, its optimum, and the runs' diagnostics."""
        (error, predicted_r2), columns = left_out_error(self), self._diagnostics()
        return FitSummary(
            **self._summary_fields(),
            predicted_r2=predicted_r2,
            residual_std=error,
            rows=notable_rows(columns, np.nan_to_num(np.abs(columns["studentized"]))),
            warnings=self.warnings,
            coefficients=self.coefficients,
            importance=importance_over_ranges(self),
        )

    def diagnostics(self) -> DataFrame:
        """For each run, by its row from 1: fitted value, residual, and a test for an outlier.

        A polynomial adds leverage and Cook's distance. The other kinds predict each run from the rest.
        """
        from pandas import DataFrame

        return DataFrame(self._diagnostics()).set_index("row")

    def optimum(self, goal: str) -> Optimum:
        """The "maximum" or "minimum" within the region that the runs cover."""
        return self._optimum(require_choice("goal", goal, ("maximum", "minimum")))

    def sobol_indices(self, variables: Mapping[str, Any]) -> SobolIndices:
        """Each variable's share of the response's variance.

        They follow from the coefficients of a polynomial or a chaos. They are sampled for Kriging, for a
        log response and for dependent variables.
        """
        return sobol_indices(self, variables)

    def at(self, levels: Mapping[str, Any]) -> Surface:
        """The surface with categorical factors held at these levels, as a limit state needs them."""
        raise InputError(f"at holds categorical factors, and the surface of {self.response} has none.")

    def canonical(self) -> Any:
        """The stationary point, its kind and the eigenvalues; None unless the surface is a quadratic."""
        return None

    def steepest_ascent(
        self, distances: Iterable[float] | None = None, *, descent: bool = False
    ) -> DataFrame:
        """The best point at each distance from the design's centre, in coded units (by default 0 to 3).

        The index is the distance. The columns are the factors, `predicted` and `extrapolates`.
        """
        raise InputError(
            "A path of steepest ascent needs a polynomial in numeric factors that vary freely. "
            "For this surface, use optimum."
        )

    def save(self, path: PathLike) -> None:
        """Write the surface and its runs as JSON, for `rsm.load_surface`."""
        ranking = {"comparison": self.comparison.to_dict()} if self.comparison else {}
        write_document(path, self._stored_kind, ranking | self._document())

    @property
    def _stored_kind(self) -> str:
        return self._KIND

    @property
    def _form(self) -> str:
        """A few words on what was fitted."""
        raise NotImplementedError

    def _optimum(self, goal: str) -> Optimum:
        return searched_optimum(self, goal)

    def _diagnostics(self) -> dict[str, Any]:
        return left_out_diagnostics(self)

    def _summary_fields(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "response": self.response,
            "factors": self.factors,
            "units": dict(self._runs.units),
            "log": self._log,
            "runs": len(self._runs.observed),
            "r2": self.r2,
            "maximum": self._optimum("maximum"),
            "minimum": self._optimum("minimum"),
            "ranges": self.ranges,
            "comparison": self.comparison,
            "_headline": self._headline(),
        }

    def _headline(self) -> Table:
        (error, predicted_r2), bounds = left_out_error(self), int((~self._runs.measured).sum())
        rows = [
            ("form", self._form),
            ("factors", ", ".join(self.factors)),
            (
                "runs",
                f"{len(self._runs.observed):,}" + f", of which {bounds:,} gave only a bound" * (bounds > 0),
            ),
            ("predicted R²", f"{predicted_r2:.6g}"),
            ("rms error of runs left out", f"{error:.3g}"),
        ]
        title = f"{self.kind.capitalize()} surface of {self.response}"
        return Table(title, (), [row for row in rows if row[1] != "nan"])

    def _blocks(self) -> list[Block]:
        ranking = self.comparison._blocks() if self.comparison else []
        return [*ranking, self._headline(), *warning_notes(self.warnings)]

    def _annotate(self, result: Result, context: Context) -> Result:
        return with_fit_error(result, context, self)
