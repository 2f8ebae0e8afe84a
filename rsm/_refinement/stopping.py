"""The stopping rule: a narrow interval, and then runs that test it for what it cannot know.

They go behind the limit state, far from every run, and after any run that contradicted the surrogate.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from reliability.arrays import Array, Mask
from reliability.result import beta_of
from rsm._refinement.estimate import Estimate
from rsm._refinement.population import REACH, Population
from rsm._refinement.surrogate import Surrogate
from rsm._refinement.task import Task
from rsm._refinement.training import Training
from rsm._surfaces.refined.expansion import squared_distances

# Below this bound on pf, with no failure in sight, further runs would only lower the bound.
_NEGLIGIBLE = 1e-16
# In standard deviations: how far past beta a direction must be seen, and how far past that a probe goes.
_SEEN_BEYOND, _PROBE_BEYOND = 0.3, 1.2
_MOST_PROBES = 8
_MOST_LEADS = 2
# With no failure in sight: the length of a step downhill, and the values of beta to probe for after that.
_STRIDE, _BLIND_BETAS = 1.5, (4.0, REACH)
_SLOPE_STEP = 0.25
# In standard deviations: a value that a typed table has rounded, and a run that makes another needless.
_SAME, _NEAR = 2e-3, 0.2
# Finer groups than these would cost more runs than the classifier needs.
_MOST_GROUPS = 8
# A failed run at this share of the remote radius is near enough to count.
_JUST_INSIDE = 0.9


def is_narrow(estimate: Estimate, target_cov: float) -> bool:
    low, high = estimate.interval
    return high < _NEGLIGIBLE or high - low <= 2 * 1.96 * target_cov * estimate.pf


def checks(training: Training, population: Population, taken: Array) -> Array:
    """The physical points that remain to be run before a narrow interval is believed."""
    task = training.task

    def new(points: Array, gap: float) -> Array:
        """A discrete variable cannot go where a check wants it, and the check would ask for ever."""
        gaps = squared_distances(task.input_normals(points), task.input_normals(taken)).min(axis=1)
        return np.asarray(points[gaps > gap**2])

    if len(points := new(leads(training, population, taken).wanted, _SLOPE_STEP / 8)):
        return points
    surrogate = training.surrogate
    if population.pf:
        beta = beta_of(min(population.pf, 0.5))
        looking = [witnesses(task, population, taken), probes(surrogate, beta, _MOST_PROBES, taken)]
        return new(np.vstack(looking), _NEAR)
    points = new(downhill(training), _STRIDE / 2)
    for beta in _BLIND_BETAS:
        points = points if len(points) else new(probes(surrogate, beta, 2 * _MOST_PROBES, taken), _NEAR)
    return points


def downhill(training: Training) -> Array:
    """Where no failure is in sight: a physical point, or none, a stride on from the run nearest to it."""
    task, runs = training.task, training.runs[training.rows]
    u = task.lifted(runs.points[[task.margins(runs).argmin()]])
    steps = _SLOPE_STEP * np.eye(task.dimension)
    with np.errstate(invalid="ignore"):
        slope = training.plain.margin(u + steps) - training.plain.margin(u - steps)
    if not 0 < norm(slope) < math.inf or norm(u) > REACH or not np.ptp(runs.values, axis=0).any():
        return runs.points[:0]
    return task.at(u - _STRIDE * slope / norm(slope)).points


def witnesses(task: Task, population: Population, taken: Array) -> Array:
    """Physical points just behind the main design points, where no run has yet shown that failure goes on."""
    centres = population.design_points[:4]
    if not len(centres):
        return taken[:0]
    betas = np.maximum(norm(centres, axis=1), 1e-3)
    # Nine tenths of the probability behind a plane lies within this depth.
    depths = np.minimum(2.3 / betas, 1.0)
    points = task.at(centres * (1 + depths / betas)[:, None]).points
    targets, runs = task.input_normals(points), task.input_normals(taken)
    radii = np.maximum(norm(targets, axis=1), 1e-3)
    near = squared_distances(targets, runs) < 1 + len(task.inputs) / 2
    deep = targets @ runs.T / radii[:, None] > (radii - depths / 2)[:, None]
    main = betas**2 < betas[0] ** 2 + 2 * math.log(10)
    return np.asarray(points[main & ~(near & deep).any(axis=1)])


def probes(surrogate: Surrogate, beta: float, allowed: int, taken: Array) -> Array:
    """Physical points beyond the limit state's distance, in directions that are thought safe but never seen.

    The band knows only what the runs suggest, and they may suggest nothing of a second way to fail. A probe
    vouches for each direction in which it reaches past beta. In many dimensions only the corners of a box
    do so for a fair share of them, and no variable is more extreme there than it could be at a design point.
    """
    task, fixed = surrogate.task, np.random.default_rng(0)
    count = len(task.inputs)
    reach = min(max(beta, 1.0) + _SEEN_BEYOND, REACH - _PROBE_BEYOND)
    # The axes count ten times, since a second way to fail often hangs on one variable.
    directions = np.vstack([np.tile(np.eye(count), (10, 1)), fixed.standard_normal((200, count))])
    directions = np.vstack([directions, -directions])
    directions /= norm(directions, axis=1)[:, None]
    runs = task.input_normals(taken)

    def thought_safe(normals: Array) -> Mask:
        return ~surrogate.fails(task.lifted(task.inputs.from_normal(normals)))

    candidates = (reach + _PROBE_BEYOND) * np.unique(directions, axis=0)
    if count > 2:
        candidates = (reach + 0.1) * np.unique(np.sign(directions[directions.all(axis=1)]), axis=0)
        allowed -= int((norm(runs, axis=1) > max(0.8 * reach * math.sqrt(count), reach + 0.5)).sum())
    candidates = candidates[thought_safe(candidates)]
    unseen = thought_safe((reach + 0.3) * directions) & ((directions @ runs.T).max(axis=1) < reach)
    sees = candidates @ directions.T >= reach
    chosen: list[int] = []
    while len(chosen) < allowed and (gains := (sees & unseen).sum(axis=1)).any():
        chosen.append(int(gains.argmax()))
        unseen &= ~sees[chosen[-1]]
    return task.inputs.from_normal(candidates[chosen])


def towards_medians(training: Training, pf: float, taken: Array) -> Array:
    """One physical point, or none: the nearest unexplained failed run, brought nearer to the medians.

    A model may break down far out through a mix of extremes, which costs no probability, or through a few
    of them alone, which does. Setting them back to their medians in groups tells which, as in Zeller and
    Hildebrandt's (2002) delta debugging.
    """
    task = training.task
    failed, others = task.input_normals(training.unexplained), task.input_normals(taken)
    if training.surrogate.classifier:
        # The classifier has taken over, but a search that has begun finds the variables sooner.
        failed = failed[(np.abs(failed) < _SAME).any(axis=1)]
    if not len(failed):
        return taken[:0]
    point = failed[norm(failed, axis=1).argmin()]
    extreme = np.flatnonzero(np.abs(point) > _SAME)
    trials = [
        np.where(np.isin(np.arange(len(point)), group), 0.0, point)
        for groups in (2, _MOST_GROUPS // 2, _MOST_GROUPS)
        for group in np.array_split(extreme, min(groups, len(extreme)))
        if len(extreme) > 1
    ]
    if not training.surrogate.classifier:
        trials.append(point * min(_JUST_INSIDE * task.remote_radius(pf) / norm(point), 1.0))
    points = task.inputs.from_normal(np.reshape(trials, (-1, len(point))))
    return np.asarray(
        points[squared_distances(task.input_normals(points), others).min(axis=1) > _NEAR**2][:1]
    )


@dataclass(frozen=True, eq=False)
class Leads:
    """Physical points: the runs to make, and the failures that could not be traced to a design point."""

    wanted: Array
    untraced: Array


def leads(training: Training, population: Population, taken: Array) -> Leads:
    """Follow up runs that fail, or nearly, where neither the design points nor earlier runs said so.

    In many dimensions the surface takes one such run for a local dip. So take the slope there, and run the
    model just behind the nearest point of that tangent plane, where a second way to fail would count.
    """
    task, runs, count = training.task, training.runs[training.rows], len(training.task.inputs)
    wanted, untraced = [taken[:0]], [taken[:0]]
    centres, origin = population.design_points, float(training.plain.margin(np.zeros((1, task.dimension)))[0])
    if count <= 2 or not len(centres) or not 0 < origin < math.inf:
        return Leads(wanted[0], untraced[0])
    beta = float(norm(centres[0]))
    centres = centres[norm(centres, axis=1) < beta + 1]
    u, normals, others = task.lifted(runs.points), task.input_normals(runs.points), task.input_normals(taken)
    foreseen = np.column_stack([model.left_out for model in training.models])
    g, expected = (task.at(u).margin(values) / origin for values in (runs.values, foreseen))
    planes = (1 - u @ centres.T / (centres**2).sum(axis=1)).min(axis=1)
    suspect = np.isfinite(g) & (planes > 0.2) & (g < 0.4 * planes) & (norm(u, axis=1) > beta + 1)
    surprising = expected[suspect] - g[suspect] > np.maximum(0.3 * (planes - g)[suspect], 0.3)
    # A later fit may find a run less surprising, but a lead that was taken up must be followed to its end.
    taken_up = (squared_distances(normals[suspect], others) < (1.5 * _SLOPE_STEP) ** 2).sum(axis=1) > 2
    suspect[suspect] = surprising | taken_up
    for _ in range(_MOST_LEADS):
        if not suspect.any():
            break
        row = int(suspect.argmax())
        offsets = normals - normals[row]
        close = (norm(offsets, axis=1) < 1.5 * _SLOPE_STEP) & np.isfinite(g)
        suspect &= ~close
        steps = normals[row] - _SLOPE_STEP * np.diag(np.where(normals[row] < 0, -1.0, 1.0))
        missing = squared_distances(steps, others).min(axis=1) > (_SLOPE_STEP / 4) ** 2
        if missing.any():
            wanted.append(task.inputs.from_normal(steps[missing]))
            break
        slope = np.linalg.lstsq(offsets[close], g[close] - g[row])[0]
        height, steepness = g[row] - slope @ normals[row], float(norm(slope))
        if height > 0 and steepness * (beta + 1) > height:
            behind = -slope / steepness * (height / steepness + 0.2)
            if norm(others - behind, axis=1).min() > 0.7:
                wanted.append(task.inputs.from_normal(behind[None]))
                break
        elif g[row] <= 0 and height <= 0:
            untraced.append(runs.points[[row]])
    return Leads(np.vstack(wanted), np.vstack(untraced))
