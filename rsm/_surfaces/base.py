"""What every kind of surface shares: its runs, prediction from tables, saving, and its guards in a solver."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from reliability.arrays import Array, Mask
from reliability.display import Displayable, format_point
from reliability.errors import InputError
from reliability.limit_states.source import Evaluation, Source
from rsm._files.access import PathLike
from rsm._files.tables import as_table, column_unit, find_column, numeric_column
from rsm._surfaces.region import Region
from rsm._surfaces.runs import Runs
from rsm._surfaces.storage import write_document
from rsm._surfaces.units import require_near, require_same_unit

if TYPE_CHECKING:
    from pandas import DataFrame


class BaseSurface(Displayable, Source):
    """A cheap function of `factors` that stands in for `response`, made from a set of runs.

    A subclass gives `_KIND`, `_values`, `_blocks`, `_document` and the class method `_from_document`.
    """

    inputs: tuple[str, ...]
    _KIND: ClassVar[str]
    _names_from_table = True
    _thread_safe = True

    def __init__(self, runs: Runs, warnings: Sequence[str] = ()) -> None:
        self.factors = self.inputs = runs.factors
        self.response = runs.response
        self.responses = (runs.response,)
        #: Reasons to doubt the surface. Every solver's result repeats them.
        self.warnings = tuple(warnings)
        self._runs = runs
        self._region = Region(runs.points)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest value of each factor among the runs."""
        limits = zip(self._region.lower.tolist(), self._region.upper.tolist(), strict=True)
        return dict(zip(self.factors, limits, strict=True))

    def predict(self, table: Any) -> Array:
        """The response at each row, shape (n,).

        `table` is a DataFrame, a path, a dict of numbers or arrays by factor, or an array of shape (n, k)
        in the order of `factors`.
        """
        return self._values(list(self._points(self._as_table(table)).T))

    def prediction_intervals(self, table: Any, *, level: float = 0.95) -> DataFrame:
        raise InputError(f"A {self._KIND} surface gives no prediction intervals.")

    def save(self, path: PathLike) -> None:
        """Write the surface and its runs as JSON, for `rsm.load_surface`."""
        write_document(path, self._KIND, self._document())

    @abstractmethod
    def _values(self, columns: Sequence[Array]) -> Array:
        """The response, shape (n,), from one array of shape (n,) for each factor, in the table's units."""

    @abstractmethod
    def _document(self) -> dict[str, Any]:
        """What `save` writes beside the format, version and kind. `storage.runs_document` holds the runs."""

    def _far_from_runs(self, points: Array) -> Mask:
        """Which points, shape (m, k), the runs do not support although each factor may be in its range."""
        return self._region.outside_ellipsoid(points)

    def _fails(self, points: Array) -> Mask:
        """Where runs gave no response because the structure failed; shape (m,)."""
        return np.zeros(len(points), dtype=bool)

    def _extrapolates(self, points: Array) -> Mask:
        return np.asarray(self._region.outside_ranges(points).any(axis=1) | self._far_from_runs(points))

    def _as_table(self, table: Any) -> DataFrame:
        if isinstance(table, np.ndarray | list | tuple):
            wanted = f"An array of points needs one column for each of {', '.join(self.factors)}"
            try:
                points = np.atleast_2d(np.asarray(table, dtype=float))
            except (TypeError, ValueError):
                raise InputError(f"{wanted}, and only numbers.") from None
            if points.shape[1:] != (len(self.factors),):
                raise InputError(f"{wanted}; got shape {np.shape(table)}.")
            table = dict(zip(self.factors, points.T, strict=True))
        elif isinstance(table, Mapping) or getattr(table, "ndim", None) == 1:
            size = max((np.size(values) for _, values in table.items()), default=1)
            table = {name: v if np.ndim(v) else [v] * size for name, v in table.items()}
        return as_table(table)

    def _points(self, table: DataFrame) -> Array:
        """The factors' columns, shape (n, k)."""
        return np.array([self._column(table, name) for name in self.factors]).T

    def _column(self, table: DataFrame, name: str) -> Array:
        column = find_column(table, name)
        require_same_unit(f"The column {column}", column_unit(table, column), self._runs.units.get(name))
        return numeric_column(table, column, allow_missing=False)

    def _evaluate(self, columns: Mapping[str, Array]) -> Evaluation:
        return Evaluation({self.response: self._values([columns[name] for name in self.factors])})

    def _check(self, variables: Mapping[str, Any]) -> list[str]:
        for name, (lower, upper) in self.ranges.items():
            unit = getattr(variables[name], "unit", None)
            require_same_unit(f"The variable {name}", unit, self._runs.units.get(name))
            require_near(name, variables[name], lower, upper)
        return [f"Surface of {self.response}: {warning}" for warning in self.warnings]

    def _caveats(self, point: Mapping[str, float]) -> list[str]:
        values = {name: point[name] for name in self.factors}
        points = np.array([list(values.values())])
        advice = (
            "The surface extrapolates there, and no interval given here covers that error. "
            "Add runs near the design point (`rsm next` or rsm.refine)."
        )
        beyond = dict(zip(self.factors, self._region.outside_ranges(points)[0], strict=True))
        outside = [
            f"{name} = {values[name]:.5g} (the runs span {lower:.5g} to {upper:.5g})"
            for name, (lower, upper) in self.ranges.items()
            if beyond[name]
        ]
        if outside:
            return [
                f"The design point lies outside the data for {self.response}: {', '.join(outside)}. {advice}"
            ]
        if self._far_from_runs(points)[0]:
            numeric = format_point({name: values[name] for name in self.ranges})
            return [
                f"The design point ({numeric}) is within each factor's range but far from the "
                f"runs for {self.response}. {advice}"
            ]
        return []
