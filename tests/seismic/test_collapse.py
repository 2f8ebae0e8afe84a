import numpy as np
import pytest
from pytest import approx

import rsm
from reliability.seismic.dynamics.collapse import collapses
from rsm import seismic

NOISE = seismic.WhiteNoise(s0=1)
ESTEVA = {"stiffness_ratio": 20, "duration": 15, "damping": 0.03, "yield_ratio": 0.25}


def test_an_impulse_topples_it_when_it_brings_the_area_under_the_backbone():
    omega, dt, ratio = 2 * np.pi, 0.001, 10
    motions = np.zeros((6000, 2))
    motions[0] = omega * np.sqrt(1 + ratio) / dt * np.array([0.99, 1.01])
    assert collapses(motions, dt, omega, 0.0, ratio).tolist() == [False, True]


@pytest.mark.parametrize(("period", "expected"), [(1, 0.26), (2, 0.11), (4, 0.07)])
@pytest.mark.parametrize("seed", range(2))
def test_against_an_independent_simulation(period, expected, seed):
    result = seismic.p_delta_collapse(NOISE, period=period, rng=seed, **ESTEVA)
    # Four standard errors of this estimate.
    assert result.pf == approx(expected, abs=np.ptp(result.interval))


def test_simulated_motions_have_the_spectrums_intensity(ground):
    options = {"period": 0.5, "stiffness_ratio": 100, "duration": 10, "yield_ratio": 1, "samples": 400}
    result = seismic.p_delta_collapse(ground, **options, rng=0)
    rms = seismic.oscillator_response(ground, omega=4 * np.pi, damping=0.05).rms
    assert (
        2.2
        < result.yield_displacement / rms
        < seismic.peak_factor(crossing_rate=2, duration=10, barriers=2).mean
    )
    assert (result.pf, result.converged) == (0, False)
    assert result.interval[1] == approx(1 - 0.025 ** (1 / 400))


def test_work_past_the_limit_is_refused():
    with pytest.raises(rsm.InputError, match="past the limit"):
        seismic.p_delta_collapse(NOISE, period=1, samples=10**8, **ESTEVA)
