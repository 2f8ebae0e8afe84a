"""Markov chains that descend through ever rarer levels of g (Au and Beck, 2001).

The moves are conditional sampling with an adapted step (Papaioannou, Betz, Zwirglmaier and Straub, 2015).
"""

from __future__ import annotations

import math

import numpy as np

from reliability.arrays import Array
from reliability.limit_states.problem import Problem
from reliability.result import Step
from reliability.sampling.goal import Goal, Progress, counted_step, weighted_step

_LONG_CHAINS = 32
_LONG_CHAIN_LENGTH = 60
RAREST_LEVEL = 1e-40
_MOST_VALUES = 4_000_000
_FEWEST_FAMILIES = 30
_RUNS_WITHOUT_FAILURE = 6
#: For a run that only explores: each level's share of the last, and the rarest level.
EXPLORING_SHARE, EXPLORING_FLOOR = 1 / 8, 1e-16
# The paper's acceptance rate and first step. At a step of 1 a chain would forget where it is.
_ACCEPTANCE, _FIRST_STEP, _LONGEST_STEP = 0.44, 0.6, 0.95
# A level that holds more of the sample than this lies on a plateau of g.
_PLATEAU = 0.6
# A run's cost is known only roughly, so it is planned for this share of the calls left.
_PLANNED_SHARE = 0.85
# The next run aims a little past the goal, and is at most this many times all earlier ones.
_OVERSHOOT, _MOST_GROWTH = 1.1, 3.0


