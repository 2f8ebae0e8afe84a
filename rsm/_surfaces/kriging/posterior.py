"""The process given the runs: its likelihood, mean and covariance (Rasmussen and Williams, 2006).

Everything here is on the warped scale of the response, on which it is normal.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from reliability.arrays import Array
from rsm._surfaces.kriging import kernel
from rsm._surfaces.kriging.censoring import Sites, propagate
from rsm._surfaces.kriging.kernel import Covariance, Features, Kernel
from rsm._surfaces.kriging.observations import Observations
from rsm._surfaces.kriging.transforms import FactorScales, Warp

# Normal priors of the warp's skew and of the log of the nugget. Solvers are usually free of noise.
_SKEW_PRIOR, _NUGGET_PRIOR = (0.0, 3.0), (-12.0, 4.0)
# Keeps the Cholesky factor accurate, as a share of each run's prior variance.
_JITTER = 1e-11
# Entries of one covariance matrix between points and runs: small enough to stay in the processor's cache.
_BLOCK_ENTRIES = 100_000
_LEAST_BLOCK = 256
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Hyperparameters:
    scales: FactorScales
    #: The warp maps these two responses to fixed values.
    span: tuple[float, float]
    #: The warp's skew, the log of the nugget, and then `Kernel.theta`.
    theta: Array

    @cached_property
    def warp(self) -> Warp:
        return Warp(*self.span, float(self.theta[0]))

    @property
    def nugget(self) -> float:
        return math.exp(self.theta[1])

    @cached_property
    def kernel(self) -> Kernel:
        return Kernel(self.theta[2:], len(self.scales.centres))

    @property
    def prior(self) -> tuple[Array, Array]:
        return prior(*self.kernel.directions.shape)

    def features(self, points: Array, derivative: bool = True) -> Features:
        z = self.scales(points, self.kernel.power)
        dz = (self.scales(points, self.kernel.power + _STEP) - z) / _STEP if derivative else z
        return self.kernel.features(z, dz)

    def at(self, theta: Array) -> Hyperparameters:
        return replace(self, theta=theta)


def prior(factors: int, directions: int) -> tuple[Array, Array]:
    """The means and standard deviations of `Hyperparameters.theta`."""
    own = np.array([_SKEW_PRIOR, _NUGGET_PRIOR]).T
    means, deviations = np.hstack([own, kernel.prior(factors, directions)])
    return means, deviations


@dataclass(frozen=True, eq=False)
class Prediction:
    """At m points. The covariance is the prior's, less `explained`, plus `tuning`, each times itself."""

    mean: Array
    variance: Array
    explained: Array  # (m, runs)
    tuning: Array  # (m, hyperparameters)


