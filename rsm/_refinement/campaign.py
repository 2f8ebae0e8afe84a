"""The runs of one refinement: those it starts from, those it makes, and the budget that is left.

A journal serves in two ways. What it held before this analysis first began is data to start from. What came
later is this analysis's own path, if it was cut short or is being repeated: the same seed asks for the same
points again, and the journal answers them.
"""

from __future__ import annotations

import numpy as np

from reliability.arrays import Array, Mask
from rsm._refinement.task import MAX_TABLE, RunSet, Task


class Campaign:
    """`markers` are physical points, peculiar to the seed, of which the analysis first runs some."""

    def __init__(self, task: Task, table: RunSet, journal: RunSet, markers: Array, budget: int) -> None:
        self.task, self.runs, self.left = task, table, budget
        own = np.flatnonzero(_among(journal.points, markers))
        start = int(own[0]) if len(own) else len(journal)
        self._later = journal[start:]
        self._adopt(journal[:start])

    def run(self, points: Array, stage: str, pf: float = 0.0) -> None:
        """Add runs at these points, as far as the budget goes; or else runs that the journal has to spare."""
        points = points[: self.left]
        if not _among(points, self._later.points).all():
            before, spare = len(self.runs), self._later[~_among(self._later.points, points)]
            self._later = self.task.no_runs()
            self._adopt(spare)
            if len(self.runs) > before:
                return
        self.runs += self.task.run(points, stage, pf)
        self.left -= len(points)

    def run_apart(self, points: Array, pf: float) -> RunSet:
        """Runs outside the budget, which are not learnt from unless they are added to `runs`."""
        self._later = self._later[~_among(self._later.points, points)]
        return self.task.run(points, "verifying", pf)

    def _adopt(self, runs: RunSet) -> None:
        # Whether a failed run counts as failure is for the model's present policy to say, not the journal.
        runs = runs[~runs.failed & ~_among(runs.points, self.runs.points)]
        self.runs += runs[-MAX_TABLE:]


def _among(points: Array, others: Array) -> Mask:
    known = set(map(tuple, others.tolist()))
    return np.array([tuple(point) in known for point in points.tolist()], dtype=bool)