class SubsetRun:
    """`u` and `g` are a sample of the present level, whose probability is `probability`."""

    def __init__(self, problem: Problem, u: Array, g: Array, share: float) -> None:
        self.problem, self.u, self.g, self.share = problem, u, g, share
        self.size, self.probability, self.levels = len(g), 1.0, 1
        self._ancestors = np.arange(len(g))
        self._step = _FIRST_STEP

    def run(self, rng: np.random.Generator, floor: float) -> None:
        """Descend until enough points fail, g stops falling, or the level is rarer than `floor`."""
        while self.probability > floor and (threshold := self.next_threshold()) is not None:
            self.descend(threshold, rng)

    @property
    def failures(self) -> Array:
        return np.asarray(self.u[self.g <= 0])

    @property
    def pf(self) -> float:
        return self.probability * float(np.mean(self.g <= 0))

    @property
    def families(self) -> float:
        """The effective number of first-level samples from which the failing points descend."""
        counts = np.bincount(self._ancestors[self.g <= 0]).astype(float)
        return float(counts.sum() ** 2 / (counts @ counts)) if counts.any() else 0.0

    @property
    def independent(self) -> float:
        """Roughly, how many independent points the failing ones are worth: chains forget slowly."""
        return min(2 * self.families + 1, float(np.sum(self.g <= 0)))

    @property
    def relative_variance(self) -> float:
        """Of `pf`. Families are independent, so this holds all correlation within and between levels.

        Chan and Lai (2013), "A general theory of particle filters in hidden Markov models".
        """
        return max(1 / self.families - 1 / self.size, self.size**-2) if self.families else math.inf

    def next_threshold(self, limit: float = 0.0) -> float | None:
        """None once a level's share of the points lies at or below `limit`, or g stops falling."""
        ordered = np.sort(self.g)
        threshold = ordered[max(round(self.share * len(ordered)), 1) - 1]
        if threshold <= limit:
            return None
        if np.mean(ordered <= threshold) > _PLATEAU:
            # On a plateau of g, the next level is whatever lies below it.
            lower = ordered[ordered < threshold]
            return float(lower[-1]) if len(lower) and lower[-1] > limit else None
        return float(threshold)

    def long_chains(self, rng: np.random.Generator) -> tuple[Array, float]:
        """Many more failing points, from long chains, and how many independent ones they are worth."""
        seeds = rng.choice(np.flatnonzero(self.g <= 0), _LONG_CHAINS)
        u, _ = self._chains(self.u[seeds], self.g[seeds], 0.0, _LONG_CHAIN_LENGTH, rng)
        return u[len(u) // 3 :], 2.0 * _LONG_CHAINS

    def descend(self, threshold: float, rng: np.random.Generator) -> None:
        seeds = self.g <= threshold
        length = max(round(self.size / seeds.sum()), 2)
        self.u, self.g = self._chains(self.u[seeds], self.g[seeds], threshold, length, rng)
        self.probability *= float(seeds.mean())
        self.levels += 1
        self._ancestors = np.tile(self._ancestors[seeds], length)

    def _chains(
        self, u: Array, g: Array, threshold: float, length: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        states, values = [u], [g]
        for move in range(1, length):
            noise = rng.standard_normal(states[0].shape)
            trial = math.sqrt(1 - self._step**2) * states[-1] + self._step * noise
            g = self.problem(trial)
            accepted = g <= threshold
            states.append(np.where(accepted[:, None], trial, states[-1]))
            values.append(np.where(accepted, g, values[-1]))
            self._step = min(
                self._step * math.exp((accepted.mean() - _ACCEPTANCE) / math.sqrt(move)), _LONGEST_STEP
            )
        return np.vstack(states), np.concatenate(values)


def pooled_subset_runs(
    problem: Problem, goal: Goal, rng: np.random.Generator, size: int, share: float
) -> tuple[Progress, SubsetRun]:
    """The estimate, and the run with the most failing families. The first has `size` points a level."""
    progress = Progress()
    runs: list[tuple[int, float, float, float]] = []
    size = max(min(size, (goal.budget - problem.calls) // 6), 1)
    best: SubsetRun | None = None
    while True:
        start = problem.calls
        u = rng.standard_normal((size, problem.dimension))
        subset, finished = SubsetRun(problem, u, problem(u), share), False
        with problem.allowance(goal.budget - problem.calls):
            subset.run(rng, RAREST_LEVEL)
            finished = True
        best = subset if best is None or subset.families > best.families else best
        if finished or not runs:
            runs.append((size, subset.pf, subset.relative_variance, subset.families))
            progress.add(_pool(problem.calls, runs, subset))
            problem.report(progress.latest.pf)
            progress.keep(subset.u, subset.g)
            progress.keep_nearest(subset.failures)
        progress.effective = sum(run[3] for run in runs)
        lacking = max((progress.latest.cov / goal.cov) ** 2, _FEWEST_FAMILIES / max(progress.effective, 1))
        progress.reached = lacking <= 1
        done, cost = sum(run[0] for run in runs), (problem.calls - start) / size
        room = int((goal.budget - problem.calls) / cost * _PLANNED_SHARE)
        hopeless = not progress.effective and (len(runs) >= _RUNS_WITHOUT_FAILURE or subset.levels > 8)
        # Small runs are biased, so the budget's last scraps are left unused.
        if progress.reached or hopeless or not finished or room < runs[0][0]:
            return progress, best
        wanted = min(
            done * min(_OVERSHOOT * lacking - 1, _MOST_GROWTH), _MOST_VALUES / problem.dimension, room
        )
        size = max(int(wanted), runs[0][0])


def _pool(calls: int, runs: list[tuple[int, float, float, float]], latest: SubsetRun) -> Step:
    sizes, estimates, variances, families = np.array(runs).T
    parts = sizes * estimates / sizes.sum()
    if not parts.any():
        # All that is known is that failure is rarer than the last level, whose own probability is unsure.
        first_level = counted_step(calls, 0, int(sizes.sum())).interval[1]
        return Step(calls, 0.0, math.inf, (0.0, min(first_level, 10 * math.sqrt(latest.probability))))
    shares = parts[parts > 0] / parts.sum()
    cov = math.sqrt(shares**2 @ variances[parts > 0])
    return weighted_step(calls, float(parts.sum()), cov, min(families.sum(), max(1 / cov**2, 1.0)))
