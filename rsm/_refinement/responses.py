"""A Kriging model of one response, kept up to date as runs arrive, and calibrated on them."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence

import numpy as np
from numpy.linalg import LinAlgError

from reliability.arrays import Array
from reliability.variables.distributions import Distribution
from rsm._surfaces.kriging.observations import Observations
from rsm._surfaces.kriging.posterior import Hyperparameters, Posterior
from rsm._surfaces.kriging.transforms import QUANTILE_LEVELS, FactorScales
from rsm._surfaces.kriging.tuning import MOST_TUNED, retune, tune

# A few steps from the last hyperparameters follow one more run. A search from scratch is due when the runs
# have grown by this factor, or when one lies this many standard deviations from its prediction.
_STEPS, _GROWTH, _SURPRISE = 4, 1.2, 4.0
# The calibration rests on so many of the latest runs: earlier ones tested a cruder surface.
_RECENT = 12
# One wild error should send the loop on, and not hold it for ever.
_LARGEST_ERROR = 6.0
# Noise counts from this share of the error with which a run is predicted.
_NOISY = 0.1


def factor_scales(variables: Sequence[Distribution]) -> FactorScales:
    return FactorScales.of(np.column_stack([x.from_normal(QUANTILE_LEVELS) for x in variables]))


class ResponseModel:
    """`previous` is the model of the runs before the last `new` ones."""

    def __init__(
        self, runs: Observations, scales: FactorScales, previous: ResponseModel | None = None, new: int = 0
    ) -> None:
        #: Each run's error in standard deviations, as predicted before it was made (Dawid, 1984).
        self.errors: Array = np.empty(0)
        self._searched = len(runs)
        sample, tuned = runs.thinned(MOST_TUNED), None
        if previous:
            latest = previous._errors_at(runs[len(runs) - new :])
            self.errors = np.r_[previous.errors, latest][-_RECENT:]
            if len(runs) < _GROWTH * previous._searched and (np.abs(latest) < _SURPRISE).all():
                with contextlib.suppress(LinAlgError):
                    tuned, self._searched = retune(sample, previous.hyper, _STEPS), previous._searched
        tuned = tuned or tune(sample, scales, previous.hyper if previous else None)
        self.hyper: Hyperparameters = tuned.hyper
        self.posterior = tuned if len(sample) == len(runs) else Posterior(tuned.hyper, runs)

    @property
    def inflation(self) -> float:
        """The factor on the posterior's standard deviation that makes the recent errors look typical."""
        squares = np.minimum(np.abs(self.errors), _LARGEST_ERROR) ** 2
        return math.sqrt(max((squares.sum() + 1) / (len(squares) + 1), 1.0))

    @property
    def is_noisy(self) -> bool:
        return bool(self.hyper.nugget > _NOISY**2 * np.median(self.posterior.leave_one_out()[1]))

    @property
    def left_out(self) -> Array:
        """Each run's response as the others predict it."""
        return self.hyper.warp.back(self.posterior.targets - self.posterior.leave_one_out()[0])

    def _errors_at(self, runs: Observations) -> Array:
        runs = runs[~runs.censored & (runs.discounts == 0)][-_RECENT:]
        if not len(runs):
            return np.empty(0)
        mean, variance = self.posterior.moments(runs.points)
        noise = self.hyper.nugget + np.median(self.posterior.known_noise)
        return np.asarray((self.hyper.warp.forward(runs.values) - mean) / np.sqrt(variance + noise))
