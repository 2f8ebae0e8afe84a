"""The most probable hyperparameters, and the choice of how many directions the response varies along."""

from __future__ import annotations

import contextlib
import math

import numpy as np
from numpy.linalg import LinAlgError

from reliability.arrays import Array
from rsm._surfaces.kriging.censoring import Sites
from rsm._surfaces.kriging.observations import Observations
from rsm._surfaces.kriging.posterior import Hyperparameters, Posterior, prior
from rsm._surfaces.kriging.transforms import FactorScales

# More runs than this hardly move the hyperparameters, and each step costs their number cubed.
MOST_TUNED = 400
# A gain in log probability below this changes no prediction.
_TOLERANCE = 0.02
# In standard deviations of the prior: the longest step, and the furthest value.
_LONGEST_STEP, _FURTHEST = 1.5, 8.0
# A response may span e to this power, about eight decades.
_LARGEST_SKEW = 18.0
_MOST_STEPS = 60
_MOST_DIRECTIONS = 4
# Runs for each entry of the directions, below which they only fit chance.
_RUNS_AN_ENTRY = 1.5


def tune(runs: Observations, scales: FactorScales, previous: Hyperparameters | None = None) -> Posterior:
    """The best of several starts, by the evidence for each."""
    factors = runs.points.shape[1]
    plain = optimize(Hyperparameters(scales, _span(runs), prior(factors, 0)[0]), runs)
    fits = [plain]
    if previous:
        with contextlib.suppress(LinAlgError):
            fits.append(retune(runs, previous, _MOST_STEPS))
    best = max(fits, key=log_evidence)
    present = best.hyper.kernel.directions.shape[1]
    most = min(_MOST_DIRECTIONS, factors, int(len(runs) / (_RUNS_AN_ENTRY * factors)))
    counts = range(1, most + 1) if previous is None else {max(present, 1), present + 1, present + 2}
    for count in counts:
        if count <= most and factors > 1:
            with contextlib.suppress(LinAlgError):
                fits.append(optimize(_with_directions(best, count), runs))
    return max(fits, key=log_evidence)


def retune(runs: Observations, previous: Hyperparameters, steps: int) -> Posterior:
    """From the hyperparameters of fewer runs, with the warp's pole kept where the runs allow."""
    (low, high), theta, pole = _span(runs), previous.theta.copy(), previous.warp.pole
    if math.isfinite(pole) and not low <= pole <= high:
        theta[0] = np.clip(math.log((high - pole) / (low - pole)), -_LARGEST_SKEW, _LARGEST_SKEW)
    return optimize(Hyperparameters(previous.scales, (low, high), theta), runs, steps)


def optimize(start: Hyperparameters, runs: Observations, steps: int = _MOST_STEPS) -> Posterior:
    """By Levenberg and Marquardt's method, which needs a tenth of the steps of L-BFGS here."""
    fit, damping, stalled = Posterior(start, runs), 1.0, 0
    means, deviations = start.prior
    reach = np.r_[_LARGEST_SKEW, _FURTHEST * deviations[1:]]
    for _ in range(steps):
        gradient, information = fit.gradient * deviations, fit.information * np.outer(deviations, deviations)
        for _ in range(8):
            ridge = damping * (1 + 1e-3 * information.diagonal())
            step = -np.linalg.solve(information + np.diag(ridge), gradient)
            step *= deviations / max(1.0, np.abs(step).max() / _LONGEST_STEP)
            theta = np.clip(fit.hyper.theta + step, means - reach, means + reach)
            trial = _attempt(fit.hyper.at(theta), runs, fit.sites)
            if trial and trial.cost < fit.cost:
                break
            damping = max(damping * 8, 1.0)
        else:
            break
        stalled = stalled + 1 if fit.cost - trial.cost < _TOLERANCE else 0
        damping /= 5
        fit = (_attempt(trial.hyper, runs, None) or trial) if runs.censored.any() else trial
        if stalled == 2:
            break
    return fit


def log_evidence(fit: Posterior) -> float:
    """By Laplace's approximation, which charges for each hyperparameter that the runs had to settle."""
    deviations = fit.hyper.prior[1]
    return -fit.cost - float(np.linalg.slogdet(fit.information * np.outer(deviations, deviations))[1]) / 2


def _attempt(hyper: Hyperparameters, runs: Observations, sites: Sites | None) -> Posterior | None:
    with contextlib.suppress(LinAlgError), np.errstate(all="ignore"):
        fit = Posterior(hyper, runs, sites)
        return fit if math.isfinite(fit.cost) else None
    return None


def _span(runs: Observations) -> tuple[float, float]:
    low, high = float(runs.values.min()), float(runs.values.max())
    pad = 0.0 if high - low > 1e-12 * abs(high) else abs(high) * 1e-3 or 1.0
    return low - pad, high + pad


def _with_directions(fit: Posterior, count: int) -> Hyperparameters:
    """Starts from the directions in which the slope varies most, as for an active subspace."""
    hyper, points = fit.hyper, fit.runs.points[-200:]
    factors = points.shape[1]
    steps = 1e-3 * hyper.scales.widths * np.where(hyper.scales.floors > 0, np.abs(points), 1.0)
    moved = (points[:, None] + steps[:, None] * np.eye(factors)).reshape(-1, factors)
    rise = fit.mean(moved).reshape(-1, factors) - fit.mean(points)[:, None]
    run = hyper.scales(points + steps, hyper.kernel.power) - hyper.scales(points, hyper.kernel.power)
    slopes: Array = rise / np.where(run != 0, run, 1.0)
    _, sizes, axes = np.linalg.svd(slopes - slopes.mean(axis=0) / 2, full_matrices=False)
    directions = axes[:count] * 0.5 * np.sqrt(sizes[:count] / max(sizes[0], 1e-300))[:, None]
    means = prior(factors, 0)[0]
    theta = (hyper.theta[: len(means)] + means) / 2
    theta[0] = hyper.theta[0]
    # The new directions take the variance from the other nonlinear parts, or the search never uses them.
    theta[1:9] = -8.0, -0.5, -7.0, -7.0, -7.0, -1.0, -1.5, -6.0
    return hyper.at(np.r_[theta, directions.ravel()])
