"""What the runs say of one response: the likeliest Gaussian process, and others nearly as likely.

With few runs the likeliest hyperparameters are too sure of themselves. So the error also counts draws from
their posterior (Laplace's approximation) and the rival choices of scale.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from reliability.arrays import Array, Mask
from reliability.variables.distributions import Distribution
from rsm._refinement.process import Data, Process, prior
from rsm._surfaces.kriging.observations import rounding_steps
from rsm._surfaces.refined.scales import Scale, factor_scale, response_scale

_DRAWS = 4
_LATEST_RUNS = 6
# Differences of log posterior past which a rival is left out of the error, and is no longer fitted each time.
_UNLIKELY, _HOPELESS = 5.0, 12.0
_FRESH_START_EVERY = 5


class Form(NamedTuple):
    log_factors: bool
    response: Literal["plain", "logarithmic", "compressed"]


class Ensemble:
    """`previous`, from fewer runs, lends its hyperparameters as a start."""

    def __init__(
        self,
        variables: Sequence[Distribution],
        points: Array,
        values: Array,
        from_table: Mask,
        previous: Ensemble | None,
    ) -> None:
        self._age: int = 0 if previous is None else previous._age + 1
        self._fits: dict[Form, Process] = {}
        rounding = np.zeros(len(values))
        for group in (from_table, ~from_table):
            rounding[group] = rounding_steps(values[group])
        current = []
        forms = _scales(variables, values)
        thorough = self._age % _FRESH_START_EVERY == 0 or (previous and previous._fits.keys() - forms.keys())
        for form, scales in forms.items():
            data = Data(points, values, rounding, from_table, *scales)
            earlier = previous._fits.get(form) if previous else None
            afresh = earlier is None or thorough
            if previous and earlier and not afresh and previous._is_hopeless(earlier):
                self._fits[form] = earlier
                continue
            starts = [*([earlier.theta] if earlier else []), *([prior(len(variables))[0]] if afresh else [])]
            self._fits[form] = min((_likeliest(data, start) for start in starts), key=lambda fit: fit.cost)
            current.append(self._fits[form])

        self.best, *rivals = sorted(current, key=lambda fit: fit.cost)
        self._current = current
        self.expansion = self.best.expansion()
        members = [(process, 1 / _DRAWS) for process in _draws(self.best)]
        members += [(r, math.exp(-gap / 2)) for r in rivals if (gap := r.cost - self.best.cost) < _UNLIKELY]
        total = sum(share for _, share in members)
        self._members = [(process, share / total) for process, share in members]
        #: How much worse than it expected the process predicted the latest runs; at least one.
        self.inflation = max(1.0, math.sqrt(np.mean(self.best.surprises()[-_LATEST_RUNS:] ** 2)))
        #: Degrees of freedom for Student's t: the runs that a plane leaves over.
        self.freedom = max(len(values) - len(variables), 3)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The response and its root mean square error, each of shape (m,), on the expansion's scale."""
        scale = self.expansion.response_scale
        centre = scale.forward(self.expansion(points))
        squares = np.zeros(len(points))
        for process, share in self._members:
            mean, deviation = process.predict(points)
            if (own := process.data.response_scale) != scale:
                low, mean, high = (scale.forward(own.back(mean + k * deviation)) for k in (-1, 0, 1))
                deviation = (high - low) / 2
            squares += share * (deviation**2 + (mean - centre) ** 2)
        return centre, self.inflation * np.sqrt(squares)

    def _is_hopeless(self, fit: Process) -> bool:
        return fit not in self._current or fit.cost > self.best.cost + _HOPELESS


def _scales(variables: Sequence[Distribution], values: Array) -> dict[Form, tuple[tuple[Scale, ...], Scale]]:
    """Structural responses are often nearer to a product of powers than to a sum."""
    plain, logs = (tuple(factor_scale(variable, log) for variable in variables) for log in (False, True))
    scales = {Form(False, "plain"): (plain, response_scale(values))}
    if logs != plain:
        scales[Form(True, "plain")] = logs, response_scale(values)
    if (values.min() > 0 or values.max() < 0) and np.ptp(values) > 0:
        scales[Form(True, "logarithmic")] = logs, response_scale(values, 0.0, float(np.abs(values).min()) / 3)
    # A few huge values, as near buckling, would otherwise set the error everywhere.
    middle = float(np.median(values))
    usual, largest = np.quantile(np.abs(values - middle), [0.8, 1.0]).tolist()
    if largest > 4 * usual > 0:
        scales[Form(True, "compressed")] = logs, response_scale(values, middle, max(usual, largest / 1e4))
    return scales


def _likeliest(data: Data, start: Array) -> Process:
    """Fisher scoring, with steps that are shortened until they gain."""
    process = Process(data, start)
    if not math.isfinite(process.cost):
        process = Process(data, prior(data.points.shape[1])[0])
    for _ in range(30):
        gradient, information = process.gradient_and_information()
        step = -np.linalg.solve(information, gradient)
        if -step @ gradient < 0.05:
            break
        step /= max(1.0, np.abs(step / prior(data.points.shape[1])[1]).max())
        trials = (Process(data, process.theta + step / 3**cut) for cut in range(4))
        better = next((trial for trial in trials if trial.cost < process.cost), process)
        gain, process = process.cost - better.cost, better
        if gain < 0.03:
            break
    return process


def _draws(best: Process) -> list[Process]:
    """In opposite pairs, and always from the same normal numbers, so that no lucky draw ends the learning."""
    values, vectors = np.linalg.eigh(best.gradient_and_information()[1])
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_DRAWS // 2, len(values)))
    steps = signs @ (vectors / np.sqrt(values)) @ vectors.T
    draws = []
    for step in (*steps, *-steps):
        # A variance that the runs bound from above only is far from normal: draw back from that wall.
        trials = (Process(best.data, best.theta + step * 0.7**cut) for cut in range(8))
        draws.append(next((trial for trial in trials if trial.cost < best.cost + len(step)), best))
    return draws
