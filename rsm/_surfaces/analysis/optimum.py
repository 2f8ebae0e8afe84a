"""The best point within the region of the runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from reliability.arrays import Array
from reliability.display import Block, Record, Table
from rsm._surfaces.fitted import FittedSurface

_CANDIDATES = 4000
_STARTS, _BROOD = 8, 48
# In shares of each factor's range.
_FIRST_STEP, _LAST_STEP, _APART = 0.15, 1e-7, 0.25
_MOST_GENERATIONS = 300


@dataclass(frozen=True, kw_only=True, repr=False)
class Optimum(Record):
    """The highest or lowest prediction within the region of the runs, in the table's units."""

    goal: str
    #: A categorical factor has its level's label.
    point: dict[str, Any]
    predicted: float
    #: The 95% interval of the surface at this point; None for a saturated fit.
    interval: tuple[float, float] | None
    #: If so, better values may lie beyond the runs.
    on_boundary: bool

    def _rows(self) -> list[tuple[str, object]]:
        lower, upper = self.interval or (None, None)
        found = [("predicted", self.predicted), ("95% from", lower), ("95% to", upper)]
        return [*self.point.items(), *found, ("on the boundary", self.on_boundary)]

    def _blocks(self) -> list[Block]:
        return [Table(f"{self.goal.capitalize()} within the runs", (), self._rows())]


def extremes_table(maximum: Optimum, minimum: Optimum) -> Table:
    pairs = zip(maximum._rows(), minimum._rows(), strict=True)
    rows = [(name, highest, lowest) for (name, highest), (_, lowest) in pairs]
    return Table("Optimum within the runs", ("", "maximum", "minimum"), rows)


def searched_optimum(surface: FittedSurface, goal: str) -> Optimum:
    region, sign = surface._region, 1 if goal == "maximum" else -1
    runs = surface._runs.points[np.argsort(-sign * surface._runs.observed)[:_CANDIDATES]]
    point = maximise(
        lambda x: sign * surface._fitted(list(x.T)), region.lower, region.upper, region.pulled_in, runs
    )
    return optimum_at(surface, goal, point)


def optimum_at(surface: FittedSurface, goal: str, point: Array) -> Optimum:
    named, interval = surface._runs.named(point), None
    if surface._degrees_of_freedom:
        row = surface.prediction_intervals(named).iloc[0]
        interval = (float(row["surface_lower"]), float(row["surface_upper"]))
    return Optimum(
        goal=goal,
        point=named,
        predicted=float(surface._values(list(point[:, None]))[0]),
        interval=interval,
        on_boundary=surface._region.on_boundary(point),
    )


def maximise(
    function: Callable[[Array], Array],
    lower: Array,
    upper: Array,
    pulled_in: Callable[[Array], Array],
    known: Array,
) -> Array:
    """The best point, shape (k,), by an evolution strategy from several good candidates that lie apart.

    It needs no slopes, so kinks and levels do no harm. `pulled_in` moves points of shape (m, k) into the
    region, and `known` holds further candidates.
    """
    rng, size = np.random.default_rng(0), len(lower)
    spans = np.where(upper > lower, upper - lower, 1.0)
    # Drawn from beyond the ranges, so that many land on faces, edges and corners.
    candidates = pulled_in(np.vstack([lower + spans * rng.uniform(-0.25, 1.25, (_CANDIDATES, size)), known]))
    remaining, starts = candidates[np.argsort(-function(candidates), kind="stable")], list[Array]()
    while len(remaining) and len(starts) < _STARTS:
        starts.append(remaining[0])
        remaining = remaining[np.abs((remaining - remaining[0]) / spans).max(axis=1) > _APART]
    best, each = np.array(starts), np.arange(len(starts))
    values, steps, drift = function(best), np.full(len(best), _FIRST_STEP), np.zeros_like(best)
    for _ in range(_MOST_GENERATIONS):
        moves = rng.standard_normal((len(best), _BROOD, size)) * spans * steps[:, None, None]
        moves *= 10 ** rng.uniform(-1, 0.3, (len(best), _BROOD, 1))
        # Some follow the recent path, which runs along a ridge; some change a few factors only.
        moves[:, ::3] += drift[:, None] * rng.uniform(0, 3, (len(best), _BROOD // 3, 1))
        moves[:, 1::3] *= rng.random((len(best), _BROOD // 3, size)) < 0.5
        brood = pulled_in((best[:, None] + moves).reshape(-1, size))
        scores = function(brood).reshape(len(best), _BROOD)
        winners = scores.argmax(axis=1)
        gained = scores[each, winners] > values
        moved = np.where(gained[:, None], brood[each * _BROOD + winners], best)
        drift, best = 0.7 * drift + (moved - best), moved
        values = np.where(gained, scores[each, winners], values)
        steps = np.minimum(steps * np.where(gained, 1.1, 0.6), _FIRST_STEP)
        if steps.max() < _LAST_STEP:
            break
    return np.asarray(best[values.argmax()])
