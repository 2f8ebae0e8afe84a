"""Independent runs of subset simulation, pooled until their mean is precise enough."""

from __future__ import annotations

import math

import numpy as np

from reliability.limit_states.problem import Problem
from reliability.result import Step
from reliability.sampling.chains import Descent
from reliability.sampling.goal import Goal, Progress, counted_step, weighted_step

RAREST_LEVEL = 1e-40
_MOST_VALUES = 4_000_000
_FEWEST_FAMILIES = 30
_RUNS_WITHOUT_FAILURE = 6


def pooled_descents(
    problem: Problem, goal: Goal, rng: np.random.Generator, size: int, share: float
) -> tuple[Progress, Descent]:
    """The estimate, and the run with the most failing families. The first has `size` points a level."""
    progress = Progress()
    runs: list[tuple[int, float, float, float]] = []
    size = max(min(size, (goal.budget - problem.calls) // 6), 1)
    best: Descent | None = None
    while True:
        start = problem.calls
        u = rng.standard_normal((size, problem.dimension))
        descent, finished = Descent(problem, u, problem(u), share), False
        with problem.allowance(goal.budget - problem.calls):
            descent.run(rng, RAREST_LEVEL)
            finished = True
        best = descent if best is None or descent.families > best.families else best
        if finished or not runs:
            runs.append((size, descent.pf, descent.relative_variance, descent.families))
            progress.add(_pool(problem.calls, runs, descent))
            problem.report(progress.latest.pf)
            progress.keep(descent.u, descent.g)
            progress.keep_nearest(descent.failures)
        progress.effective = sum(run[3] for run in runs)
        lacking = max((progress.latest.cov / goal.cov) ** 2, _FEWEST_FAMILIES / max(progress.effective, 1))
        progress.reached = lacking <= 1
        done, cost = sum(run[0] for run in runs), (problem.calls - start) / size
        room = int((goal.budget - problem.calls) / cost * 0.85)
        hopeless = not progress.effective and (len(runs) >= _RUNS_WITHOUT_FAILURE or descent.levels > 8)
        # Small runs are biased, so the budget's last scraps are left unused.
        if progress.reached or hopeless or not finished or room < runs[0][0]:
            return progress, best
        wanted = min(done * min(1.1 * lacking - 1, 3.0), _MOST_VALUES / problem.dimension, room)
        size = max(int(wanted), runs[0][0])


def _pool(calls: int, runs: list[tuple[int, float, float, float]], latest: Descent) -> Step:
    sizes, estimates, variances, families = np.array(runs).T
    parts = sizes * estimates / sizes.sum()
    if not parts.any():
        # All that is known is that failure is rarer than the last level, whose own probability is unsure.
        first_level = counted_step(calls, 0, int(sizes.sum())).interval[1]
        return Step(calls, 0.0, math.inf, (0.0, min(first_level, 10 * math.sqrt(latest.probability))))
    shares = parts[parts > 0] / parts.sum()
    cov = math.sqrt(shares**2 @ variances[parts > 0])
    return weighted_step(calls, float(parts.sum()), cov, min(families.sum(), max(1 / cov**2, 1.0)))
