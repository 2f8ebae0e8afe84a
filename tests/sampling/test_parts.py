"""The samplers' densities, sums and errors, each against an independent calculation."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import rsm
from reliability.limit_states.problem import Problem
from reliability.sampling.blocks import Scores, _Sums
from reliability.sampling.fitting import refit
from reliability.sampling.goal import Goal, weighted_step
from reliability.sampling.mixture import Gaussian, Mixture
from reliability.sampling.quasi_monte_carlo import SobolSample
from reliability.sampling.rays import Rays
from reliability.sampling.subset import SubsetRun

NORMAL = rsm.Normal(mean=0, std=1)
AXIS = np.array([0.6, 0.8, 0.0])
PART = Gaussian(3 * AXIS, 1.4, AXIS[None], np.array([0.5]))
COVARIANCE = 1.4**2 * np.eye(3) + (0.5**2 - 1.4**2) * np.outer(AXIS, AXIS)


def test_a_mixture_has_the_density_of_its_parts():
    u = np.random.default_rng(0).normal(1, 2, (50, 3))
    standard = stats.multivariate_normal(np.zeros(3)).pdf(u)
    density = 0.75 * stats.multivariate_normal(PART.mean, COVARIANCE).pdf(u) + 0.25 * standard
    assert Mixture([PART, Gaussian(np.zeros(3))], [3, 1]).log_ratio(u) == pytest.approx(
        np.log(density / standard)
    )


def test_a_mixture_draws_from_its_parts_in_their_shares():
    u = Mixture([PART, Gaussian(-20 * AXIS)], [3, 1]).draw(100_000, np.random.default_rng(0))
    own = u[u @ AXIS > -8]
    assert len(own) == pytest.approx(75_000, abs=600)
    assert own.mean(axis=0) == pytest.approx(PART.mean, abs=0.025)
    assert np.cov(own.T) == pytest.approx(COVARIANCE, abs=0.05)


def test_a_fit_finds_the_mean_and_is_a_little_wider_than_its_points():
    u = np.random.default_rng(0).multivariate_normal(PART.mean, COVARIANCE, 20_000)
    [part], _ = refit(Mixture([Gaussian(2 * AXIS)]), u, np.ones(len(u)))
    assert part.mean == pytest.approx(PART.mean, abs=0.05)
    assert 0.5 < part.scales[0] < 0.6


def test_sums_of_blocks_of_unlike_size_give_the_standard_error_of_all():
    rng, total, nothing = np.random.default_rng(0), _Sums(), np.empty(0)
    blocks = [scale * rng.exponential(size=500) for scale in (1.0, 5.0, 0.3)]
    for block in blocks:
        total.add(_Sums.of(Scores(len(block), 1e-200 * block, nothing, nothing, nothing)))
    step, scores = total.step(1500, "weight"), np.concatenate(blocks)
    assert 1e200 * step.pf == pytest.approx(scores.mean())
    assert step.cov == pytest.approx(stats.sem(scores) / scores.mean(), rel=1e-3)


def test_an_interval_is_students_for_95_percent():
    # The tabulated t for 15 degrees of freedom.
    assert weighted_step(1, 1e-3, 0.1, 15).interval == pytest.approx(
        1e-3 * np.exp([-0.2131, 0.2131]), rel=1e-4
    )


def test_the_sobol_samples_error_matches_its_scatter():
    x = {f"u{i}": NORMAL for i in range(12)}
    steps = []
    for seed in range(60):
        problem = Problem(f"4 - ({' + '.join(x)})", x)
        sample = SobolSample(
            problem, Mixture.standard(12), 1.0, Goal(0.01, 10**6), np.random.default_rng(seed)
        )
        sample.grow()
        steps.append(sample.progress.latest)
    errors = [(step.pf / ndtr(-4 / 12**0.5) - 1) / step.cov for step in steps]
    # It is meant to err a little on the wide side.
    assert 0.55 < np.sqrt(np.mean(np.square(errors))) < 1.3


def test_the_chains_keep_the_normal_law_beyond_their_level():
    problem, rng = Problem("3 - a + 0*b", {"a": NORMAL, "b": NORMAL}), np.random.default_rng(0)
    u = rng.standard_normal((50_000, 2))
    run = SubsetRun(problem, u, problem(u), 0.1)
    run.run(rng, 1e-9)
    assert run.pf == pytest.approx(ndtr(-3), rel=0.15)
    assert run.u[:, 1].std() == pytest.approx(1, abs=0.05)


def test_a_band_between_a_lines_nodes_is_counted_by_the_random_check():
    problem, size = Problem("abs(a - 1.5) - 0.2", {"a": NORMAL}), 4000
    t = 3 * (np.arange(size) + 0.5) / size
    rays = Rays(np.zeros((size, 1)), np.ones((size, 1)), np.zeros(size), ndtr, lambda t: ndtr(-t))
    scores = rays.score(problem, np.tile([0.0, 1, 2, 3], (size, 1)), (t, 3 * stats.norm.pdf(t)), 1e-6)
    assert scores.values.mean() == pytest.approx(ndtr(1.7) - ndtr(1.3), rel=0.01)
