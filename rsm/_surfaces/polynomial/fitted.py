"""A fitted polynomial: its values, its intervals, and its use in a limit state."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from doe.terms import term_name
from reliability.arrays import Array, Mask
from reliability.display import Table
from reliability.errors import InputError, require_fraction
from reliability.limit_states.source import Evaluation
from reliability.names import find_name, split_unit, suggestion
from reliability.variables.distributions import Normal
from rsm._files.tables import describe_row
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.polynomial.least_squares import Solution
from rsm._surfaces.runs import Runs, block_labels, read_weights
from rsm._terms.algebra import Polynomial
from rsm._terms.coding import Coding

if TYPE_CHECKING:
    from pandas import DataFrame


class FittedPolynomial(BaseSurface):
    """What the analyses of a polynomial read. `Surface` offers those analyses as methods."""

    _KIND = "polynomial"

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
        self._term_names = [term_name(term, runs.factors) for term in regression.terms]
        self._coded = solution.coefficients[regression.term_columns]
        self._natural, root = coding.natural_coefficients(
            regression.terms, self._coded, solution.root[regression.term_columns]
        )
        self._natural_errors = solution.std * np.hypot.reduce(root, axis=1, initial=0.0)
        #: Each block's constant less the first's.
        self._block_shifts = np.concatenate([[0.0], solution.coefficients[1 : regression.block_count]])
        #: In coded units, for the average of the blocks.
        self._polynomial = Polynomial(regression.terms, self._coded.copy())
        self._polynomial.coefficients[0] += self._block_shifts.mean()
        self._scatter_name = f"{split_unit(runs.response)[0]}_scatter"
        if find_name(self._scatter_name, runs.factors) is None:
            self._optional_inputs = (self._scatter_name,)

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
        return self._response_of(self._fitted_in(self._points(table), self._blocks_of(table)))

    def prediction_intervals(self, table: Any, *, level: float = 0.95) -> DataFrame:
        """For each row: `predicted`; `lower` and `upper` for one new run; `surface_lower` and
        `surface_upper` for the surface itself. All assume that the polynomial has the right form there,
        which no run supports where `extrapolates` is true.
        """
        from pandas import DataFrame

        level, solution = require_fraction("level", level), self._solution
        if not solution.degrees_of_freedom:
            raise InputError("A saturated fit gives no intervals. Add runs or fit fewer terms.")
        table = self._as_table(table)
        points, blocks = self._points(table), self._blocks_of(table)
        fitted = self._fitted_in(points, blocks)
        of_surface = solution.std * np.sqrt(solution.relative_variance(self._coding.coded(points), blocks))
        scatter: Array | float = solution.run_std
        if (weights := self._runs.weights_column) and find_name(weights, map(str, table.columns)):
            scatter = solution.std / np.sqrt(read_weights(table, weights, np.arange(len(table))))
        t, of_run = stdtrit(solution.degrees_of_freedom, (1 + level) / 2), np.hypot(of_surface, scatter)
        columns = {
            "predicted": fitted,
            "lower": fitted - t * of_run,
            "upper": fitted + t * of_run,
            "surface_lower": fitted - t * of_surface,
            "surface_upper": fitted + t * of_surface,
        }
        responses = {name: self._response_of(values) for name, values in columns.items()}
        return DataFrame({**responses, "extrapolates": self._extrapolates(points)}, index=table.index)

    def scatter(self) -> dict[str, Normal]:
        """The runs' scatter about the surface as one more variable: `x.replace(surface.scatter())`.

        The surface adds a variable of this name to its response, or to the response's logarithm.
        """
        if not self._solution.degrees_of_freedom or self._solution.exact:
            raise InputError(
                f"The surface of {self.response} passes through every run, so it has no scatter to measure."
            )
        if not self._optional_inputs:
            raise InputError(f"The scatter's name, {self._scatter_name}, is taken by a factor. Rename it.")
        unit = None if self._log else self._runs.units.get(self.response)
        return {self._scatter_name: Normal(mean=0.0, std=self._solution.run_std, unit=unit)}

    def _fitted(self, columns: Sequence[Array]) -> Array:
        """The polynomial's value, which for a log response is the logarithm."""
        coded = []
        for column, centre, step in zip(columns, self._coding.centre, self._coding.step, strict=True):
            coded.append(column - centre)
            coded[-1] *= 1 / step
        with np.errstate(over="ignore", invalid="ignore"):
            return self._polynomial(coded)

    def _fitted_in(self, points: Array, blocks: NDArray[np.intp] | None) -> Array:
        shifts = 0.0 if blocks is None else self._block_shifts[blocks] - self._block_shifts.mean()
        return self._fitted(list(points.T)) + shifts

    def _response_of(self, fitted: Array) -> Array:
        if not self._log:
            return fitted
        with np.errstate(over="ignore"):
            return np.exp(fitted)

    def _values(self, columns: Sequence[Array]) -> Array:
        return self._response_of(self._fitted(columns))

    def _evaluate(self, columns: Mapping[str, Array]) -> Evaluation:
        fitted = self._fitted([columns[name] for name in self.factors])
        for name in self._optional_inputs:
            if name in columns:
                fitted += columns[name]
        return Evaluation({self.response: self._response_of(fitted)})

    def _partials(self, point: Mapping[str, float]) -> dict[str, dict[str, float]]:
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
        variance = self._solution.relative_variance(self._coding.coded(points))
        return np.asarray(super()._far_from_runs(points) | (variance > 4 * self._largest_run_variance))

    @cached_property
    def _largest_run_variance(self) -> float:
        return float((self._solution.leverage / self._solution.regression.weights).max())

    def _residual_correlation(self, other: FittedPolynomial) -> float:
        """How the errors of two responses go together in the runs that they share; 0 if they share few."""
        _, mine, theirs = np.intersect1d(self._runs.rows, other._runs.rows, True, return_indices=True)
        shared = [name for name in self.factors if name in other.factors]
        if (
            len(mine) < 3
            or not shared
            or not all(
                np.array_equal(
                    self._runs.points[mine, self.factors.index(name)],
                    other._runs.points[theirs, other.factors.index(name)],
                )
                for name in shared
            )
        ):
            return 0.0
        first, second = (
            s._solution.residuals * np.sqrt(s._solution.regression.weights) for s in (self, other)
        )
        size = math.sqrt(self._solution.residual_squares * other._solution.residual_squares)
        return float(first[mine] @ second[theirs] / size) if size else 0.0

    @property
    def _fitted_name(self) -> str:
        return f"log({self.response})" if self._log else self.response

    def _blocks_of(self, table: DataFrame) -> NDArray[np.intp] | None:
        blocks = self._runs.blocks
        if blocks is None or find_name(blocks.column, map(str, table.columns)) is None:
            return None
        labels = block_labels(table, blocks.column, np.arange(len(table)))
        index = {label: number for number, label in enumerate(blocks.labels)}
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
