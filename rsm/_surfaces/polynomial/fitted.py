"""A fitted polynomial: its values, its intervals, and its use in a limit state."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from doe.terms import term_name
from reliability.arrays import Array, Mask
from reliability.display import Block, Table
from reliability.errors import InputError, require_fraction
from reliability.names import find_name, suggestion
from rsm._files.tables import describe_row
from rsm._surfaces.fitted import Series
from rsm._surfaces.polynomial.diagnostics import outliers
from rsm._surfaces.polynomial.least_squares import Solution
from rsm._surfaces.runs import Runs, read_labels, read_weights
from rsm._surfaces.storage import numbers
from rsm._surfaces.surface import Surface
from rsm._terms.algebra import Polynomial
from rsm._terms.coding import Coding
from rsm._terms.encoding import level_label

if TYPE_CHECKING:
    from pandas import DataFrame


class FittedPolynomial(Surface):
    """What the analyses of a polynomial read. `PolynomialSurface` offers those analyses as methods."""

    _KIND = "polynomial"
    _ERRS_LOCALLY = False

    def __init__(
        self,
        runs: Runs,
        coding: Coding,
        solution: Solution,
        *,
        log: bool,
        select: str | None,
        warnings: Sequence[str],
    ) -> None:
        super().__init__(runs, warnings)
        self._coding, self._solution, self._log, self._select = coding, solution, log, select
        regression = solution.regression
        self._term_names = self._names_of_terms()
        coded, coded_root = (
            values[regression.term_columns] for values in (solution.coefficients, solution.root)
        )
        natural, root = coding.natural_coefficients(regression.terms, coded, coded_root)
        self._coded, self._natural = self._reported(coded), self._reported(natural)
        #: The standard errors of `_coded` and `_natural`, if the runs' std were 1.
        self._coded_spreads: Array = np.linalg.norm(self._reported(coded_root), axis=1)
        self._natural_spreads: Array = np.hypot.reduce(self._reported(root), axis=1, initial=0.0)
        #: Each block's constant less the first's.
        self._block_shifts = np.concatenate([[0.0], solution.coefficients[1 : regression.block_count]])
        #: In coded units, for the average of the blocks.
        self._polynomial = Polynomial(regression.terms, coded.copy())
        self._polynomial.coefficients[0] += self._block_shifts.mean()

    @property
    def coefficients(self) -> dict[str, float]:
        """By term ("1", "A", "A*B", "A^2"), in the table's units. With blocks, "1" is the first block's."""
        return dict(zip(self._term_names, self._natural.tolist(), strict=True))

    @property
    def r2(self) -> float:
        return self._solution.r2

    def predict(self, table: Any) -> Array:
        """The response at each row, shape (n,): in the row's block if it gives one, else their average.

        `table` is a DataFrame, a path, a dict of numbers or arrays by factor, or an array of shape (n, k)
        in the order of `factors`. For a log response this is the median.
        """
        table = self._as_table(table)
        return self._response_of(
            self._fitted(list(self._points(table).T)) + self._shift_in(self._blocks_of(table))
        )

    def prediction_intervals(self, table: Any, *, level: float = 0.95) -> DataFrame:
        """For each row: `predicted`; `lower` and `upper` for one new run; `surface_lower` and
        `surface_upper` for the surface itself. All assume that the polynomial has the right form there,
        which no run supports where `extrapolates` is true.
        """
        level, solution = require_fraction("level", level), self._solution
        if not solution.degrees_of_freedom:
            raise InputError("A saturated fit gives no intervals. Add runs or fit fewer terms.")
        table = self._as_table(table)
        points, blocks = self._points(table), self._blocks_of(table)
        variance = solution.std**2 * solution.relative_variance(self._coded_points(points), blocks)
        scatter: Array | float = solution.run_std
        if (weights := self._runs.weights_column) and find_name(weights, map(str, table.columns)):
            scatter = solution.std / np.sqrt(read_weights(table, weights, np.arange(len(table))))
        return self._intervals(table, points, level, self._shift_in(blocks), scatter, variance)

    @property
    def _column_names(self) -> Sequence[str]:
        return self.factors

    def _names_of_terms(self) -> list[str]:
        return [term_name(term, self._column_names) for term in self._solution.regression.terms]

    def _reported(self, values: Array) -> Array:
        """The rows of the coefficients that users see, from those of the fit."""
        return values

    def _require_coefficients(self, stored: Mapping[str, Any]) -> None:
        """Those of a saved file must be these, to within rounding."""
        given = numbers([stored[name] for name in self._term_names], self._natural.shape, "coefficients")
        rounding = math.sqrt(self._solution.regression.rounding_squares) * np.abs(self._natural_spreads)
        if (np.abs(given - self._natural) > 1e-8 * np.abs(given) + 1e4 * rounding).any():
            raise ValueError("its coefficients do not follow from its runs. Fit the table again")

    def _blocks(self) -> list[Block]:
        errors = self._solution.std * self._natural_spreads
        rows = list(zip(self._term_names, self._natural, errors, strict=True))
        return [
            *super()._blocks(),
            Table("Coefficients, in the table's units", ("term", "estimate", "std error"), rows),
        ]

    def _fitted(self, columns: Sequence[Array]) -> Array:
        """The polynomial's value, which for a log response is the logarithm."""
        coded = []
        for column, centre, step in zip(columns, self._coding.centre, self._coding.step, strict=True):
            coded.append(column - centre)
            coded[-1] *= 1 / step
        with np.errstate(over="ignore", invalid="ignore"):
            return self._polynomial(coded)

    def _shift_in(self, blocks: NDArray[np.intp] | None) -> Array | float:
        return 0.0 if blocks is None else self._block_shifts[blocks] - self._block_shifts.mean()

    def _coded_points(self, points: Array) -> Array:
        return self._coding.coded(points)

    def _variance(self, points: Array) -> Array:
        return self._solution.std**2 * self._solution.relative_variance(self._coded_points(points))

    def _covariance(self, points: Array) -> Callable[[Array], Array]:
        with np.errstate(all="ignore"):
            matrix = np.nan_to_num(self._solution.regression.matrix(self._coded_points(points), None))
        root = self._solution.std * self._solution.root
        return lambda vector: matrix @ (root @ (vector @ matrix @ root))

    def _left_out(self) -> tuple[Array, Array]:
        solution = self._solution
        shares = solution.regression.weights * np.maximum(1 - solution.leverage, 1e-300)
        return solution.deleted_residuals, solution.std / np.sqrt(shares)

    def _even_residuals(self) -> Array:
        return self._solution.residuals * np.sqrt(self._solution.regression.weights)

    @property
    def _run_std(self) -> float:
        return self._solution.run_std

    @property
    def _degrees_of_freedom(self) -> int:
        return self._solution.degrees_of_freedom

    @property
    def _exact(self) -> bool:
        return self._solution.exact

    @property
    def _form(self) -> str:
        return f"degree {self._polynomial.degree}, {len(self._term_names):,} terms"

    def _series(self) -> Series | None:
        def powers(factor: int, values: Array, degree: int) -> Array:
            coded = (values - self._coding.centre[factor]) / self._coding.step[factor]
            return np.vander(coded, degree + 1, increasing=True)

        return None if self._log else Series(self._polynomial.terms, self._polynomial.coefficients, powers)

    def _diagnostics(self) -> dict[str, Any]:
        """Residuals are observed less fitted, on the scale of the fit."""
        solution, runs = self._solution, self._runs
        return {
            "row": runs.rows,
            "observed": runs.observed,
            "fitted": self._response_of(solution.regression.response - solution.residuals),
            "residual": solution.residuals,
            "leverage": solution.leverage,
            "studentized": solution.studentized,
            "cooks_distance": solution.cooks_distance,
            "outlier": np.isin(np.arange(len(runs.rows)), outliers(solution)),
        }

    def _partials(self, point: Mapping[str, float]) -> dict[str, dict[str, float]] | None:
        coded = self._coding.coded(np.array([point[name] for name in self.factors]))
        scatter = {name: point[name] for name in self._optional_inputs if name in point}
        with np.errstate(over="ignore", invalid="ignore"):
            fitted, gradient = self._polynomial.value_and_gradient(coded)
            outer = float(np.exp(fitted + sum(scatter.values()))) if self._log else 1.0
            slopes = dict(zip(self.factors, (outer * gradient / self._coding.step).tolist(), strict=True))
        return {self.response: slopes | dict.fromkeys(scatter, outer)}

    def _check(self, variables: Mapping[str, Any]) -> list[str]:
        warnings = super()._check(variables)
        shifts, blocks = self._block_shifts - self._block_shifts.mean(), self._runs.blocks
        if blocks is not None and np.abs(shifts).max() > self._solution.run_std:
            warnings.append(
                f"Surface of {self.response}: it stands for the average of the blocks in {blocks.column}, "
                f"which shift {self._fitted_name} by {shifts.min():+.3g} to {shifts.max():+.3g}. If such "
                "shifts occur in service, add a variable for them to the limit state."
            )
        return warnings

    def _far_from_runs(self, points: Array) -> Mask:
        """Also where the polynomial is much less certain than at any run."""
        variance = self._solution.relative_variance(self._coded_points(points))
        return np.asarray(super()._far_from_runs(points) | (variance > 4 * self._largest_run_variance))

    @cached_property
    def _largest_run_variance(self) -> float:
        return float((self._solution.leverage / self._solution.regression.weights).max())

    def _blocks_of(self, table: DataFrame) -> NDArray[np.intp] | None:
        blocks = self._runs.blocks
        if blocks is None or find_name(blocks.column, map(str, table.columns)) is None:
            return None
        labels = read_labels(table, blocks.column, np.arange(len(table)))
        index = {level_label(label): number for number, label in enumerate(blocks.labels)}
        for position, label in enumerate(labels):
            if label not in index:
                raise InputError(
                    f"The surface has no block {label!r}, as in {describe_row(table, position)}. "
                    f"{suggestion(label, index)} Without the column, it predicts their average."
                )
        return np.array([index[label] for label in labels], dtype=np.intp)

    def _headline(self) -> Table:
        solution = self._solution
        rows = [
            ("factors", ", ".join(self.factors)),
            ("runs", len(solution.residuals)),
            ("R²", f"{solution.r2:.6g}"),
            ("adjusted R²", f"{solution.adjusted_r2:.6g}"),
            ("predicted R²", f"{solution.predicted_r2:.6g}"),
            ("residual std", f"{solution.std:.5g}"),
        ]
        return Table(f"Surface of {self._fitted_name}", (), [row for row in rows if row[1] != "nan"])
