import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

import rsm
from rsm import Lognormal, seismic

HAZARD = seismic.PowerLawHazard(k=1e-3, r=2.5)
SITE = {"intensities": [0.18, 0.28, 0.42, 0.60], "return_periods": [100, 250, 500, 1000]}
STOREY = "1.1 * sqrt(0.74 * 1.65) / (0.53 * 0.72) * q * rho / (xi * sqrt(k * w))"
COVS = {"q": 0.3, "rho": 0.2, "xi": 0.25, "k": 0.15, "w": 0.25}
STOREY_VARIABLES = {name: Lognormal(mean=1, cov=cov) for name, cov in COVS.items()}
BETWEEN = {"q": 0.5, "rho": 0.5, "xi": 0.5, "k": 1, "w": 1}


def test_conversions():
    assert seismic.exceedance(probability=0.1, years=50).return_period == approx(474.56, abs=0.01)
    assert seismic.exceedance(return_period=2475).probability == approx(0.02, abs=1e-5)
    assert HAZARD.intensity(return_period=HAZARD.return_period(0.4)) == approx(0.4)


def test_the_wharfs_site():
    table = seismic.TabulatedHazard(**SITE)
    assert table.power_law().r == approx(1.89, abs=0.005)
    assert table.return_period(SITE["intensities"]) == approx(SITE["return_periods"])


@pytest.mark.parametrize(("r", "expected"), [(2.5, 0.3253), (4, 0.2148)])
@pytest.mark.parametrize("method", ["closed_form", "integration"])
def test_eq_10(r, expected, method):
    hazard = seismic.PowerLawHazard(k=1e-3, r=r)
    rate = seismic.failure_rate(hazard, Lognormal(mean=1, cov=0.3), method=method)
    assert rate / hazard.rate(math.exp(-0.6)) == approx(expected, abs=6e-5)


def test_other_capacities_against_their_negative_moments():
    assert seismic.failure_rate(HAZARD, stats.weibull_min(6)) == approx(
        1e-3 * math.gamma(1 - 2.5 / 6), rel=1e-6
    )
    assert seismic.failure_rate(HAZARD, rsm.Uniform(lower=1, upper=4)) == approx(1e-3 * (1 - 1 / 8) / 4.5)
    assert seismic.failure_rate(HAZARD, 4) == approx(1e-3 / 32)


def test_a_capacity_that_reaches_zero_needs_a_least_intensity():
    capacity = rsm.Normal(mean=1, std=0.3)
    with pytest.raises(rsm.InputError, match="min_intensity"):
        seismic.failure_rate(HAZARD, capacity)
    expected = integrate.quad(lambda y: stats.norm.cdf(y, 1, 0.3) * 2.5e-3 * y**-3.5, 0.05, np.inf)[0]
    floored = seismic.PowerLawHazard(k=1e-3, r=2.5, min_intensity=0.05)
    assert seismic.failure_rate(floored, capacity) == approx(expected, rel=1e-6)


def test_extrapolation_is_reported_only_where_it_matters():
    table = seismic.TabulatedHazard(**SITE)
    with pytest.warns(UserWarning, match="above 0.6"):
        seismic.failure_rate(table, Lognormal(mean=1.2, cov=0.3))
    assert seismic.risk(table, Lognormal(mean=0.35, cov=0.15)).warnings == ()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rates": [0.01, 0.02, 0.001]}, "rises, from a rate of 0.01 at intensity 0.1"),
        ({"rates": [100, 500, 2500]}, "return periods are not given as rates"),
        ({"rates": [0.01, 0.001]}, "3 intensities but 2"),
        ({"probabilities": [50, 10, 2], "years": 50}, "from 0 to 1"),
        ({"probabilities": [0.5, 0.1, 0.02]}, "years"),
    ],
)
def test_bad_hazard_tables(keys, message):
    with pytest.raises(rsm.InputError, match=message):
        seismic.TabulatedHazard([0.1, 0.2, 0.4], **keys)


def test_a_swept_fragility_is_the_capacitys():
    capacity = Lognormal(median=0.8, log_std=0.4)
    curve = seismic.sweep_fragility(
        "R - a", {"R": capacity}, intensity="a", levels=[0.2, 0.6, 2], solver=rsm.form
    )
    assert (curve.median, curve.dispersion) == approx((0.8, 0.4), rel=1e-3)
    assert seismic.risk(HAZARD, curve).rate == approx(seismic.failure_rate(HAZARD, capacity), rel=5e-3)
    assert seismic.capacity_demand(curve, 0.5).pf == approx(capacity.cdf(0.5), rel=5e-3)


