"""Series and parallel systems: the probability, each mode's share of it, and Ditlevsen's (1979) bounds."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from reliability.arrays import Array, Seed, generator
from reliability.display import Block, Table
from reliability.errors import InputError
from reliability.limit_states.limit_state import LimitStateLike, System
from reliability.limit_states.problem import Problem
from reliability.result import SamplingResult, format_interval
from reliability.sampling.goal import Goal, Progress, conclude
from reliability.search.hlrf import MostProbablePoint
from reliability.search.multinormal import both_beyond, ditlevsen_bounds
from reliability.search.multistart import find_design_points
from reliability.solvers.estimate import choose_and_sample

_POINTS_FOR_SHARES = 2000
# pf may pass the first-order bounds by this share without remark.
_BOUNDS_SLACK = 0.05
# Modes at right angles may show a correlation this far below zero.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Mode:
    """`beta` and `pf` are the mode's own, to first order; NaN if it has no design point."""

    beta: float
    pf: float
    #: In series, its part of the system's failures, with those of several modes split equally. In parallel,
    #: the part of them in which it is the nearest to surviving. Sampled, and good to a few hundredths.
    share: float


@dataclass(frozen=True, kw_only=True, repr=False)
class SystemResult(SamplingResult):
    """`pf` is sampled as by `estimate`. `bounds` are first-order, and None if a mode has no design point."""

    modes: dict[str, Mode]
    bounds: tuple[float, float] | None

    def _headline(self) -> list[tuple[str, object]]:
        bounds = [("first-order bounds", format_interval(self.bounds))] if self.bounds else []
        return [*super()._headline(), *bounds]

    def _details(self) -> list[Block]:
        rows = [(name, mode.beta, mode.pf, round(mode.share, 2)) for name, mode in self.modes.items()]
        return [Table("Modes", ("mode", "first-order beta", "first-order pf", "share"), rows)]


def system_reliability(
    g: LimitStateLike,
    variables: Mapping[str, Any],
    *,
    target_cov: float = 0.05,
    budget: int | None = None,
    rng: Seed = None,
) -> SystemResult:
    """A system's failure probability, taken apart by mode.

    Parameters
    ----------
    g : system
        From `series` or `parallel`. Any other solver gives its pf alone.
    variables : Variables or dict
        Distributions and constants by name.
    target_cov : float
        The coefficient of variation of pf at which to stop.
    budget : int, optional
        The most calls of g, in all stages: by default 20,000 on a Model, and otherwise ten million or more.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result.

    Returns
    -------
    SystemResult
        The fields of `SamplingResult`, first-order `bounds`, and `modes`, each with `beta`, `pf` and
        `share`.

    References
    ----------
    Ditlevsen (1979), "Narrow reliability bounds for structural systems".

    Examples
    --------
    >>> import rsm
    >>> x = {"a": rsm.Normal(mean=0, std=1), "b": rsm.Normal(mean=0, std=1)}
    >>> result = rsm.system_reliability(rsm.series({"sway": "2 - a", "shear": "3 - b"}), x, rng=0)
    >>> round(result.bounds[1], 5), round(result.modes["shear"].beta, 3)
    (0.02407, 3.0)
    """
    if not isinstance(g, System):
        raise InputError(
            "system_reliability needs named modes: rsm.series({...}) or rsm.parallel({...}), or in a study "
            "a [limit_state] table."
        )
    problem = Problem(g, variables)
    goal, stream = Goal.checked(problem, target_cov, budget), generator(rng)
    with problem.session():
        each = goal.budget // (5 * len(g.modes))
        points = [
            next(iter(find_design_points(mode, "none", calls=each).points), None)
            for mode in problem.modes().values()
        ]
        reserve = min(_POINTS_FOR_SHARES, goal.budget // 10)
        choice = choose_and_sample(problem, Goal(goal.cov, goal.budget - reserve), stream)
        shares = _shares(problem, choice.progress, points, g.kind, reserve)
        bounds = _bounds(points, g.kind)
        low, high = choice.progress.latest.interval
        notes = choice.notes
        if bounds and (high < (1 - _BOUNDS_SLACK) * bounds[0] or low > (1 + _BOUNDS_SLACK) * bounds[1]):
            notes = [
                *notes,
                "pf lies outside the bounds, which take each mode for a plane.",
            ]
        result = conclude(
            "system_reliability",
            problem,
            choice.progress,
            goal,
            warnings=choice.warnings,
            notes=notes,
            design_points=choice.design_points,
        )
    betas = [math.nan if point is None else point.beta for point in points]
    modes = {n: Mode(b, float(ndtr(-b)), float(s)) for n, b, s in zip(g.modes, betas, shares, strict=True)}
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return SystemResult(modes=modes, bounds=bounds, **fields)


def _shares(
    problem: Problem, progress: Progress, points: list[MostProbablePoint | None], kind: str, most: int
) -> Array:
    u, weights = (values[:most] for values in progress.weighted_failures())
    if not len(u):
        return np.full(len(points), math.nan)
    margins = problem.mode_margins(u)
    if kind == "parallel":
        # In standard deviations, so that the modes' units play no part.
        depths = margins / [point.slope if point else 1.0 for point in points]
        blamed = depths == depths.max(axis=1, keepdims=True)
    else:
        blamed = margins <= 0
    return np.asarray(weights @ (blamed / np.maximum(blamed.sum(axis=1, keepdims=True), 1)) / weights.sum())


def _bounds(given: list[MostProbablePoint | None], kind: str) -> tuple[float, float] | None:
    points = [point for point in given if point is not None]
    if len(points) < len(given):
        return None
    single = ndtr(-np.array([point.beta for point in points]))
    joint = np.array(
        [[both_beyond(a.beta, b.beta, float(a.alpha @ b.alpha)) for a in points] for b in points]
    )
    if kind == "series":
        return ditlevsen_bounds(single, joint)
    upper = float(joint.min())
    # Positive correlation only makes it likelier that all fail together (Slepian, 1962).
    allied = all(a.alpha @ b.alpha > -_ROUNDING for a in points for b in points)
    lower = upper if len(points) < 3 else single.prod() if allied else max(1 - (1 - single).sum(), 0.0)
    return min(float(lower), upper), upper
