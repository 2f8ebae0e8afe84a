"""When a sampler stops, and how it words its answer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import betaincinv, stdtrit

from reliability.arrays import Array
from reliability.errors import InputError, require_count, require_fraction
from reliability.limit_states.problem import Problem
from reliability.result import Samples, SamplingResult, Step, beta_of

DEFAULT_COV = 0.05
LEAST_BUDGET = 10
_LEAST_COV = 1e-6
_KEPT_SAMPLES = 1000
_KEPT_STEPS = 200
# Default budgets. A cheap g gets enough for plain sampling of a pf of 5% at any target, within these ends.
_BUDGET_COSTLY, _LEAST_DEFAULT, _MOST_DEFAULT = 20_000, 1e7, 1e9
# The ends of a 95% interval.
_LOWER, _UPPER = 0.025, 0.975
_MOST_EXPONENT = 700.0


@dataclass(frozen=True)
class Goal:
    """Stop at this coefficient of variation, or when the problem has had `budget` calls in all."""

    cov: float
    budget: int

    @classmethod
    def checked(cls, problem: Problem, target_cov: float, budget: int | None) -> Goal:
        cov = require_fraction("target_cov", target_cov)
        if cov < _LEAST_COV:
            raise InputError(f"target_cov must be at least {_LEAST_COV:g}, not {cov:g}.")
        if budget is None:
            cheap = int(min(max(_LEAST_DEFAULT, 20 / cov**2), _MOST_DEFAULT))
            return cls(cov, _BUDGET_COSTLY if problem.costly else cheap)
        return cls(cov, require_count("budget", budget, LEAST_BUDGET))


@dataclass
class Progress:
    """A sampler's estimate so far, with what it keeps for plots."""

    steps: list[Step] = field(default_factory=list)
    reached: bool = False
    #: The number of equally weighted failures that would be as informative.
    effective: float = 0.0
    #: The first points drawn, with their g.
    u: Array | None = None
    g: Array | None = None
    #: The failing point nearest the origin.
    nearest: Array | None = None
    #: The first few thousand failing points and their weights, in batches, from a sampler that keeps them.
    weighted: list[tuple[Array, Array]] = field(default_factory=list)

    @property
    def latest(self) -> Step:
        return self.steps[-1]

    def add(self, step: Step) -> None:
        if len(self.steps) >= _KEPT_STEPS:
            del self.steps[_KEPT_STEPS // 2 :: 2]
        self.steps.append(step)

    def keep(self, u: Array, g: Array) -> None:
        if self.u is None or self.g is None:
            self.u, self.g = u[:_KEPT_SAMPLES].copy(), g[:_KEPT_SAMPLES].copy()
        elif (room := _KEPT_SAMPLES - len(self.g)) > 0:
            self.u, self.g = np.vstack([self.u, u[:room]]), np.concatenate([self.g, g[:room]])

    def weighted_failures(self) -> tuple[Array, Array]:
        """Failing points and their weights; where none were kept apart, those of the first points drawn."""
        if self.weighted:
            return np.vstack([u for u, _ in self.weighted]), np.concatenate([w for _, w in self.weighted])
        u = np.empty((0, 0)) if self.u is None or self.g is None else self.u[self.g <= 0]
        return u, np.ones(len(u))

    def keep_nearest(self, failures: Array) -> None:
        if len(failures):
            known = failures if self.nearest is None else np.vstack([self.nearest, failures])
            self.nearest = known[np.einsum("ij,ij->i", known, known).argmin()].copy()


def weighted_step(calls: int, pf: float, cov: float, freedom: float) -> Step:
    """An interval symmetric in log pf, since weighted estimates are skewed upwards."""
    if pf <= 0:
        return Step(calls, 0.0, math.inf, (0.0, 1.0))
    spread = math.exp(min(stdtrit(max(freedom, 1.0), _UPPER) * cov, _MOST_EXPONENT))
    return Step(calls, min(pf, 1.0), cov, (min(pf, 1.0) / spread, min(pf * spread, 1.0)))


def counted_step(calls: int, failures: int, size: int) -> Step:
    """Plain Monte Carlo, with Clopper and Pearson's exact interval."""
    pf = failures / size
    lower = betaincinv(failures, size - failures + 1, _LOWER) if failures else 0.0
    upper = betaincinv(failures + 1, size - failures, _UPPER) if failures < size else 1.0
    return Step(
        calls, pf, math.sqrt((1 - pf) / failures) if failures else math.inf, (float(lower), float(upper))
    )


def conclude(
    method: str,
    problem: Problem,
    progress: Progress,
    goal: Goal,
    *,
    warnings: Sequence[str] = (),
    notes: Sequence[str] = (),
    design_points: Sequence[Array] = (),
) -> SamplingResult:
    """The result. `warnings` are reasons why the interval may be wrong; any of them denies convergence."""
    step = progress.latest
    samples = None
    if progress.u is not None and progress.g is not None:
        samples = Samples(problem.variables._random_columns(progress.u), progress.g)
    result = SamplingResult(
        method=method,
        pf=step.pf,
        beta=beta_of(step.pf),
        cov=step.cov,
        interval=step.interval,
        converged=progress.reached and not warnings,
        history=tuple(progress.steps),
        samples=samples,
        warnings=(*warnings, *_shortfall(progress, goal), *problem.undefined_warnings()),
        notes=tuple(notes),
    )
    fallback = [] if progress.nearest is None or step.pf > 0.5 else [progress.nearest]
    return problem.finish(result, design_points or fallback)


def _shortfall(progress: Progress, goal: Goal) -> list[str]:
    step = progress.latest
    if step.pf == 0:
        bound = (
            f"pf is below {step.interval[1]:.3g} with 95% confidence"
            if step.interval[1] < 1
            else "pf is unknown"
        )
        return [
            f"No failure was found among the samples, so {bound}; zero is not an estimate of it. Failure "
            "may be impossible within the variables' bounds, or too rare for this method and budget."
        ]
    if progress.reached:
        return []
    trust = (
        " So few samples carry the estimate that its interval is unsure too."
        if progress.effective < 30
        else ""
    )
    aim = (
        f"before the c.o.v. could be trusted to be {goal.cov:.3g} or less"
        if goal.cov
        else "with few failures"
    )
    return [
        f"The budget of {goal.budget:,} calls ran out {aim}; it stands at {step.cov:.3g}.{trust} "
        "Allow more calls, or try another method."
    ]
