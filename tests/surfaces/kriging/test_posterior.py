from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from rsm._surfaces.kriging.censoring import propagate
from rsm._surfaces.kriging.observations import Observations
from rsm._surfaces.kriging.posterior import Hyperparameters, Posterior, prior
from rsm._surfaces.kriging.transforms import QUANTILE_LEVELS, FactorScales, Warp
from rsm._surfaces.kriging.tuning import tune

LOGNORMAL = FactorScales.of(np.exp(0.2 * np.tile(QUANTILE_LEVELS, (4, 1)).T))


def some_posterior(seed):
    rng = np.random.default_rng(seed)
    points = np.exp(0.3 * rng.standard_normal((30, 4)))
    values = np.sin(3 * points[:, 0]) + points[:, 1] / points[:, 2]
    runs = replace(Observations.exact(points, values), variances=np.full(30, 1e-3))
    means, deviations = prior(4, 2)
    theta = means + 0.3 * deviations * rng.standard_normal(len(means))
    return Posterior(Hyperparameters(LOGNORMAL, (values.min(), values.max()), theta), runs)


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_is_that_of_finite_differences(seed):
    fit = some_posterior(seed)
    theta = fit.hyper.theta
    up, down = (
        np.array([Posterior(fit.hyper.at(theta + step * e), fit.runs).cost for e in np.eye(len(theta))])
        for step in (1e-4, -1e-4)
    )
    assert fit.gradient == pytest.approx((up - down) / 2e-4, rel=1e-3, abs=1e-3)


def test_leaving_one_out_agrees_with_a_fit_without_that_run():
    fit = some_posterior(0)
    without = Posterior(fit.hyper, fit.runs[1:])
    assert fit.targets[0] - without.mean(fit.runs.points[:1])[0] == pytest.approx(fit.leave_one_out()[0][0])


@pytest.mark.parametrize("side", [1.0, -1.0])
@pytest.mark.parametrize("bound", [-1.0, 0.5, 3.0])
def test_one_bound_gives_the_moments_of_a_truncated_normal_law(side, bound):
    sites = propagate(np.array([[4.0]]), np.array([bound]), np.array([side]))
    share = 4 / (4 + sites.variances[0])
    ends = (bound / 2, np.inf) if side > 0 else (-np.inf, bound / 2)
    law = stats.truncnorm(*ends, scale=2)
    assert share * (bound + sites.shifts[0]) == pytest.approx(law.mean(), rel=0.02)
    assert 4 * (1 - share) == pytest.approx(law.var(), rel=0.03)


@pytest.mark.parametrize("skew", [-6.0, 0.0, 1e-6, 2.0])
def test_the_warp_goes_there_and_back(skew):
    warp, values = Warp(2.0, 7.0, skew), np.linspace(2, 7, 9)
    assert warp.back(warp.forward(values)) == pytest.approx(values)


@pytest.mark.parametrize("seed", range(3))
def test_a_product_of_powers_is_learnt_from_few_runs_although_it_spans_decades(seed):
    points = np.exp(0.4 * np.random.default_rng(seed).standard_normal((220, 4)))
    values = (points ** [3, -2, 1, -3]).prod(axis=1)
    fit = tune(Observations.exact(points[:20], values[:20]), LOGNORMAL)
    errors = fit.hyper.warp.back(fit.mean(points[20:])) / values[20:] - 1
    assert np.median(np.abs(errors)) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_nugget_measures_noise(seed):
    rng = np.random.default_rng(seed)
    points = np.exp(0.2 * rng.standard_normal((150, 4)))
    values = points.sum(axis=1) + 0.05 * rng.standard_normal(150)
    hyper = tune(Observations.exact(points, values), LOGNORMAL).hyper
    assert hyper.nugget**0.5 / hyper.warp.slope(np.median(values)) == pytest.approx(0.05, rel=0.25)
