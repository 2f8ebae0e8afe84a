import math

import numpy as np
import pytest
from pytest import approx
from scipy import signal

import rsm
from rsm import seismic


def test_el_centros_displacements(el_centro):
    spectrum = seismic.response_spectrum(el_centro, [0.5, 1, 2], damping=0.02)
    assert spectrum.displacement == approx([0.0679, 0.1515, 0.1896], abs=5e-5)


@pytest.mark.parametrize("damping", [0, 0.05, 0.7])
@pytest.mark.parametrize("period", [0.02, 0.05, 0.7, 30])
def test_against_a_finely_sampled_state_space_solution(shaking, period, damping):
    # Half a period of rest follows, in which a long-period oscillator reaches its peak.
    ground = np.pad(shaking[:60], (1, math.ceil(period / 0.04) + 1))
    times = 0.02 * np.arange(len(ground))
    fine = np.linspace(0, times[-1], (len(ground) - 1) * math.ceil(2 / period) + 1)
    omega = 2 * np.pi / period
    exact = signal.lsim(([1], [1, 2 * damping * omega, omega**2]), np.interp(fine, times, ground), fine)[1]
    record = seismic.GroundMotion(shaking[:60], dt=0.02, unit="m/s2")
    spectrum = seismic.response_spectrum(record, [period], damping=damping, points_per_cycle=200)
    assert spectrum.displacement[0] == approx(np.abs(exact).max(), rel=1e-3)
    usual = seismic.response_spectrum(record, [period], damping=damping)
    assert usual.displacement == approx(spectrum.displacement, rel=0.015)


def test_a_stiff_oscillator_follows_the_ground_even_from_a_sudden_start(shaking):
    record = seismic.GroundMotion(shaking[np.abs(shaking).argmax() :], dt=0.02, unit="g")
    spectrum = seismic.response_spectrum(record, [0, 1e-12, 1e-4, 0.002], unit="m/s2")
    assert spectrum.acceleration == approx(9.80665 * record.pga, rel=0.02)


def test_el_centro_near_its_time_step(el_centro):
    spectrum = seismic.response_spectrum(el_centro, [0.001, 0.01, 0.019, 0.02, 0.021])
    assert spectrum.acceleration == approx(el_centro.pga, rel=0.02)


def test_a_records_spectrum_keeps_its_variance(shaking):
    spectrum = seismic.power_spectrum(seismic.GroundMotion(shaking, dt=0.02, unit="g"), window="whole")
    assert spectrum.moments(cutoff=spectrum.nyquist).rms == approx(9.80665 * shaking.std())


def test_the_kanai_tajimi_variance():
    model = seismic.KanaiTajimi(s0=0.01, omega_g=15, zeta_g=0.6)
    assert model.moments(cutoff=1e7).moments[0] == approx(
        math.pi * 0.01 * 15 * (1 + 4 * 0.36) / 1.2, rel=1e-5
    )


@pytest.mark.parametrize(("omega_g", "zeta_g"), [(4, 0.1), (18.5, 0.43), (35, 0.8)])
def test_a_fit_to_a_model_returns_it(omega_g, zeta_g):
    model = seismic.CloughPenzien(s0=0.003, omega_g=omega_g, zeta_g=zeta_g, omega_f=1, zeta_f=0.7)
    fitted = seismic.fit_spectrum(model, omega_f=1, zeta_f=0.7)
    assert (fitted.s0, fitted.omega_g, fitted.zeta_g) == approx((0.003, omega_g, zeta_g), rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_fit_to_filtered_noise_returns_the_filter(seed):
    dt, size = 0.004, 200_000
    noise = math.sqrt(2 * math.pi * 0.01 / dt) * np.random.default_rng(seed).standard_normal(size)
    values = signal.lfilter(*signal.bilinear([2 * 0.4 * 15, 15**2], [1, 2 * 0.4 * 15, 15**2], 1 / dt), noise)
    fitted = seismic.fit_spectrum(seismic.GroundMotion(values, dt=dt, unit="m/s2"), "kanai_tajimi")
    assert (fitted.s0, fitted.omega_g, fitted.zeta_g) == approx((0.01, 15, 0.4), rel=0.06)


def test_el_centros_model_is_near_the_published_one(el_centro):
    fitted = seismic.fit_spectrum(seismic.power_spectrum(el_centro, window="whole"))
    assert (fitted.omega_g, fitted.zeta_g) == approx((18.5, 0.43), rel=0.1)


def test_a_motion_that_no_model_fits():
    hum = seismic.GroundMotion(
        np.sin(0.1 * np.arange(4000)) + np.sin(1.5 * np.arange(4000)), dt=0.02, unit="m/s2"
    )
    with pytest.raises(rsm.AnalysisError, match="own power spectrum"):
        seismic.fit_spectrum(hum)
