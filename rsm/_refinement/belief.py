"""What the runs say of g at any point: its value, and the chance that its sign is wrong."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from reliability.arrays import Array, Mask
from rsm._refinement.ensemble import Ensemble
from rsm._refinement.task import RunSet, Site, Task
from rsm._surfaces.refined.expansion import Expansion, squared_distances

# Multiples of a response's error by which it is moved, to see what that does to a g that need not be linear.
_SHIFTS = (-4.0, -1.5, 1.5, 4.0)
# A failed run is no news where the responses alone make failure this certain, in standard deviations.
_EXPECTED_FAILURE = 2.0


@dataclass(frozen=True, eq=False)
class Verdict:
    """Each array has a row for each point."""

    fails: Mask
    #: How many standard deviations of the surface's error lie between g and a change of sign.
    certainty: Array
    #: The share of that error's variance that each response causes, shape (n, responses). A row of zeros
    #: means that the doubt is whether the model would run at all.
    blame: Array

    @property
    def log_wrong(self) -> Array:
        return np.asarray(log_ndtr(-self.certainty))

    @property
    def log_failure(self) -> Array:
        return np.asarray(log_ndtr(np.where(self.fails, self.certainty, -self.certainty)))


class Breakdown:
    """Where the model does not run: wherever the nearest run failed."""

    def __init__(self, task: Task, runs: RunSet) -> None:
        self._task = task
        normals = task.input_normals(runs.points)
        self._failed, self._sound = normals[runs.failed], normals[~runs.failed]

    def __call__(self, points: Array) -> Array:
        """Negative where the model breaks down; its size reads as a certainty, in standard deviations."""
        normals = self._task.input_normals(points)
        failed, sound = (squared_distances(normals, runs).min(axis=1) for runs in (self._failed, self._sound))
        return np.asarray(1.5 * np.log((failed + 1e-30) / (sound + 1e-30)))


class Surrogate:
    """g from a surface for each response."""

    def __init__(self, task: Task, expansions: Sequence[Expansion], breakdown: Breakdown | None) -> None:
        self.task, self.expansions, self.breakdown = task, expansions, breakdown

    def responses(self, site: Site) -> Array:
        pairs = zip(self.expansions, self.task.responses, strict=True)
        return np.column_stack([surface(self.task.factor_points(r, site.points)) for surface, r in pairs])

    def margin(self, u: Array) -> Array:
        site = self.task.at(u)
        return site.margin(self.responses(site))

    def fails(self, u: Array) -> Mask:
        site = self.task.at(u)
        fails = site.margin(self.responses(site)) <= 0
        return fails if self.breakdown is None else fails | (self.breakdown(site.points) <= 0)


class Belief(Surrogate):
    """Needs runs that did not fail. It has no `breakdown` until it is given one.

    `previous`, from fewer runs, makes the fit quicker.
    """

    def __init__(self, task: Task, runs: RunSet, previous: Belief | None = None) -> None:
        self.runs = runs
        sound = runs[~runs.failed]
        self.ensembles: list[Ensemble] = [
            Ensemble(
                [task.inputs.random[name] for name in response.factors],
                task.factor_points(response, sound.points),
                sound.values[:, index],
                sound.made_in("table"),
                previous.ensembles[index] if previous else None,
            )
            for index, response in enumerate(task.responses)
        ]
        super().__init__(task, [ensemble.expansion for ensemble in self.ensembles], None)
        #: The failed runs that the responses alone do not account for, as physical points.
        self.breakdowns = runs.points[runs.failed]
        if len(self.breakdowns):
            verdict = self.judge(task.lifted(self.breakdowns))
            self.breakdowns = self.breakdowns[~verdict.fails | (verdict.certainty < _EXPECTED_FAILURE)]

    def flicker(self, u: Array, rng: np.random.Generator) -> list[Mask]:
        """Where g fails as it is, with the runs' noise added, and with their rounding step either way."""
        site = self.task.at(u)
        values, fits = self.responses(site), [ensemble.best for ensemble in self.ensembles]
        noisy = np.empty_like(values)
        for index, fit in enumerate(fits):
            scale = fit.data.response_scale
            noisy[:, index] = scale.back(
                scale.forward(values[:, index]) + fit.noise * rng.standard_normal(len(u))
            )
        # Half a step because runs that lie close are rounded alike, and half because the rounded value fails.
        steps = np.array([np.median(fit.data.rounding[-5:]) for fit in fits])
        return [site.margin(moved) <= 0 for moved in (values, noisy, values - steps, values + steps)]

    def judge(self, u: Array) -> Verdict:
        site = self.task.at(u)
        pairs = zip(self.ensembles, self.task.responses, strict=True)
        predictions = [ensemble.predict(self.task.factor_points(r, site.points)) for ensemble, r in pairs]
        scales = [expansion.response_scale for expansion in self.expansions]
        values = np.column_stack([s.back(mean) for s, (mean, _) in zip(scales, predictions, strict=True)])
        g = site.margin(values)
        nearness = np.zeros(values.shape)
        for index, (mean, error) in enumerate(predictions):
            moved = values.copy()
            for shift in _SHIFTS:
                moved[:, index] = scales[index].back(mean + shift * error)
                progress = _progress_to_zero(g, site.margin(moved)) / abs(shift)
                nearness[:, index] = np.maximum(nearness[:, index], progress)
        squares = np.clip(nearness, 1e-30, 1e30) ** 2
        total = squares.sum(axis=1)
        # The normal value for Student's t (Wallace, 1959), since the error is estimated from few runs.
        freedom = min(ensemble.freedom for ensemble in self.ensembles)
        certainty = np.sqrt((freedom - 0.5) * np.log1p(1 / total / freedom))
        fails, blame = g <= 0, squares / total[:, None]
        if self.breakdown is None:
            return Verdict(fails, certainty, blame)
        safety, running = np.where(fails, -certainty, certainty), self.breakdown(site.points)
        least = np.minimum(safety, running)
        return Verdict(least <= 0, np.abs(least), blame * (safety < running)[:, None])


def _progress_to_zero(g: Array, moved: Array) -> Array:
    """The share of the way from g to zero that `moved` has come."""
    with np.errstate(all="ignore"):
        share = 1 - moved / g
    return np.where(np.isfinite(share), share, (g <= 0) != (moved <= 0))
