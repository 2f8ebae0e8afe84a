"""Which inputs of a costly model matter, by elementary effects."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from doe import space_filling
from reliability.arrays import Array, Mask, Seed, generator
from reliability.display import Block, Note, Record, Table, warning_notes
from reliability.errors import AnalysisError, InputError, require_count, require_fraction
from reliability.limit_states.limit_state import LimitStateLike
from reliability.limit_states.problem import Problem
from reliability.variables.joint import Variables, as_variables

# Every input is stepped from the first few points. From the rest, those that seem idle move together.
_POINTS, _FULL_POINTS, _FEWEST_POINTS = 8, 3, 2
# In standard deviations: long enough to rise above a solver's noise, and of no period that g may have.
_SHORTEST_STEP, _LONGEST_STEP = 1.0, 2.0
# An estimate from a few points may be this many times too small.
_MARGIN = 2.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Screening(Record):
    """The inputs by their effect on g. Each dict is by name, with the most important first."""

    #: Shares of the summed mean square effects. For a linear g they are the shares of its variance.
    importance: dict[str, float]
    #: The mean change of g for one standard deviation in normal space, and that change's spread.
    effects: dict[str, float]
    spreads: dict[str, float]
    #: The inputs that together stay under the threshold, and may be held at their medians.
    can_be_fixed: tuple[str, ...]
    calls: int
    warnings: tuple[str, ...] = ()

    def _blocks(self) -> list[Block]:
        rows = [
            (name, round(share, 4), self.effects[name], self.spreads[name], name in self.can_be_fixed)
            for name, share in self.importance.items()
        ]
        header = ("input", "importance", "mean effect", "spread", "can be fixed")
        note = (
            "A spread near the mean effect or above it shows curvature or interaction. The runs lie where "
            "the inputs usually do: an input that acts only near failure may be missed."
        )
        title = f"Screening, from {self.calls:,} calls"
        return [Table(title, header, rows), Note(note), *warning_notes(self.warnings)]


def screen(
    g: LimitStateLike,
    variables: Mapping[str, Any],
    *,
    threshold: float = 0.02,
    budget: int | None = None,
    rng: Seed = None,
) -> Screening:
    """Rank the inputs of a costly model, and say which can be fixed.

    Parameters
    ----------
    g : str, callable, Model or LimitState
        The response to screen, given as to a solver.
    variables : Variables
    threshold : float
        The share of the variance of g that the fixed inputs may hold together.
    budget : int, optional
        The most calls; at least 2 (k + 1) for k inputs. Without it, 3 to 8 times (k + 1) and a few more.
    rng : int or Generator, optional

    Returns
    -------
    Screening
        With `importance`, `effects`, `spreads`, `can_be_fixed`, `calls` and `warnings`.

    References
    ----------
    Morris (1991), Factorial sampling plans for preliminary computational experiments; in the radial form of
    Campolongo, Saltelli and Cariboni (2011), From screening to quantitative sensitivity analysis.

    Examples
    --------
    >>> import rsm
    >>> x = {name: rsm.Normal(mean=0, std=1) for name in "abc"}
    >>> found = rsm.screen("a + 3*b + 0.01*c", x, rng=0)
    >>> list(found.importance), round(found.importance["b"], 3), found.can_be_fixed
    (['b', 'a', 'c'], 0.9, ('c',))
    """
    threshold, joint, random = (
        require_fraction("threshold", threshold),
        as_variables(variables),
        generator(rng),
    )
    # Without their dependence, so that a step moves one input only.
    problem = Problem(g, Variables(dict(joint)))
    names, size = problem.variables.names, problem.dimension
    limit = math.inf if budget is None else require_count("budget", budget)
    if limit < (least := _FEWEST_POINTS * (size + 1)):
        raise InputError(f"Screening {size:,} inputs needs a budget of at least {least:,}, not {budget}.")
    used = joint._subset(names)
    dependent = bool(used.correlation or used.copula)
    unit = np.clip(space_filling.sobol(_POINTS, size, random), 1e-3, 1 - 1e-3)
    starts = problem.variables.to_normal(used.from_normal(ndtri(unit)))
    steps = np.where(starts > 0, -1, 1) * random.uniform(_SHORTEST_STEP, _LONGEST_STEP, starts.shape)
    effects = _Effects(problem, threshold, dependent)
    with problem.session():
        full = int(min(_FULL_POINTS, limit / (size + 1)))
        effects.step_each(starts[:full], steps[:full], np.ones(size, dtype=bool))
        for start, step in zip(starts[full:], steps[full:], strict=True):
            if not effects.add(start, step, limit):
                break
    return _result(effects)


class _Effects:
    """`slopes` has a row for each point, with NaN where an input was not stepped or g gave no number."""

    def __init__(self, problem: Problem, threshold: float, dependent: bool) -> None:
        self.problem, self._threshold, self.dependent = problem, threshold, dependent
        self.slopes = np.empty((0, problem.dimension))
        #: Inputs that may not be fixed whatever their slopes, as when a step made the run fail.
        self.suspect = np.zeros(problem.dimension, dtype=bool)
        self.failures = 0

    @property
    def squares(self) -> Array:
        return self.mean(self.slopes**2)

    def mean(self, values: Array) -> Array:
        return np.asarray(np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1))

    def idle(self) -> Mask:
        squares = np.where(self.suspect | np.isnan(self.slopes).all(axis=0), np.inf, self.squares)
        order, idle = np.argsort(squares, kind="stable"), np.zeros(len(squares), dtype=bool)
        # Effects of dependent inputs may add up in full.
        held = np.cumsum(np.sqrt(squares[order])) ** 2 if self.dependent else np.cumsum(squares[order])
        idle[order] = _MARGIN * held < self._threshold * self.squares.sum()
        return idle

    def step_each(self, starts: Array, steps: Array, chosen: Mask, known: Array | None = None) -> Array:
        """Adds a row for each start, in one batch of runs, and gives g at the starts."""
        moved = starts[:, None] + steps[:, None] * np.eye(len(chosen))[chosen]
        values = self._run(np.vstack([*moved, *([starts] if known is None else [])]))
        after = values[: moved.shape[0] * moved.shape[1]].reshape(moved.shape[:2])
        before = values[after.size :] if known is None else known
        rows = np.full(starts.shape, np.nan)
        rows[:, chosen] = (after - before[:, None]) / steps[:, chosen]
        self.suspect[chosen] |= (np.isnan(after) != np.isnan(before)[:, None]).any(axis=0)
        self.slopes = np.vstack([self.slopes, rows])
        return before

    def add(self, start: Array, step: Array, limit: float) -> bool:
        """One more point, if the budget allows. Idle inputs that move g together are stepped singly."""
        idle = self.idle()
        if self.problem.calls + (~idle).sum() + 1 + idle.any() > limit:
            return False
        before = self.step_each(start[None], step[None], ~idle)
        if idle.any() and np.isfinite(before).all():
            change = (self._run((start + step * idle)[None]) - before).item()
            if not change**2 <= self._threshold * self.squares.sum() * np.mean(step[idle] ** 2):
                if self.problem.calls + idle.sum() > limit:
                    self.suspect |= idle
                    return False
                self.step_each(start[None], step[None], idle, before)
        return True

    def _run(self, points: Array) -> Array:
        values = self.problem(points)
        self.failures += int((~np.isfinite(values)).sum())
        return np.where(np.isfinite(values), values, np.nan)


def _result(effects: _Effects) -> Screening:
    problem, squares = effects.problem, effects.squares
    if not squares.sum() > 0:
        cause = "gave no number at too many points" if effects.failures else "did not change with any input"
        raise AnalysisError(f"g {cause}, so the inputs cannot be ranked.")
    means = effects.mean(effects.slopes)
    spreads = np.sqrt(np.maximum(squares - means**2, 0.0) * (squares - means**2 > 1e-12 * squares))
    shares, needed = (
        problem.by_name(squares / squares.sum()),
        problem.by_name(np.where(effects.idle(), 0.0, 1.0)),
    )
    order = sorted(shares, key=lambda name: -shares[name])

    def ordered(values: Mapping[str, float]) -> dict[str, float]:
        return {name: values[name] for name in order}

    warnings = []
    if effects.failures:
        warnings.append(
            f"g gave no number in {effects.failures:,} of {problem.calls:,} calls. Those steps count for "
            "nothing in the ranking, and an input whose step decided it is not among those to fix."
        )
    if effects.dependent:
        warnings.append("The inputs are dependent. Each is ranked by its own effect, with the others held.")
    return Screening(
        importance=ordered(shares),
        effects=ordered(problem.by_name(means)),
        spreads=ordered(problem.by_name(spreads)),
        can_be_fixed=tuple(name for name in order if not needed[name]),
        calls=problem.calls,
        warnings=tuple(warnings),
    )