class Posterior:
    """Raises `numpy.linalg.LinAlgError` where the hyperparameters make the covariance singular."""

    def __init__(self, hyper: Hyperparameters, runs: Observations, sites: Sites | None = None) -> None:
        self.hyper, self.runs = hyper, runs
        self.features = hyper.features(runs.points)
        self._covariance = Covariance(hyper.kernel, self.features, self.features)
        self._warped, self._slopes = hyper.warp.forward(runs.values), hyper.warp.slope(runs.values)
        matrix = self._covariance.matrix.copy()
        self.known_noise = runs.variances * self._slopes**2 + runs.discounts
        diagonal = np.diag_indices(len(runs))
        matrix[diagonal] += hyper.nugget + self.known_noise + _JITTER * matrix.diagonal()
        self.sites = sites or propagate(matrix, self._warped, runs.sides)
        matrix[diagonal] += self.sites.variances
        self.targets = self._warped + self.sites.shifts
        # Algorithm 2.1.
        self._factor = cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
        self.weights: Array = cho_solve((self._factor, True), self.targets, check_finite=False)

    @cached_property
    def cost(self) -> float:
        """Minus the log of the marginal likelihood (equation 2.30) times the prior, up to a constant."""
        means, deviations = self.hyper.prior
        misfit = self.targets @ self.weights + (((self.hyper.theta - means) / deviations) ** 2).sum()
        jacobian = np.log(self._slopes[~self.runs.censored]).sum()
        volume = np.log(self._factor.diagonal()).sum()
        return float(misfit / 2 + volume - jacobian - self.sites.log_correction)

    @property
    def gradient(self) -> Array:
        """Of `cost`, by equation 5.9."""
        hyper, runs = self.hyper, self.runs
        residual = self._inverse - np.outer(self.weights, self.weights)
        bent = replace(hyper.warp, skew=hyper.warp.skew + _STEP).slope(runs.values)
        by_log_slope = np.log(bent / self._slopes) / _STEP
        by_skew = self.weights @ hyper.warp.by_skew(self._warped) - by_log_slope[~runs.censored].sum()
        by_skew += residual.diagonal() @ (runs.variances * self._slopes**2 * by_log_slope)
        by_kernel = self._covariance.derivatives(residual).sum(axis=0)
        means, deviations = hyper.prior
        own = np.r_[by_skew, hyper.nugget * residual.trace() / 2, by_kernel / 2]
        return np.asarray(own + (hyper.theta - means) / deviations**2)

    @cached_property
    def information(self) -> Array:
        """The Gauss-Newton curvature of `cost`, as in the average information of Gilmour et al. (1995)."""
        return np.asarray(self._shifts.T @ self._shifts + np.diag(self.hyper.prior[1] ** -2))

    def mean(self, points: Array) -> Array:
        means = [self._across(block, derivative=False).matrix @ self.weights for block in self.blocks(points)]
        return np.concatenate(means)

    def predict(self, points: Array) -> Prediction:
        """Without the nugget, and with the error of the tuned hyperparameters to first order."""
        hyper, across = self.hyper, self._across(points)
        mean, explained = across.matrix @ self.weights, across.matrix @ self._whitening.T
        # A classifier has bounds, and one value to fix its scale; first order fails for it.
        tuning = explained[:, :0]
        if (~self.runs.censored).sum() > 1:
            direct = np.column_stack([-hyper.warp.by_skew(mean), 0 * mean, across.derivatives(self.weights)])
            tuning = (direct - explained @ self._shifts) @ self._spread.T
        prior = hyper.kernel.variance(hyper.features(points, derivative=False))
        variance = np.maximum(prior - np.einsum("ij,ij->i", explained, explained), _JITTER * prior)
        return Prediction(mean, variance + np.einsum("ij,ij->i", tuning, tuning), explained, tuning)

    def moments(self, points: Array) -> tuple[Array, Array]:
        """The mean and the variance, for any number of points."""
        parts = [(p.mean, p.variance) for p in map(self.predict, self.blocks(points))]
        means, variances = np.hstack(parts)
        return means, variances

    def joint(self, points: Array) -> tuple[Array, Array]:
        """The mean and the covariance matrix (equation 2.24)."""
        at, x = self.predict(points), self.hyper.features(points, derivative=False)
        matrix = Covariance(self.hyper.kernel, x, x).matrix - at.explained @ at.explained.T
        matrix += at.tuning @ at.tuning.T
        np.fill_diagonal(matrix, at.variance)
        return at.mean, matrix

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each run's error when the others predict it, and that error's variance (equation 5.12)."""
        variances = 1 / self._inverse.diagonal()
        return self.weights * variances, variances

    def blocks(self, points: Array) -> list[Array]:
        size = max(_BLOCK_ENTRIES // len(self.runs), _LEAST_BLOCK)
        return [points[start : start + size] for start in range(0, max(len(points), 1), size)]

    def _across(self, points: Array, derivative: bool = True) -> Covariance:
        return Covariance(self.hyper.kernel, self.hyper.features(points, derivative), self.features)

    @cached_property
    def _whitening(self) -> Array:
        return _inverse_of_lower(self._factor)

    @cached_property
    def _inverse(self) -> Array:
        return self._whitening.T @ self._whitening

    @cached_property
    def _shifts(self) -> Array:
        """How each hyperparameter moves the fit at the runs, whitened; shape (runs, hyperparameters)."""
        by_skew, by_nugget = -self.hyper.warp.by_skew(self._warped), self.hyper.nugget * self.weights
        moves = np.column_stack([by_skew, by_nugget, self._covariance.derivatives(self.weights)])
        return self._whitening @ moves

    @cached_property
    def _spread(self) -> Array:
        """Its transpose times itself is the covariance of the hyperparameters, by Laplace's approximation."""
        scale = np.sqrt(self.information.diagonal())
        balanced = self.information / np.outer(scale, scale) + _JITTER * np.eye(len(scale))
        return np.asarray(_inverse_of_lower(cholesky(balanced, lower=True)) / scale)


def _inverse_of_lower(matrix: Array) -> Array:
    return np.asarray(solve_triangular(matrix, np.eye(len(matrix)), lower=True, check_finite=False))
