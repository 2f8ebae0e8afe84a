"""A surface that knows its own error. This is all that the analyses ask of each kind."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from doe.terms import Terms
from reliability.arrays import Array
from reliability.errors import InputError, require_fraction
from reliability.limit_states.source import Evaluation
from reliability.names import find_name, split_unit
from reliability.variables.distributions import Normal
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.runs import Runs

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Series:
    """A sum of products of polynomials in one factor each."""

    terms: Terms  # (p, k)
    coefficients: Array  # (p,)
    #: From a factor's position, its values of shape (m,) and a degree: its polynomials up to that degree,
    #: shape (m, degree + 1).
    basis: Callable[[int, Array, int], Array]


class FittedSurface(BaseSurface):
    """Errors are normal on the *fitted scale*, which may be the response's logarithm or another transform."""

    #: Whether the error changes over short distances, and not only with a few coefficients.
    _ERRS_LOCALLY: ClassVar[bool] = True
    _log = False
    #: Whether runs that gave no response make g jump to failure somewhere.
    _has_failures = False

    def __init__(self, runs: Runs, warnings: Sequence[str] = ()) -> None:
        super().__init__(runs, warnings)
        self._scatter_name = f"{split_unit(runs.response)[0]}_scatter"
        if find_name(self._scatter_name, runs.factors) is None:
            self._optional_inputs = (self._scatter_name,)

    def prediction_intervals(self, table: Any, *, level: float = 0.95) -> DataFrame:
        """For each row: `predicted`; `lower` and `upper` for one new run; `surface_lower` and
        `surface_upper` for the surface itself; and whether it `extrapolates` there.
        """
        level, table = require_fraction("level", level), self._as_table(table)
        return self._intervals(table, self._points(table), level, 0.0, self._run_std, None)

    def scatter(self) -> dict[str, Normal]:
        """The runs' scatter about the surface as one more variable: `x.replace(surface.scatter())`.

        The surface adds a variable of this name to its response, on the scale on which that was fitted.
        """
        if not self._run_std > 0 or self._exact:
            raise InputError(
                f"The surface of {self.response} passes through every run, so it has no scatter to measure."
            )
        if not self._optional_inputs:
            raise InputError(f"The scatter's name, {self._scatter_name}, is taken by a factor. Rename it.")
        unit = self._runs.units.get(self.response) if self._fitted_name == self.response else None
        return {self._scatter_name: Normal(mean=0.0, std=self._run_std, unit=unit)}

    @abstractmethod
    def _fitted(self, columns: Sequence[Array]) -> Array:
        """As `_values`, on the fitted scale."""

    @abstractmethod
    def _variance(self, points: Array) -> Array:
        """Of `_fitted`, shape (m,), at points of shape (m, k)."""

    @abstractmethod
    def _covariance(self, points: Array) -> Callable[[Array], Array]:
        """Multiplies the covariance matrix of `_fitted` at these points by a vector that is mostly zero."""

    @abstractmethod
    def _left_out(self) -> tuple[Array, Array]:
        """Each run's error on the fitted scale when it is left out of the fit, and that error's std."""

    @property
    @abstractmethod
    def _run_std(self) -> float:
        """The scatter of one run about the true surface, on the fitted scale."""

    @property
    @abstractmethod
    def _degrees_of_freedom(self) -> int:
        """Of the estimates of error; zero where there are none."""

    @property
    def _targets(self) -> Array:
        """The runs' responses on the fitted scale."""
        return np.log(self._runs.observed) if self._log else self._runs.observed

    @property
    def _exact(self) -> bool:
        return False

    @property
    def _fitted_name(self) -> str:
        return f"log({self.response})" if self._log else self.response

    def _series(self) -> Series | None:
        """The response itself as a polynomial, where it is one."""
        return None

    def _response_of(self, fitted: Array) -> Array:
        if not self._log:
            return fitted
        with np.errstate(over="ignore"):
            return np.exp(fitted)

    def _values(self, columns: Sequence[Array]) -> Array:
        return self._response_of(self._fitted(columns))

    def _factor_columns(self, columns: Mapping[str, Array]) -> list[Array]:
        return [columns[name] for name in self.factors]

    def _evaluate(self, columns: Mapping[str, Array]) -> Evaluation:
        fitted = self._fitted(self._factor_columns(columns))
        for name in self._optional_inputs:
            if name in columns:
                fitted += columns[name]
        return Evaluation({self.response: self._response_of(fitted)})

    def _intervals(
        self,
        table: DataFrame,
        points: Array,
        level: float,
        shift: Array | float,
        scatter: Array | float,
        variance: Array | None,
    ) -> DataFrame:
        from pandas import DataFrame
        from scipy.special import stdtrit

        fitted = self._fitted(list(points.T)) + shift
        of_surface = np.sqrt(self._variance(points) if variance is None else variance)
        t, of_run = stdtrit(self._degrees_of_freedom, (1 + level) / 2), np.hypot(of_surface, scatter)
        offsets = {"predicted": 0.0, "lower": -of_run, "upper": of_run}
        offsets |= {"surface_lower": -of_surface, "surface_upper": of_surface}
        columns = {name: self._response_of(fitted + t * offset) for name, offset in offsets.items()}
        return DataFrame({**columns, "extrapolates": self._extrapolates(points)}, index=table.index)

    def _residual_correlation(self, other: FittedSurface) -> float:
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
        first, second = self._even_residuals(), other._even_residuals()
        size = np.linalg.norm(first) * np.linalg.norm(second)
        return float(first[mine] @ second[theirs] / size) if size else 0.0

    def _even_residuals(self) -> Array:
        """Residuals scaled to about one variance, shape (n,)."""
        errors, stds = self._left_out()
        return errors / stds
