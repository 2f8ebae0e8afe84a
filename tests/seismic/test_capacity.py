import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import rsm
from rsm import Lognormal, Normal, seismic


@pytest.mark.parametrize(
    ("mean", "std", "normal", "lognormal", "approximate"),
    [(0.18, 0.07, 2.750, 4.088, 3.913), (0.5, 0.147, 1.827, 2.195, 2.155)],
)
def test_the_wharf_betas(mean, std, normal, lognormal, approximate):
    def beta(family, **options):
        return seismic.capacity_demand(
            family(mean=1.248, std=0.382), family(mean=mean, std=std), **options
        ).beta

    assert beta(Normal) == approx(normal, abs=6e-4)
    assert beta(Lognormal) == approx(lognormal, abs=6e-4)
    assert beta(Normal, method="lognormal") == approx(lognormal, abs=6e-4)
    assert beta(Lognormal, method="lognormal_approximate") == approx(approximate, abs=6e-4)
    assert beta(Lognormal, method="integration") == approx(beta(Lognormal), abs=1e-9)


@pytest.mark.parametrize("gap", [-9, -1, 0, 3, 12])
@pytest.mark.parametrize("std", [1e-4, 1, 100])
def test_integration_keeps_both_tails_at_any_ratio_of_spreads(gap, std):
    capacity, demand = Normal(mean=gap * math.hypot(std, 1), std=std), Normal(mean=0, std=1)
    assert seismic.capacity_demand(capacity, demand, method="integration").beta == approx(gap, abs=1e-7)


def test_any_other_pair_is_integrated():
    capacity, demand = stats.weibull_min(5, scale=3), stats.gumbel_r(1, 0.2)
    expected = integrate.quad(lambda x: capacity.cdf(x) * demand.pdf(x), 0, 20)[0]
    assert seismic.capacity_demand(capacity, demand).pf == approx(expected, rel=1e-6)
    assert seismic.capacity_demand(capacity, 1.5).pf == approx(capacity.cdf(1.5))
    assert seismic.capacity_demand(1.5, demand).pf == approx(demand.sf(1.5))


def test_ranges_that_do_not_overlap():
    assert seismic.capacity_demand(rsm.Uniform(lower=2, upper=3), rsm.Uniform(lower=0, upper=1)).pf == 0


def test_a_demand_from_its_limits():
    assert seismic.demand_from_limits(mean=0.5, limits=(0.212, 0.788)).std == approx(0.147, abs=1e-4)
    law = seismic.demand_from_limits(mean=0.5, limits=(0.25, 0.9), family="lognormal")
    assert (law.mean, law.quantile(0.975) / law.quantile(0.025)) == approx((0.5, 3.6))


def test_a_spectral_demand_is_a_product():
    pga = Lognormal(median=0.3, log_std=0.4, unit="g")
    both = seismic.spectral_demand(pga, Lognormal(median=2, log_std=0.3))
    assert (both.median, both.log_std, both.unit) == (approx(0.6), approx(0.5), "g")
    gumbel = rsm.Gumbel(mean=0.3, cov=0.3)
    assert seismic.spectral_demand(gumbel, 2.5).cdf(1.0) == approx(gumbel.cdf(0.4))


def test_levels_targets_and_bounds():
    demands = {"low": Normal(mean=1, std=0.6), "high": Normal(mean=3, std=0.6)}
    checks = seismic.check_levels(Normal(mean=5, std=0.8), demands, target_beta={"low": 3.5, "high": 2.5})
    assert [(c.beta, c.meets_target) for c in checks.levels.values()] == [
        (approx(4), True),
        (approx(2), False),
    ]
    assert checks.meets_target is False
    bounds = seismic.series_bounds({"a": 0.1, "b": 0.2})
    assert (bounds.lower, bounds.independent, bounds.upper) == approx((0.2, 0.28, 0.3))
    assert bounds.governing == "b"


def test_propagation_recovers_a_lognormal_quotient_with_an_honest_interval():
    x = {"a": Lognormal(median=2, log_std=0.3), "b": Lognormal(median=1, log_std=0.4)}
    exact, demand = Lognormal(median=2, log_std=0.5), Lognormal(median=0.7, log_std=0.3)
    pf, covered = seismic.capacity_demand(exact, demand).pf, 0
    for seed in range(20):
        capacity = seismic.propagate("a / b", x, samples=2000, rng=seed)
        assert (capacity.mean, capacity.quantile(0.5)) == approx((exact.mean, 2), rel=0.04)
        low, high = seismic.capacity_demand(capacity, demand).interval
        covered += low < pf < high
    assert covered >= 18
    assert capacity.law().family == "lognormal"
    densities, edges = capacity.histogram()
    assert densities @ np.diff(edges) == approx(1)


def test_samples_that_miss_the_tail_say_so():
    capacity = seismic.propagate("a", {"a": Lognormal(mean=1, cov=0.2)}, samples=200, rng=0)
    result = seismic.capacity_demand(capacity, 0.3)
    assert not result.converged
    assert result.interval[1] > 0
    assert "more samples" in result.warnings[0]


def test_propagation_refuses_to_drop_undefined_samples():
    with pytest.raises(rsm.AnalysisError, match="no value"):
        seismic.propagate("sqrt(a)", {"a": Normal(mean=1, std=1)}, rng=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: seismic.capacity_demand(2, 1), "must be random"),
        (lambda: seismic.capacity_demand("a", 1), "distribution or a number"),
        (
            lambda: seismic.capacity_demand(
                Normal(mean=1, std=1, unit="g"), Normal(mean=1, std=1, unit="m/s2")
            ),
            "units differ",
        ),
        (lambda: seismic.demand_from_limits(mean=1, limits=(2, 3)), "either side"),
        (
            lambda: seismic.check_levels(2, {"low": Normal(mean=1, std=1)}, target_beta={"lwo": 2}),
            "Did you mean",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rsm.InputError, match=message):
        call()
