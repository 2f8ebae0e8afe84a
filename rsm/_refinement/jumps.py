"""Runs whose response jumped as the structure failed, as at snap-through or where a script returns -1.

No smooth surface passes through such values, and all that they say of pf is that the run failed.
"""

from __future__ import annotations

import numpy as np

from reliability.arrays import Array, Mask
from rsm._refinement.task import RunSet, Task
from rsm._surfaces.kriging.observations import rounding_steps
from rsm._surfaces.refined.expansion import squared_distances

# g jumps if it loses this share of its value at the medians within so many standard deviations,
_DROP, _WITHIN = 0.5, 0.45
# or if each side has so many runs, and yet their values stay this share of it apart.
_ENOUGH_RUNS, _GAP = 8, 0.3
# Where failure is likely that value is small, so take at least what g changes over this distance from there.
_LEAST_BETA = 2.0


def beyond_a_jump(task: Task, runs: RunSet) -> Mask:
    margins, seen = task.margins(runs), ~runs.failed & ~runs.sides.any(axis=1)
    fails, safe = seen & (margins <= 0), seen & (margins > 0)
    if not fails.any() or not safe.any():
        return fails & False
    constant = _at_a_constant(runs, seen, fails)
    fails &= ~constant
    # With further variables in g, a run that fails at their likeliest values need not fail at others.
    if task.dimension > len(task.inputs):
        return constant
    jumps = fails.any() and _jumps(task.input_normals(runs.points), margins, fails, safe)
    return constant | fails if jumps else constant


def _jumps(normals: Array, margins: Array, fails: Mask, safe: Mask) -> bool:
    central = np.linalg.norm(normals, axis=1).argmin()
    if not safe[central]:
        return False
    distances = np.maximum(np.linalg.norm(normals - normals[central], axis=1), _WITHIN / 2)
    slopes = np.abs(np.maximum(margins, 0) - margins[central]) / distances
    scale = max(margins[central], _LEAST_BETA * slopes[fails | safe].max())
    ample = safe & (margins > _DROP * scale)
    gap = margins[safe].min() - margins[fails].max()
    return bool(
        squared_distances(normals[ample], normals[fails]).min(initial=np.inf) < _WITHIN**2
        or (min(fails.sum(), safe.sum()) >= _ENOUGH_RUNS and gap > _GAP * scale)
    )


def _at_a_constant(runs: RunSet, seen: Mask, fails: Mask) -> Mask:
    """Failing runs that share one value of a response, which no safe run has."""
    found, distinct = np.zeros((2, len(runs)), dtype=bool)
    distinct[np.unique(runs.points, axis=0, return_index=True)[1]] = True
    for values in runs.values.T:
        levels, counts = np.unique(values[seen & distinct], return_counts=True)
        # Rounded values tie by chance.
        fewest = max(3, len(runs) // 4) if rounding_steps(levels).any() else 2
        for level in levels[counts >= fewest]:
            if fails[rows := seen & (values == level)].all():
                found |= rows
    return found
