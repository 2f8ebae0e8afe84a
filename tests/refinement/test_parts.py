"""The four parts of the loop, each alone: surrogate, estimate, learning function and stopping rule."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks.cases import normals
from rsm._refinement import learning, stopping
from rsm._refinement.estimate import estimate
from rsm._refinement.population import design_points, populate
from rsm._refinement.surrogate import Classification
from rsm._refinement.task import RunSet, Task
from rsm._refinement.training import Training

BETA = 3.0


def trained(g, points):
    task = Task(lambda u000, u001: 0.0, normals(2))
    runs = RunSet.exact(points, g(points)[:, None], "table")
    return Training(task, runs, np.zeros(1), None, ndtr(-BETA))


def plane(u):
    return BETA - u[:, 0]


class KnownErrors:
    """The plane, with an error of standard deviation `size` whose correlation is `kernel`."""

    collapse = classifier = None
    margin = staticmethod(plane)

    def __init__(self, size, kernel):
        self.task, self.size, self.kernel = Task(lambda u000, u001: 0.0, normals(2)), size, kernel

    def classify(self, u):
        return Classification(plane(u) / self.size, np.ones((len(u), 1)))

    def covariance(self, points, loadings):
        return self.kernel(points[:, 1:], points[:, 1:].T)


def shift(a, b):
    return np.ones((a.size, b.size))


def noise(a, b):
    return np.zeros((a.size, b.size))


def estimated(surrogate, seed):
    rng = np.random.default_rng(seed)
    population = populate(surrogate, design_points(surrogate, np.zeros((0, 2)), rng), 40_000, rng, None)
    return estimate(surrogate, population, 1500, rng)


@pytest.mark.parametrize("seed", range(3))
def test_the_surrogate_learns_a_limit_state_from_runs_that_diverge_beyond_it(seed):
    rng = np.random.default_rng(seed)
    training = trained(lambda u: np.where(plane(u) < 0, np.nan, plane(u)), 2.5 * rng.standard_normal((40, 2)))
    assert training.failed.any() and training.surrogate.classifier is None
    u = np.array([[2.9, 0.0], [3.1, 0.0], [0.0, 3.0]])
    assert training.surrogate.classify(u).fails.tolist() == [False, True, False]


@pytest.mark.parametrize("seed", range(3))
def test_a_shared_error_moves_pf_as_a_shift_of_beta_does(seed):
    found = estimated(KnownErrors(0.05, shift), seed)
    assert found.pf == pytest.approx(ndtr(-BETA), rel=0.04)
    assert found.interval == pytest.approx(ndtr(-BETA + np.array([-1.96, 1.96]) * 0.05), rel=0.06)


@pytest.mark.parametrize("seed", range(3))
def test_noise_averages_out(seed):
    found = estimated(KnownErrors(0.3, noise), seed)
    assert found.pf == pytest.approx(ndtr(-BETA / np.hypot(1, 0.3)), rel=0.04)
    assert np.ptp(found.interval) < 0.01 * found.pf


@pytest.mark.parametrize("seed", range(3))
def test_learning_goes_to_the_design_point_and_then_away_from_a_pending_run(seed):
    surrogate = KnownErrors(0.1, lambda a, b: np.exp(-((a - b) ** 2) / 2))
    found = estimated(surrogate, seed)
    first = learning.most_useful(surrogate, found, np.zeros((0, 2)), 1)
    second = learning.most_useful(surrogate, found, first, 1)
    assert abs(first[0, 1]) < 0.3 and abs(second[0, 1] - first[0, 1]) > 0.5


@pytest.mark.parametrize(("half_width", "narrow"), [(0.09, True), (0.11, False)])
def test_the_interval_is_narrow_at_196_times_the_target(half_width, narrow):
    found = SimpleNamespace(pf=1e-3, interval=(1e-3 * (1 - half_width), 1e-3 * (1 + half_width)))
    assert stopping.is_narrow(found, 0.05) == narrow


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("size", [0.0, 0.15])
def test_twin_runs_are_asked_for_only_where_there_may_be_noise(size, seed):
    rng = np.random.default_rng(seed)
    points = np.array([2.0, 0.0]) + rng.standard_normal((20, 2))
    training = trained(lambda u: plane(u) + size * rng.standard_normal(len(u)), points)
    twins = stopping.twins(training, BETA, 0.05, points)
    assert bool(len(twins)) == bool(size)
    assert (np.linalg.norm(twins[:, None] - points, axis=2).min(axis=1) < 0.1).all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("diverges", [True, False])
def test_a_failed_run_short_of_the_limit_is_censored_only_if_runs_past_it_fail_too(diverges, seed):
    rng = np.random.default_rng(seed)
    points = np.vstack([rng.uniform([-1, -1], [4.5, 1], (300, 2)), [BETA - 0.45, 0.0]])

    def g(u):
        values = plane(u) + 0.3 * rng.standard_normal(len(u))
        values[-1] = np.nan
        return np.where(diverges & (values <= 0), np.nan, values)

    assert len(trained(g, points).unexplained) == (0 if diverges else 1)