def test_the_fitted_fragility_maximises_the_likelihood():
    levels, failures = np.array([0.2, 0.4, 0.6, 0.9, 1.4]), np.array([0, 4, 13, 23, 38])

    def misfit(p):
        return -stats.binom.logpmf(failures, 40, stats.norm.cdf(np.log(levels / p[0]) / p[1])).sum()

    best = optimize.minimize(misfit, [0.7, 0.5], method="Nelder-Mead", options={"xatol": 1e-7}).x
    curve = seismic.fit_fragility(levels, failures, trials=40)
    assert (curve.median, curve.dispersion) == approx(tuple(best), rel=1e-5)


def test_a_fitted_fragilitys_intervals_cover():
    truth, levels = Lognormal(median=0.8, log_std=0.4), np.geomspace(0.3, 2, 8)
    rate, covered = seismic.failure_rate(HAZARD, truth), np.zeros(2)
    for seed in range(30):
        curve = seismic.fit_fragility(
            levels, np.random.default_rng(seed).binomial(30, truth.cdf(levels)), trials=30
        )
        low, high = seismic.risk(HAZARD, curve).interval
        covered += [curve.median_interval[0] < 0.8 < curve.median_interval[1], low < rate < high]
    assert covered.min() >= 25


@pytest.mark.parametrize(
    ("failures", "message"),
    [([0, 0, 1, 1], "dispersion"), ([0, 0, 0, 0], "No trial"), ([1, 1, 0, 0], "weaker")],
)
def test_results_that_fix_no_curve(failures, message):
    with pytest.raises(rsm.AnalysisError, match=message):
        seismic.fit_fragility([1, 2, 3, 4], failures)


def test_cost_of_a_known_strength():
    cost = seismic.expected_cost(HAZARD, 1.0, failure_cost=10, discount_rate=0.05, damage="ratio^4")
    assert cost.failure == approx(10 * 1e-3 / 0.05)
    assert cost.damage == approx(1e-3 * 2.5 / 1.5 / 0.05, rel=1e-4)


def test_eq_1_against_simulated_histories_of_rebuilding():
    capacity, rng = Lognormal(median=0.3, log_std=0.5), np.random.default_rng(0)
    lives = rng.exponential(1 / HAZARD.rate(capacity.from_normal(rng.standard_normal((40_000, 25)))))
    costs = np.exp(-0.05 * lives.cumsum(1)).sum(1)
    cost = seismic.expected_cost(HAZARD, capacity, failure_cost=1, discount_rate=0.05)
    assert cost.total == approx(costs.mean(), abs=4 * costs.std() / 200)
    assert cost.approximate > 1.5 * cost.total


def test_the_optimal_design_of_a_known_strength():
    options = {"initial_cost": "1 + 0.5 * design", "failure_cost": 10, "discount_rate": 0.05}
    best = seismic.optimal_design(HAZARD, 2.0, bounds=(0.05, 3), **options)
    assert best.intensity == approx((2.5 * 10 * 1e-3 * 2**-2.5 / 0.05 / 0.5) ** (1 / 3.5), rel=1e-4)
    assert "bound" in seismic.optimal_design(HAZARD, 2.0, bounds=(0.05, 0.2), **options).warnings[0]


def test_estevas_buildings():
    found = seismic.multistorey(
        STOREY, STOREY_VARIABLES, storeys=[1, 2, 5, 10, 20], correlation=BETWEEN, r=2.5
    )
    # These references were simulated, and are good to about 0.001.
    expected = [
        (1.147, 0.206, 0.109),
        (0.976, 0.177, 0.152),
        (0.792, 0.155, 0.226),
        (0.678, 0.146, 0.292),
        (0.577, 0.139, 0.367),
    ]
    assert found.method == "exact"
    for building, row in zip(found.buildings, expected, strict=True):
        assert (building.lambda_mean, building.lambda_variance, building.rate_ratio) == approx(
            row, abs=0.0015
        )
        assert building.design_factor == approx((row[2] / 0.109) ** 0.4, rel=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_sampled_buildings_agree_with_exact_ones(seed):
    options = {"storeys": [1, 6], "correlation": BETWEEN, "r": 2.5, "rng": seed}
    exact = seismic.multistorey(STOREY, STOREY_VARIABLES, **options)
    sampled = seismic.multistorey(STOREY + " + 1e-5", STOREY_VARIABLES, **options)
    assert sampled.method == "samples"
    for one, other in zip(exact.buildings, sampled.buildings, strict=True):
        assert other.rate_ratio == approx(one.rate_ratio, abs=np.ptp(other.interval))
        assert other.lambda_mean == approx(one.lambda_mean, abs=0.012)


def test_every_variable_needs_its_correlation():
    with pytest.raises(rsm.InputError, match="needs k, rho, w, xi"):
        seismic.multistorey(STOREY, STOREY_VARIABLES, storeys=[2], correlation={"q": 0.5}, r=2.5)
