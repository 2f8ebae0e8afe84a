import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

import rsm
from reliability.search.multinormal import both_beyond

NORMAL = rsm.Normal(mean=0, std=1)
X = dict.fromkeys(["z", "a", "b", "c"], NORMAL)
BETAS = {"a": 2.5, "b": 2.8, "c": 3.2}


def equicorrelated(betas, scales=(1, 1e6, 1e-6)):
    """Planes with correlation 0.5, in very different units."""
    return {
        name: f"{s} * ({beta} - (z + {name})/sqrt(2))"
        for (name, beta), s in zip(betas.items(), scales, strict=True)
    }


def given_z(function):
    return integrate.quad(lambda z: stats.norm.pdf(z) * function(z), -10, 10, epsabs=0)[0]


@pytest.mark.parametrize("seed", range(3))
def test_series(seed):
    exact = given_z(lambda z: 1 - np.prod([ndtr(beta * 2**0.5 - z) for beta in BETAS.values()]))
    result = rsm.system_reliability(rsm.series(equicorrelated(BETAS)), X, target_cov=0.01, rng=seed)
    assert result.pf == pytest.approx(exact, rel=0.04)
    assert result.bounds[0] <= exact <= result.bounds[1] < 1.02 * result.bounds[0]
    assert {name: mode.beta for name, mode in result.modes.items()} == pytest.approx(BETAS)
    shares = [mode.share for mode in result.modes.values()]
    single = ndtr(-np.array(list(BETAS.values())))
    assert sum(shares) == pytest.approx(1)
    assert shares == pytest.approx(single / single.sum(), abs=0.06)


@pytest.mark.parametrize("seed", range(3))
def test_parallel(seed):
    exact = given_z(lambda z: np.prod([ndtr(z - beta * 2**0.5) for beta in BETAS.values()]))
    result = rsm.system_reliability(rsm.parallel(equicorrelated(BETAS)), X, target_cov=0.02, rng=seed)
    assert result.pf == pytest.approx(exact, rel=0.08)
    assert result.bounds[0] <= exact <= result.bounds[1]
    assert result.modes["c"].share > result.modes["a"].share


@pytest.mark.parametrize(("first", "second"), [(1, 2), (-1, 0.5), (5, 6)])
def test_two_half_spaces_against_the_integral(first, second):
    exact = given_z(lambda z: ndtr(z - first * 2**0.5) * ndtr(z - second * 2**0.5))
    assert both_beyond(first, second, 0.5) == pytest.approx(exact, rel=1e-4)


def test_modes_share_a_models_runs():
    model = rsm.Model(lambda a, b: {"drift": a, "shear": b}, response=["drift", "shear"])
    system = rsm.series(
        {"drift": rsm.LimitState("2 - drift", model), "shear": rsm.LimitState("2.5 - shear", model)}
    )
    result = rsm.system_reliability(system, X, rng=0)
    assert result.pf == pytest.approx(1 - ndtr(2) * ndtr(2.5), rel=4 * result.cov)
    assert result.fresh_runs < result.calls


def test_system_reliability_needs_modes():
    with pytest.raises(rsm.InputError, match=r"rsm\.series"):
        rsm.system_reliability("3 - a", X)


LOAD = rsm.Gumbel(mean=10, std=2)


@pytest.mark.parametrize("start", [0, 12, 100])
@pytest.mark.parametrize("target", [-0.5, 3.8])
def test_the_constant_for_a_target_beta(start, target):
    result = rsm.inverse_reliability(
        "limit - S", {"S": LOAD, "limit": start}, vary="limit", target_beta=target
    )
    assert result.value == pytest.approx(LOAD.from_normal(target), rel=1e-5)
    assert result.beta == pytest.approx(target, abs=1e-5)


def test_the_mean_strength_for_a_target_beta():
    R, S = rsm.Lognormal(mean=10, cov=0.1), rsm.Lognormal(mean=8, cov=0.3)
    median = S.median * math.exp(3.5 * math.hypot(R.log_std, S.log_std))
    result = rsm.inverse_reliability("R - S", {"R": R, "S": S}, vary="R", target_beta=3.5)
    assert result.value == pytest.approx(median * R.mean / R.median, rel=1e-5)
    normals = {"R": rsm.Normal(mean=10, std=3), "S": rsm.Normal(mean=8, std=4)}
    assert rsm.inverse_reliability(
        "R - S", normals, vary="R", target_beta=3, hold="std"
    ).value == pytest.approx(23)


def test_by_sampling_where_form_is_wrong():
    x, beta = {**X, "limit": 5}, stats.norm.isf(0.0098193)
    results = [
        rsm.inverse_reliability("limit - a*b", x, vary="limit", target_beta=beta, method="estimate", rng=seed)
        for seed in range(10)
    ]
    assert sum(low <= 3 <= high for low, high in (result.value_interval for result in results)) >= 7
    assert [result.value for result in results] == pytest.approx([3] * 10, rel=0.06)


def test_a_target_out_of_reach():
    # With its c.o.v. held, a normal strength never gets beyond beta = 1 / c.o.v.
    with pytest.raises(rsm.AnalysisError, match="out of reach"):
        rsm.inverse_reliability("R - 5", {"R": rsm.Normal(mean=10, cov=0.4)}, vary="R", target_beta=3)
    with pytest.raises(rsm.InputError, match="does not depend on z"):
        rsm.inverse_reliability("3 - a", X, vary="z", target_beta=3)


def test_a_start_on_a_plateau_of_beta():
    system = rsm.series({"p": "k - a", "q": "3.5 - b"})
    assert rsm.inverse_reliability(system, {**X, "k": 5}, vary="k", target_beta=3).value == pytest.approx(
        3, rel=1e-3
    )
