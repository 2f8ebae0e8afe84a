"""Where several surfaces all have data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from reliability.arrays import Array, Mask
from reliability.errors import InputError, require_number
from reliability.names import find_name, suggestion
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.experiments.surface import ExperimentSurface
from rsm._surfaces.units import require_same_unit
from rsm._terms.encoding import level_label, level_positions

# Turns of moving a point into each region, and the share of a range by which it may then still miss one.
_MOST_TURNS, _SLACK = 30, 1e-5
_MOST_RUNS = 2000


class JointRegion:
    """Points have a column for each of `factors`, which are those of any of the surfaces."""

    def __init__(self, surfaces: Sequence[BaseSurface], bounds: Mapping[str, Any] | None = None) -> None:
        self.surfaces = tuple(surfaces)
        self.factors = tuple(dict.fromkeys(name for surface in surfaces for name in surface.factors))
        self._columns = [[self.factors.index(name) for name in surface.factors] for surface in surfaces]
        self.levels: dict[str, tuple[str, ...]] = {}
        self.units: dict[str, str] = {}
        self.lower, self.upper = np.full(len(self.factors), -np.inf), np.full(len(self.factors), np.inf)
        #: The components of the first mixture, and their total.
        self.mixture: tuple[str, ...] = ()
        self.total = 1.0
        for surface, columns in zip(surfaces, self._columns, strict=True):
            self._add(surface, columns)
            if isinstance(surface, ExperimentSurface) and not self.mixture:
                self.mixture, self.total = surface._encoding.mixture, surface._encoding.total
        #: The ranges before `bounds` narrowed them.
        self.ranges = dict(
            zip(self.factors, zip(self.lower.tolist(), self.upper.tolist(), strict=True), strict=True)
        )
        self._spans = np.maximum(self.upper - self.lower, 0.0)
        if bounds is not None and not isinstance(bounds, Mapping):
            raise InputError(f"bounds must be a dict by factor, not {bounds!r}.")
        for key, given in (bounds or {}).items():
            j = self.position("bounds", key)
            ends = (
                given
                if isinstance(given, list | tuple) and self.factors[j] not in self.levels
                else (given, given)
            )
            if len(ends) != 2:
                raise InputError(f"The bounds of {key} must be a lower and an upper value, or one value.")
            low, high = (self.value(j, end, "bounds") for end in ends)
            self.lower[j], self.upper[j] = max(self.lower[j], low), min(self.upper[j], high)
        if len(empty := np.flatnonzero(self.lower > self.upper)):
            raise InputError(
                f"No value of {self.factors[empty[0]]} is within its bounds and among all the runs."
            )

    def position(self, option: str, name: object) -> int:
        if (found := find_name(str(name), self.factors)) is None:
            raise InputError(
                f"{option} names {name!r}, which is unknown. {suggestion(str(name), self.factors)}"
            )
        return self.factors.index(found)

    def value(self, j: int, given: object, option: str) -> float:
        """A number, or the position of a level."""
        name = self.factors[j]
        if name in self.levels:
            return float(level_positions([level_label(given)], name, self.levels[name], lambda _: option)[0])
        return require_number(f"{name} in {option}", given)

    def named(self, point: Array) -> dict[str, Any]:
        pairs = zip(self.factors, point.tolist(), strict=True)
        return {name: self.levels[name][round(x)] if name in self.levels else x for name, x in pairs}

    def responses(self, points: Array) -> list[Array]:
        return [s._values(list(points[:, c].T)) for s, c in zip(self.surfaces, self._columns, strict=True)]

    def extrapolates(self, points: Array) -> Mask:
        each = [s._extrapolates(points[:, c]) for s, c in zip(self.surfaces, self._columns, strict=True)]
        return np.asarray(np.any(each, axis=0))

    def runs(self) -> Array:
        """Some runs of the first surface, with any other factors in the middle."""
        own = self.surfaces[0]._runs.points[:_MOST_RUNS]
        points = np.tile((self.lower + self.upper) / 2, (len(own), 1))
        points[:, self._columns[0]] = own
        return points

    def pulled_in(self, points: Array) -> Array:
        """By alternating projections, which leave a point outside if the regions barely meet."""
        points, moving = points.copy(), np.arange(len(points))
        for _ in range(_MOST_TURNS):
            inside = self._into_each(points[moving])
            points[moving] = np.clip(inside, self.lower, self.upper)
            moving = moving[(np.abs(inside - points[moving]) > 1e-3 * _SLACK * self._spans).any(axis=1)]
            if not len(moving):
                break
        return points

    def holds(self, points: Array) -> Mask:
        inside = np.ones(len(points), dtype=bool)
        for surface, columns in zip(self.surfaces, self._columns, strict=True):
            own, region = points[:, columns], surface._region
            inside &= (region.reach(own) <= 1 + _SLACK) & ~surface._fails(own)
        sums = points[:, [self.factors.index(name) for name in self.mixture]].sum(axis=1)
        return np.asarray(inside & (np.abs(sums - self.total * bool(self.mixture)) <= _SLACK * self.total))

    def _into_each(self, points: Array) -> Array:
        for surface, columns in zip(self.surfaces, self._columns, strict=True):
            points[:, columns] = surface._region.pulled_in(points[:, columns])
        return points

    def _add(self, surface: BaseSurface, columns: list[int]) -> None:
        runs = surface._runs
        for name, j in zip(surface.factors, columns, strict=True):
            if np.isfinite(self.lower[j]) and self.levels.get(name) != runs.levels.get(name):
                raise InputError(
                    f"The surfaces do not agree on the levels of {name}. Fit them to the same levels."
                )
            require_same_unit(f"For {surface.response}, {name}", runs.units.get(name), self.units.get(name))
        self.levels |= runs.levels
        self.units |= runs.units
        self.lower[columns] = np.maximum(self.lower[columns], surface._region.lower)
        self.upper[columns] = np.minimum(self.upper[columns], surface._region.upper)
