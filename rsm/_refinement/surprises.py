"""Following up runs that contradict the surrogate, until their region is counted or shown not to matter.

One far run bends a Kriging model only near itself, though the region that it met may reach much further in.
Everything here is read from the runs alone, so that it also serves a table that grows from day to day.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.linalg import norm

from reliability.arrays import Array, Mask
from reliability.result import beta_of
from rsm._refinement.population import REACH, Population
from rsm._refinement.training import Training
from rsm._surfaces.refined.expansion import squared_distances

# All in standard deviations. A value that a typed table has rounded, and a run that makes another needless.
_SAME, NEAR = 5e-3, 0.2
SLOPE_STEP = 0.25
# A region that begins this far past beta holds a few percent of pf at most.
_MATTERS_WITHIN = 1.0
# A run belongs to a design point's region if it has come this share of the way to the tangent plane.
_BEHIND = 0.8
# Finer groups of variables, or more runs to follow, would cost more than learning does.
_GROUPS, _MOST_FOLLOWED = (2, 4, 8), 2
# A failed run at this share of the remote radius is near enough to count.
_JUST_INSIDE = 0.9
# With two inputs, the probes lie about this far inside the remote radius.
_NEARLY = 0.7
# A near miss has under this share of the margin that the design points lead one to expect, and falls short
# of what the other runs predict by this share of the margin at the medians.
_NEAR_MISS, _SHORTFALL = 0.4, 0.3


class Surprises:
    """`taken` holds the physical points of the runs and of those that are pending.

    With `only_collapse`, failures that gave a response are not traced.
    """

    def __init__(
        self, training: Training, population: Population, taken: Array, *, only_collapse: bool = False
    ) -> None:
        self._training, self._centres, task = training, population.design_points, training.task
        runs = training.runs
        self._normals, self._taken = task.input_normals(runs.points), task.input_normals(taken)
        self._radii, self._margins = norm(self._normals, axis=1), task.margins(runs)
        self._beta = min(max(beta_of(min(population.pf, 0.5)), 0.0), REACH)
        self._remote = task.remote_radius(population.pf)
        self._close = (1 - _BEHIND) * self._margins[self._radii.argmin()]
        centres = self._centres
        #: How far each run has come towards each design point's tangent plane, which is at one.
        self._progress = task.lifted(runs.points) @ centres.T / np.maximum((centres**2).sum(axis=1), 1e-12)
        #: The physical points at which the model fails, near enough to count, where the surrogate does not.
        self.uncounted = taken[:0]
        wanted = self._trace_failures(only_collapse)
        if not len(wanted) and len(task.inputs) > 2 and len(centres):
            wanted = self._follow_near_misses()
        #: The physical points to run next.
        self.wanted: Array = task.inputs.from_normal(wanted)

    def _trace_failures(self, only_collapse: bool) -> Array:
        """From each remote failure that no design point accounts for, go towards the medians."""
        training, fails = self._training, self._margins <= 0
        # Variables outside the model can make any run fail or pass.
        if only_collapse or training.task.dimension > len(training.task.inputs):
            fails = training.failed
        behind, is_far = self._progress > _BEHIND, self._radii > self._remote - _NEARLY
        # The surrogate puts a design point before any failing run, so only a nearer run vouches for one.
        known = behind[:, (behind & (~is_far & (self._margins < self._close))[:, None]).any(axis=0)]
        accounted, far = known.any(axis=1), np.flatnonzero(fails & is_far & (self._beta > 0))
        traced, followed = np.zeros(len(fails), dtype=bool), 0
        for root in far[np.argsort(-self._radii[far], kind="stable")][:50]:
            parts = self._parts_of(self._normals[root])
            if traced[root] or (accounted[root] and parts.sum() < 2) or followed == _MOST_FOLLOWED:
                continue
            traced, followed = traced | parts, followed + 1
            # A part that fails in a way that the whole did not says nothing of the whole.
            other_way = (behind & ~behind[root]).any(axis=1)
            rows = np.flatnonzero(parts & fails & ~other_way)
            head = int(rows[self._radii[rows].argmin()])
            if len(trial := self._new(self._trials(head))[:1]):
                return trial
            if not behind[head].any() and self._radii[head] < self._beta + _MATTERS_WITHIN:
                self.uncounted = training.runs.points[[head]]
        return self._normals[:0]

    def _parts_of(self, point: Array) -> Mask:
        """The runs that are `point` with some variables at their medians, and the rest scaled alike."""
        kept = np.where(np.abs(self._normals) > _SAME, point, 0.0)
        scales = (self._normals * kept).sum(axis=1) / np.maximum((kept**2).sum(axis=1), 1e-12)
        alike = np.abs(self._normals - scales[:, None] * kept).max(axis=1) < 2 * _SAME
        return np.asarray(alike & (scales > 0) & (scales < 1 + _SAME))

    def _trials(self, head: int) -> Array:
        """Find the variables that cause the failure, as in delta debugging (Zeller and Hildebrandt, 2002),
        and then where it begins along the line to the medians, by bisection.
        """
        point, radius = self._normals[head], self._radii[head]
        extreme = np.flatnonzero(np.abs(point) > _SAME)
        scaled = (self._parts_of(2 * point) & (self._radii > radius + NEAR / 2) & self._on_line(point)).any()
        trials = [
            np.where(np.isin(np.arange(len(point)), group), 0.0, point)
            for count in (_GROUPS if len(extreme) > 1 and not scaled else ())
            for group in np.array_split(extreme, min(count, len(extreme)))
        ]
        if not self._training.surrogate.classifier:
            safe = self._radii[self._on_line(point) & (self._radii < radius) & (self._margins > 0)]
            inner, matters = safe.max(initial=0.0), self._beta + _MATTERS_WITHIN
            steps = [r for r in (_JUST_INSIDE * self._remote, matters) if inner + NEAR < r < radius - NEAR]
            if inner < matters - NEAR and radius - inner > 2 * NEAR:
                steps.append((max(inner, radius / 2) + radius) / 2)
            trials += [point * step / radius for step in steps]
        return np.reshape(trials, (-1, len(point)))

    def _on_line(self, point: Array) -> Mask:
        return np.asarray(norm(self._normals - np.outer(self._radii, point / norm(point)), axis=1) < NEAR / 4)

    def _follow_near_misses(self) -> Array:
        """Take the slope at a far run that nearly fails, and run just behind that tangent plane."""
        training, task, rows = self._training, self._training.task, self._training.rows
        origin = training.central_margin
        normals, beta = self._normals[rows], float(norm(self._centres[0]))
        if not 0 < origin < math.inf:
            return self._normals[:0]
        main = norm(self._centres, axis=1) < beta + _MATTERS_WITHIN
        g, planes = self._margins[rows] / origin, 1 - self._progress[rows][:, main].max(axis=1)
        suspect = (planes > 1 - _BEHIND) & (g > 0) & (g < _NEAR_MISS * planes)
        suspect &= self._radii[rows] > max(beta + _MATTERS_WITHIN, math.sqrt(2 * len(task.inputs)))
        # A later fit may find a run less surprising, but one that was taken up must be followed to its end.
        taken_up = (squared_distances(normals[suspect], self._taken) < (1.5 * SLOPE_STEP) ** 2).sum(
            axis=1
        ) > 2
        shortfall = _SHORTFALL * np.maximum((planes - g)[suspect], 1.0)
        suspect[suspect] = taken_up | (training.shortfalls[suspect] > shortfall)
        for _ in range(_MOST_FOLLOWED):
            if not suspect.any():
                break
            row = int(suspect.argmax())
            offsets = normals - normals[row]
            close = (norm(offsets, axis=1) < 1.5 * SLOPE_STEP) & np.isfinite(g)
            suspect &= ~close
            steps = normals[row] - SLOPE_STEP * np.diag(np.where(normals[row] < 0, -1.0, 1.0))
            if len(missing := self._new(steps, SLOPE_STEP / 4)):
                return missing
            slope = np.linalg.lstsq(offsets[close], g[close] - g[row])[0]
            height, steepness = g[row] - slope @ normals[row], float(norm(slope))
            if 0 < height < steepness * (beta + _MATTERS_WITHIN):
                behind = -slope / steepness * (height / steepness + NEAR)
                if len(behind := self._new(behind[None], 3 * NEAR)):
                    return behind
        return self._normals[:0]

    def _new(self, normals: Array, gap: float = NEAR / 2) -> Array:
        """A discrete variable cannot go where it is wanted, and would be asked for ever."""
        task = self._training.task
        reached = task.input_normals(task.inputs.from_normal(normals))
        return np.asarray(normals[squared_distances(reached, self._taken).min(axis=1) > gap**2])
