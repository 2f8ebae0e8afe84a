"""From the runs to a surrogate, with what the failed runs say.

A failed run counts as failure. Where the responses may well be past the limit there, it is a censored value
of one of them. Where they cannot be, collapse is a way to fail of its own, and a classifier learns where.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr

from reliability.arrays import Array, Mask
from reliability.errors import AnalysisError
from reliability.result import beta_of
from rsm._refinement.jumps import beyond_a_jump
from rsm._refinement.responses import ResponseModel, factor_scales
from rsm._refinement.surrogate import Channel, KrigingSurrogate
from rsm._refinement.task import RunSet, Task
from rsm._surfaces.kriging.observations import Observations, rounding_steps
from rsm._surfaces.kriging.posterior import Posterior
from rsm._surfaces.kriging.transforms import FactorScales

FEWEST_RUNS = 3
# Beyond this the covariance matrix costs more time and memory than its further runs are worth.
_MOST_CONDITIONED = 1500
# The responses explain a failed run unless they call it safe by this many standard deviations.
_EXPLAINED = 2.5
# How far a response is moved in search of the value at which g turns, in standard deviations.
_FURTHEST_BOUND = 8.0
# A run at twice the remote radius gets an error of this share of the response's spread: how the model behaves
# out there should not set the surface where pf is decided.
_DISTRUST_OF_REMOTE = 0.1
# An early estimate may be far too high, so no run is slighted that would matter for this pf.
_LARGEST_PF = 1e-3


class Training:
    """`previous`, from the first of these runs, makes the fit quicker and calibrates it.

    `table_errors` is each response's error variance in the runs from a table. `pf` is the latest estimate.
    """

    def __init__(
        self, task: Task, runs: RunSet, table_errors: Array, previous: Training | None, pf: float
    ) -> None:
        self.task, self.runs = task, runs
        #: The runs that gave no number, or one that only says that they failed.
        self.failed = runs.failed | beyond_a_jump(task, runs)
        if (~self.failed).sum() < FEWEST_RUNS:
            self.failed = runs.failed
        if (sound := int((~self.failed).sum())) < FEWEST_RUNS:
            raise AnalysisError(
                f"Only {sound} of {len(runs)} runs gave a response, which is too few to learn from. "
                "Check that the model runs near the variables' means."
            )
        known = len(previous.runs) if previous else len(runs)
        if previous and (self.failed[:known] != previous.failed).any():
            previous = None
        #: The rows of `runs` that the responses are fitted to.
        self.rows = _most_relevant(
            task, runs, np.flatnonzero(~self.failed & ~_idle(task, runs, self.failed, pf))
        )
        self.models: list[ResponseModel] = [
            ResponseModel(
                observations(task, runs[self.rows], column, table_errors[column], pf),
                factor_scales([task.inputs.random[name] for name in response.factors]),
                previous.models[column] if previous else None,
                int((self.rows >= known).sum()),
            )
            for column, response in enumerate(task.responses)
        ]
        channels = [
            Channel(model.posterior, partial(task.factor_points, response), model.inflation)
            for model, response in zip(self.models, task.responses, strict=True)
        ]
        #: From the runs that gave a response alone.
        self.plain = self.surrogate = KrigingSurrogate(task, channels)
        self._classifier: ResponseModel | None = previous._classifier if previous else None
        #: The failed runs that the responses do not account for, as physical points.
        self.unexplained = runs.points[:0]
        if self.failed.any():
            self._learn_from_failed_runs(pf)

    @cached_property
    def central_margin(self) -> float:
        """g at the medians."""
        return float(self.plain.margin(np.zeros((1, self.task.dimension)))[0])

    @cached_property
    def shortfalls(self) -> Array:
        """By what share of `central_margin` g at each of `rows` is less than the other runs predict."""
        task, runs = self.task, self.runs[self.rows]
        if not 0 < self.central_margin < math.inf:
            return np.zeros(len(runs))
        foreseen = task.at(task.lifted(runs.points)).margin(
            np.column_stack([m.left_out for m in self.models])
        )
        with np.errstate(invalid="ignore"):
            return np.nan_to_num((foreseen - task.margins(runs)) / self.central_margin)

    def reconsider(self, pf: float) -> bool:
        """Whether the surrogate has changed, since a failed run is not too far out to matter for this pf."""
        if self.surrogate.classifier or self.task.is_remote(self.unexplained, pf).all():
            return False
        self._learn_from_failed_runs(pf)
        return True

    def _learn_from_failed_runs(self, pf: float) -> None:
        task, points = self.task, self.runs.points[self.failed]
        index = self.plain.classify(task.lifted(points)).index
        # With further variables in g, no one value of a response marks failure.
        boundable = task.dimension == len(task.inputs)
        explained = index < (self._safest_explained(index) if boundable else -_EXPLAINED)
        self.unexplained, classifier = points[~explained], None
        if self._classifier or not task.is_remote(self.unexplained, pf).all():
            explained &= index < 0
            classifier = self._classify(points[~explained]) if not explained.all() else None
        channels = self._censored(points[explained]) if boundable and explained.any() else self.plain.kriging
        self.surrogate = KrigingSurrogate(task, channels, classifier)

    def _safest_explained(self, index: Array) -> float:
        """The less often a run past the limit gives no response, the less being past it explains one."""
        silent = 1 + int((index < 0).sum())
        share = silent / (silent + int((self.task.margins(self.runs[self.rows]) <= 0).sum()))
        return beta_of(min(ndtr(-_EXPLAINED) / share, 0.5))

    def _censored(self, points: Array) -> list[Channel]:
        """Each failed run bounds the response that could most easily have caused it."""
        plain, u = self.plain, self.task.lifted(points[-_MOST_CONDITIONED // 2 :])
        site, loadings = self.task.at(u), plain.classify(u).loadings
        means, deviations = np.stack([channel.moments(site.points) for channel in plain.kriging], axis=-1)
        cause = np.abs(loadings * deviations).argmax(axis=1)[:, None] == np.arange(len(plain.kriging))
        towards_safety = np.sign(loadings) * cause * deviations

        def fails(shift: Array) -> Mask:
            return plain.margin_of(site, means + shift[:, None] * towards_safety) <= 0

        low, high = np.outer([-1, 1], np.full(len(u), _FURTHEST_BOUND))
        turns = fails(low) & ~fails(high)
        for _ in range(20):
            middle = (low + high) / 2
            low, high = np.where(fails(middle), [middle, high], [low, middle])
        bounds, channels = means + low[:, None] * towards_safety, list(plain.kriging)
        for column, channel in enumerate(plain.kriging):
            if (rows := turns & cause[:, column]).any():
                hyper, zeros = channel.posterior.hyper, np.zeros(rows.sum())
                values, sides = hyper.warp.back(bounds[rows, column]), -np.sign(loadings[rows, column])
                more = Observations(channel.inputs(site.points[rows]), values, sides, zeros, zeros)
                channels[column] = replace(channel, posterior=Posterior(hyper, channel.posterior.runs + more))
        return channels

    def _classify(self, collapsed: Array) -> Channel:
        """A Gaussian process of which only the sign is seen (Rasmussen and Williams, 2006, chapter 3)."""
        task, kriging, sound = self.task, self.plain.kriging, self.runs.points[self.rows]
        # Collapse often follows a response, so the responses together weigh as much as all the inputs.
        weight = math.sqrt(len(task.inputs) / len(kriging))

        def features(points: Array) -> Array:
            return np.column_stack([task.input_normals(points), *(weight * c.mean(points) for c in kriging)])

        points = features(np.vstack([sound, collapsed[-_MOST_CONDITIONED // 2 :]]))
        sides, zeros = np.where(np.arange(len(points)) < len(sound), 1.0, -1.0), np.zeros(len(points))
        # Signs leave the scale free, and its spread would read as doubt. One value, at the centre, fixes it.
        values, centre = zeros.copy(), np.linalg.norm(task.input_normals(sound), axis=1).argmin()
        values[centre], sides[centre] = 1.0, 0.0
        signs = Observations(points, values, sides, zeros, zeros)
        scales = FactorScales(*np.outer([0.0, 1.0, 0.0], np.ones(points.shape[1])))
        self._classifier = model = ResponseModel(signs, scales, self._classifier)
        return Channel(model.posterior, features, threshold=float(model.hyper.warp.forward(zeros[:1])[0]))


def observations(
    task: Task, runs: RunSet, column: int, table_error: float = 0.0, pf: float = 0.0
) -> Observations:
    values, given = runs.values[:, column], runs.made_in("table")
    variances = np.where(given, table_error, 0.0)
    # A table may have been printed with fewer digits than the model gives.
    for rows in (given, ~given):
        rows = rows & (runs.sides[:, column] == 0)
        variances[rows] += rounding_steps(values[rows]) ** 2 / 12
    points = task.factor_points(task.responses[column], runs.points)
    beyond = (
        np.linalg.norm(task.input_normals(runs.points), axis=1) / task.remote_radius(min(pf, _LARGEST_PF)) - 1
    )
    discounts = (_DISTRUST_OF_REMOTE * np.maximum(beyond, 0)) ** 2
    return Observations(points, values, runs.sides[:, column], variances, discounts)


def _idle(task: Task, runs: RunSet, failed: Mask, pf: float) -> Mask:
    """Remote runs that are safer than any other. They would only stretch the scale of the responses."""
    margins, remote = task.margins(runs), task.is_remote(runs.points, min(pf, _LARGEST_PF))
    near = margins[~remote & ~failed]
    return remote & (margins > max(near.max(), 0.0)) if len(near) > len(task.inputs) else remote & False


def _most_relevant(task: Task, runs: RunSet, rows: np.ndarray) -> np.ndarray:
    """Of too many runs: the latest, those nearest to the limit state, and a spread of the rest."""
    if len(rows) <= _MOST_CONDITIONED:
        return rows
    third, earlier = _MOST_CONDITIONED // 3, rows[: -(_MOST_CONDITIONED // 3)]
    margins = task.margins(runs[earlier])
    nearest, rest = np.split(np.abs(margins).argsort(kind="stable"), [third])
    spread = rest[margins[rest].argsort(kind="stable")][np.linspace(0, len(rest) - 1, third).astype(int)]
    return np.sort(np.r_[earlier[nearest], earlier[spread], rows[-third:]])
