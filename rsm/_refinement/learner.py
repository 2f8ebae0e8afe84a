"""One turn of the loop: learn from the runs so far, and say which to make next."""

from __future__ import annotations

import numpy as np

from reliability.arrays import Array
from reliability.errors import AnalysisError
from rsm._refinement import checks, choice
from rsm._refinement.belief import Belief, Breakdown
from rsm._refinement.population import Population, populate
from rsm._refinement.task import RunSet, Task
from rsm._surfaces.refined.expansion import squared_distances

DEFAULT_TARGET_COV = 0.025
FEWEST_RUNS = 3
_SIZE, _CONFIRMING_SIZE = 1500, 8000
# Below this bound on pf, with no failure in sight, further runs would only lower the bound.
_NEGLIGIBLE = 1e-16


class Learner:
    """The belief and the population that `runs` give. `previous` makes both quicker to find."""

    def __init__(
        self,
        task: Task,
        runs: RunSet,
        target_cov: float,
        rng: np.random.Generator,
        previous: Learner | None = None,
    ) -> None:
        if (sound := int((~runs.failed).sum())) < FEWEST_RUNS:
            raise AnalysisError(
                f"Only {sound} of {len(runs)} runs gave a response, which is too few to learn from. "
                "Check that the model runs near the variables' means."
            )
        self.task, self.runs, self.target_cov, self._rng = task, runs, target_cov, rng
        self.belief: Belief = Belief(task, runs, previous.belief if previous else None)
        self.population: Population = populate(
            self.belief, _SIZE, rng, previous.population if previous else None
        )
        if not task.is_remote(self.belief.breakdowns, self.population.pf).all():
            self.belief.breakdown = Breakdown(task, runs)
            self.population = populate(self.belief, _SIZE, rng, previous.population if previous else None)
        self._confirmed = False
        # A small population may make the band look narrow by luck.
        if self.is_narrow:
            self.confirm()

    def confirm(self) -> None:
        if not self._confirmed:
            self.population = populate(self.belief, _CONFIRMING_SIZE, self._rng, self.population)
            self._confirmed = True

    @property
    def is_narrow(self) -> bool:
        pf = self.population.pf
        low, high = self.population.band(pf)
        return high < _NEGLIGIBLE or (pf > 0 and high - low <= 2 * 1.96 * self.target_cov * pf)

    def band(self, pf: float) -> tuple[float, float]:
        """Too few runs leave the surface too sure of itself, so until it is narrow the band counts twice."""
        low, high = self.population.band(pf)
        if self.is_narrow or not pf:
            return low, high
        return low * (low / pf), min(high * (high / pf), 1.0)

    def propose(self, count: int, pending: Array, together: int = 0) -> tuple[Array, str]:
        """At most `count` physical points, and their stage. There are none when nothing is left to learn.

        Checks do not depend on one another, so up to `together` of them come at once.
        """
        taken = np.vstack([self.runs.points, pending])
        if not self.is_narrow:
            return choice.most_useful(self.belief, self.population, pending, count, self._rng), "learning"
        belief, population = self.belief, self.population
        following_up = [checks.towards_medians(belief, taken), checks.leads(belief, population, taken).wanted]
        points = self._new(np.vstack(following_up), taken, 0.03)
        if not len(points):
            looking = [
                checks.witnesses(self.task, population, taken),
                checks.probes(belief, population.pf, taken),
            ]
            points = self._new(np.vstack(looking), taken, 0.2)
        return points[: max(count, together)], "checking"

    def _new(self, points: Array, taken: Array, gap: float) -> Array:
        """A discrete variable cannot go where a check wants it, and the check would ask for ever."""
        gaps = squared_distances(self.task.input_normals(points), self.task.input_normals(taken)).min(axis=1)
        return np.asarray(points[gaps > gap**2])
