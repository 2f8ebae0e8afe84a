"""The best compromise between several responses (Derringer and Suich, 1980)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from reliability.arrays import Array
from reliability.display import Block, Record, Table, format_point, warning_notes
from reliability.errors import AnalysisError, InputError, require_number, require_positive
from rsm._surfaces.analysis.optimum import maximise
from rsm._surfaces.experiments.joint_region import JointRegion
from rsm._surfaces.surface import Surface


@dataclass(frozen=True, eq=False)
class Goal:
    surface: Surface = field(repr=False)
    _: KW_ONLY
    low: float
    high: float
    weight: float = 1.0
    exponent: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.surface, Surface):
            raise InputError(
                f"{type(self).__name__} takes a surface from rsm.fit, not {type(self.surface).__name__}."
            )
        if require_number("low", self.low) >= require_number("high", self.high):
            raise InputError(
                f"low ({self.low:g}) must be below high ({self.high:g}) for {self.surface.response}."
            )
        require_positive("weight", self.weight)
        require_positive("exponent", self.exponent)

    @property
    def _limits(self) -> tuple[float, float]:
        """Between which the response is acceptable."""
        return self.low, self.high

    def _ramp(self, values: Array) -> Array:
        """0 at a limit and 1 where the goal is met in full; it goes on falling beyond the limit."""
        raise NotImplementedError

    def _desirability(self, values: Array) -> Array:
        return np.clip(self._ramp(values), 0.0, 1.0) ** self.exponent


class Maximize(Goal):
    """A response that is unacceptable below `low`, and fully desirable from `high` up.

    Parameters
    ----------
    surface : Surface
    low, high : float
        In the response's units.
    weight : float
        Its weight in the geometric mean of all desirabilities.
    exponent : float
        Above 1, only values near the ideal count for much; below 1, any acceptable value does.

    Examples
    --------
    >>> import rsm
    >>> surface = rsm.fit({"x": [0, 1, 2, 3, 4], "y": [0, 3, 4, 3, 0]}, "y")
    >>> round(rsm.optimize_responses([rsm.Maximize(surface, low=0, high=5)]).desirability, 3)
    0.8
    """

    @property
    def _limits(self) -> tuple[float, float]:
        return self.low, math.inf

    def _ramp(self, values: Array) -> Array:
        return (values - self.low) / (self.high - self.low)


class Minimize(Goal):
    """A response that is unacceptable above `high`, and fully desirable from `low` down.

    Parameters
    ----------
    surface, low, high, weight, exponent
        As for `Maximize`.

    Examples
    --------
    >>> import rsm
    >>> surface = rsm.fit({"x": [0, 1, 2, 3, 4], "y": [5, 2, 1, 2, 5]}, "y")
    >>> round(rsm.optimize_responses([rsm.Minimize(surface, low=0, high=4)]).desirability, 3)
    0.75
    """

    @property
    def _limits(self) -> tuple[float, float]:
        return -math.inf, self.high

    def _ramp(self, values: Array) -> Array:
        return (self.high - values) / (self.high - self.low)


@dataclass(frozen=True, eq=False, kw_only=True)
class Target(Goal):
    """A response that is acceptable from `low` to `high`, and fully desirable at `target`.

    Parameters
    ----------
    surface, low, high, weight, exponent
        As for `Maximize`.
    target : float
        In the response's units.

    Examples
    --------
    >>> import rsm
    >>> surface = rsm.fit({"x": [0, 1, 2, 3, 4], "y": [0, 1, 4, 9, 16]}, "y")
    >>> round(rsm.optimize_responses([rsm.Target(surface, low=2, target=6.25, high=9)]).point["x"], 3)
    2.5
    """

    target: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.low < require_number("target", self.target) < self.high:
            raise InputError(
                f"The target of {self.surface.response} ({self.target:g}) must lie between low "
                f"({self.low:g}) and high ({self.high:g}). For a target at a limit, use Maximize or Minimize."
            )

    def _ramp(self, values: Array) -> Array:
        rising, falling = (
            (values - self.low) / (self.target - self.low),
            (self.high - values) / (self.high - self.target),
        )
        return np.minimum(rising, falling)


@dataclass(frozen=True, kw_only=True, repr=False)
class Compromise(Record):
    """The settings with the highest overall desirability. The other dicts are by response."""

    point: dict[str, Any]
    desirability: float
    predicted: dict[str, float]
    desirabilities: dict[str, float]
    #: The 95% interval for one new run at `point`; None for a saturated fit.
    intervals: dict[str, tuple[float, float] | None]
    warnings: tuple[str, ...]
    _goals: tuple[Goal, ...] = field(repr=False)
    _region: JointRegion = field(repr=False)
    _position: Array = field(repr=False, compare=False)

    def _blocks(self) -> list[Block]:
        rows = [
            (name, value, *(self.intervals[name] or (None, None)), round(self.desirabilities[name], 4))
            for name, value in self.predicted.items()
        ]
        return [
            Table(
                f"Best settings, with a desirability of {self.desirability:.3f}", (), list(self.point.items())
            ),
            Table(
                "Responses there", ("response", "predicted", "95% of runs from", "to", "desirability"), rows
            ),
            *warning_notes(self.warnings),
        ]


def optimize_responses(goals: Sequence[Goal], *, bounds: Mapping[str, Any] | None = None) -> Compromise:
    """The settings that serve several responses best, within the region of their runs.

    Each response's desirability rises from 0 at its limit to 1 at its ideal. The search maximises their
    geometric mean, which is 0 wherever any limit is broken.

    Parameters
    ----------
    goals : list of Maximize, Minimize or Target
        One for each response. The surfaces may be of any kinds, and share factors by name.
    bounds : dict, optional
        By factor: ``(lower, upper)`` to narrow its range, or one value or level to hold it.

    Returns
    -------
    Compromise
        With `point`, `desirability`, `predicted`, `desirabilities`, `intervals` and `warnings`.

    Raises
    ------
    AnalysisError
        If no settings meet every limit. Its `partial` holds those that come nearest.

    References
    ----------
    Derringer and Suich (1980), Simultaneous optimization of several response variables.

    Examples
    --------
    >>> import rsm
    >>> table = {"x": [0, 1, 2, 3, 4], "strength": [0, 1, 2, 3, 4], "cost": [0, 2, 4, 6, 8]}
    >>> strength, cost = rsm.fit(table, ["strength", "cost"], factors=["x"], terms="linear")
    >>> goals = [rsm.Maximize(strength, low=0, high=4), rsm.Minimize(cost, low=0, high=8)]
    >>> best = rsm.optimize_responses(goals)
    >>> round(best.point["x"], 3), round(best.desirability, 3)
    (2.0, 0.5)
    """
    if not isinstance(goals, list | tuple) or not goals or not all(isinstance(goal, Goal) for goal in goals):
        raise InputError("goals must be a list of rsm.Maximize, rsm.Minimize or rsm.Target.")
    names = [goal.surface.response for goal in goals]
    if len(set(names)) < len(names):
        raise InputError(f"{max(names, key=names.count)} has two goals. For two limits, use rsm.Target.")
    region = JointRegion([goal.surface for goal in goals], bounds)
    weights = np.array([goal.weight for goal in goals]) / sum(goal.weight for goal in goals)

    def merit(points: Array) -> Array:
        """The overall desirability; where that is zero, minus how far the limits are broken."""
        pairs = list(zip(goals, region.responses(points), strict=True))
        broken = sum(np.minimum(goal._ramp(values), 0.0) for goal, values in pairs)
        overall = np.prod([goal._desirability(values) for goal, values in pairs] ** weights[:, None], axis=0)
        return np.asarray(
            np.where(region.holds(points), np.nan_to_num(overall + broken, nan=-1e300), -np.inf)
        )

    best = maximise(merit, region.lower, region.upper, region.pulled_in, region.runs())
    if not region.holds(best[None])[0]:
        raise InputError("No settings lie both within the bounds and among the runs of every surface.")
    point, values = region.named(best), region.responses(best[None])
    predicted = {name: value.item() for name, value in zip(names, values, strict=True)}
    each = {
        name: goal._desirability(value).item() for name, goal, value in zip(names, goals, values, strict=True)
    }
    if missed := {name: predicted[name] for name in names if not each[name] > 0}:
        raise AnalysisError(
            f"No settings within the runs meet every limit. The nearest still give {format_point(missed)}. "
            "Relax a limit, or add runs in another region.",
            {"point": point, "predicted": predicted, "desirabilities": each},
        )
    intervals = {goal.surface.response: _interval(goal.surface, point) for goal in goals}
    warnings = [
        f"Surface of {goal.surface.response}: {text}" for goal in goals for text in goal.surface.warnings
    ]
    if near := [
        name
        for name, goal in zip(names, goals, strict=True)
        if (ends := intervals[name]) and (ends[0] < goal._limits[0] or ends[1] > goal._limits[1])
    ]:
        warnings.append(
            f"A run at these settings may break the limits of {', '.join(near)}. Confirm them with runs."
        )
    return Compromise(
        point=point,
        desirability=merit(best[None]).item(),
        predicted=predicted,
        desirabilities=each,
        intervals=intervals,
        warnings=tuple(warnings),
        _goals=tuple(goals),
        _region=region,
        _position=best,
    )


def _interval(surface: Surface, point: Mapping[str, Any]) -> tuple[float, float] | None:
    if not surface._degrees_of_freedom:
        return None
    row = surface.prediction_intervals(point).iloc[0]
    return float(row["lower"]), float(row["upper"])
