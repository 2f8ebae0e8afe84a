import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import rsm
from benchmarks.seismic import simulate, state_space
from rsm import seismic


def test_the_portals_rms(ground):
    assert seismic.oscillator_response(ground, omega=12.46, damping=0.05).rms == approx(9.645e-3, abs=5e-7)


@pytest.mark.parametrize("omega", [0.2, 12.46, 300])
@pytest.mark.parametrize("damping", [1e-4, 0.05, 0.9])
def test_moments_against_the_lyapunov_equation(ground, omega, damping):
    covariance = state_space(ground, omega, damping)[1]
    moments = seismic.oscillator_response(ground, omega=omega, damping=damping).moments
    assert (moments[0], moments[2]) == approx((covariance[4, 4], covariance[5, 5]), rel=1e-5, abs=0)


def test_white_noise_closed_forms():
    response = seismic.oscillator_response(seismic.WhiteNoise(s0=0.01), omega=10, damping=0.05)
    share = (1 - 2 / math.pi * math.asin(0.05)) ** 2 / (1 - 0.05**2)
    assert (response.rms**2, response.central_frequency) == approx((math.pi * 0.01 / 100, 10), rel=1e-6)
    assert response.bandwidth == approx(math.sqrt(1 - share), rel=1e-5)


def test_table_iii():
    def pfs(threshold, rms=9.036e-3):
        return [
            seismic.first_passage(rms=rms, crossing_rate=2, threshold=threshold, duration=t)
            for t in (10, 15, 20)
        ]

    assert pfs(0.04) == approx([1.11e-3, 1.66e-3, 2.22e-3], rel=5e-3)
    # The rounding of the RMS is worth 0.24% here, and that of 1.06 is worth 0.47%.
    assert pfs(0.06) == approx([5.32e-9, 7.98e-9, 1.06e-8], rel=7.1e-3)
    assert pfs(0.04, rms=8.65e-3)[0] == approx(4.5e-4, abs=5e-6)


@pytest.mark.parametrize(
    ("duration", "beta", "pf"), [(10, 2.83, 0.040), (15, 2.34, 0.057), (20, 2.03, 0.074)]
)
def test_table_v_by_mean_peak_and_by_total_probability(duration, beta, pf):
    options = {"crossing_rate": 2.0, "duration": duration}
    peak = rsm.Normal(mean=0.0105 * seismic.peak_factor(**options).mean, cov=0.1483)
    assert seismic.capacity_demand(0.04, peak).beta == approx(beta, abs=0.006)
    total = seismic.first_passage(rms=rsm.Normal(mean=0.0105, cov=0.1483), threshold=0.04, **options)
    assert total == approx(pf, abs=6e-4)


@pytest.mark.parametrize("seed", range(2))
def test_first_passage_against_simulation_in_time(ground, seed):
    simulated_peaks, crossing_rate = simulate(ground, 6000, seed)
    response = seismic.oscillator_response(ground, omega=12.46, damping=0.05)
    assert crossing_rate == approx(response.crossing_rate, rel=0.005)
    for barriers, peaks in simulated_peaks.items():
        options = {"crossing_rate": response.crossing_rate, "duration": 10, "barriers": barriers}
        assert 1 < seismic.peak_factor(**options).mean / (peaks.mean() / response.rms) < 1.25
        for level in (2, 2.5, 3):
            simulated = np.mean(peaks > level * response.rms)
            given = options | {"rms": response.rms, "threshold": level * response.rms}
            clumped = seismic.first_passage(**given, method="vanmarcke", bandwidth=response.bandwidth)
            assert clumped == approx(simulated, rel=0.25)
            assert simulated < seismic.first_passage(**given) < 3 * simulated


def test_the_peak_factor_is_near_the_mean_of_the_poisson_peak():
    options = {"crossing_rate": 2, "duration": 5000}

    def beyond(x):
        return seismic.first_passage(rms=1, threshold=x, **options)

    mean = integrate.quad(beyond, 1e-9, 10)[0]
    variance = integrate.quad(lambda x: 2 * x * beyond(x), 1e-9, 10)[0] - mean**2
    factor = seismic.peak_factor(**options)
    assert (factor.mean, factor.std) == (approx(mean, rel=0.005), approx(math.sqrt(variance), rel=0.1))


def test_total_probability_against_quadrature():
    def chance(omega):
        variance = math.pi * 0.005 / (2 * 0.05 * omega**3)
        return -math.expm1(-2 * omega / (2 * math.pi) * 10 * math.exp(-(0.04**2) / (2 * variance)))

    exact, covered = stats.lognorm(0.1, scale=12).expect(chance, lb=4, ub=30), 0
    x = {"w": rsm.Lognormal(median=12, log_std=0.1)}
    options = {"omega": "w", "damping": 0.05, "thresholds": [0.04], "durations": [10], "samples": 500}
    for seed in range(10):
        (passage,) = seismic.vibration_reliability(
            seismic.WhiteNoise(s0=0.005), x, **options, rng=seed
        ).passages
        covered += passage.interval[0] < exact < passage.interval[1]
        assert passage.pf == approx(exact, rel=0.05)
    assert covered >= 9
    assert passage.at_means == approx(chance(x["w"].mean), rel=1e-4)


def test_a_structure_with_nothing_random(ground):
    found = seismic.vibration_reliability(
        ground, {}, omega=12.46, damping=0.05, thresholds=[0.04], durations=[10]
    )
    expected = seismic.first_passage(
        rms=9.6449e-3, crossing_rate=1.9933, threshold=0.04, duration=10, barriers=2
    )
    assert found.passages[0].pf == approx(expected, rel=1e-3)
    assert (found.omega, found.warnings) == (None, ())


def test_a_random_threshold_and_damping(ground):
    x = {"b": rsm.Lognormal(mean=0.04, cov=0.1), "z": rsm.Normal(mean=0.05, std=0.04)}
    options = {"omega": 12.46, "thresholds": ["b"], "durations": [10], "samples": 2000, "rng": 0}
    ratio = rsm.Lognormal(median=9.6449e-3 / x["b"].median, log_std=x["b"].log_std)
    expected = seismic.first_passage(rms=ratio, crossing_rate=1.9933, threshold=1, duration=10, barriers=2)
    assert seismic.vibration_reliability(ground, x, damping=0.05, **options).passages[0].pf == approx(
        expected, rel=0.02
    )
    with pytest.raises(rsm.InputError, match="damping at one of the samples"):
        seismic.vibration_reliability(ground, x, damping="z", **options)


@pytest.mark.parametrize(
    ("damping", "message"), [(0, "damping is zero"), (5, "0.05 for 5%"), (-0.1, "fraction")]
)
def test_bad_damping(ground, damping, message):
    with pytest.raises(rsm.InputError, match=message):
        seismic.oscillator_response(ground, omega=10, damping=damping)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rms": 0}, "rms"),
        ({"barriers": 3}, "barriers"),
        ({"method": "vanmarcke"}, "needs bandwidth"),
        ({"bandwidth": 0.2}, "no other method"),
    ],
)
def test_bad_first_passage_options(change, message):
    with pytest.raises(rsm.InputError, match=message):
        seismic.first_passage(**{"rms": 1, "crossing_rate": 2, "threshold": 3, "duration": 10} | change)
