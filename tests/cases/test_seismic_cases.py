import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import rsm
from rsm import Lognormal, seismic
from rsm.cases import portal, single_storey, wharf


@pytest.mark.parametrize("moment", [1500, 3500, 7000])
def test_a_pile_in_stiff_soil_collapses_at_bromss_load(moment):
    slope = 3 * math.tan(math.radians(65)) ** 2 * 12 * 0.711
    depth = brentq(lambda f: slope * f**2 / 2 * (1 + 2 * f / 3) - 2 * moment, 0, 20)
    assert wharf.pile_loads(moment, 1e6)["collapse_load"] == approx(slope * depth**2 / 2, rel=0.003)


def test_an_elastic_pile_has_matlock_and_reeses_stiffness():
    load = wharf.pile_loads(3500, 30_000, free_length=0, allowed_displacement=1e-5)["displacement_load"]
    assert load * (640_000 / 30_000) ** 0.6 / 640_000 / 1e-5 == approx(1 / 0.93, rel=0.01)


@pytest.mark.parametrize("length", [2, 3, 3.5, 4])
def test_a_short_pile_is_refused(length):
    with pytest.raises(rsm.AnalysisError, match="short pile"):
        wharf.pile_loads(3500, 30_000, embedded_length=length)


def test_the_nominal_portal_has_the_frequency_that_it_was_calibrated_to():
    assert portal.frequency(247.14, 202.18, 11.049, 7.366, 200, 4, 22.2, 208.32, 86.8, 43.4) == approx(
        12.46, abs=0.01
    )


def test_design_for_gravity_lends_lateral_strength():
    covs = {"m1": 0.25, "m2": 0.25, "m3": 0.25, "m4": 0.25, "w": 0.25, "k": 0.15, "q": 0.3, "xi": 0.25}
    x = {name: Lognormal(mean=1, cov=cov) for name, cov in covs.items()}
    hazard = seismic.PowerLawHazard(k=1, r=2.5, min_intensity=0.1)
    ratios = [
        seismic.risk(
            hazard, seismic.propagate(single_storey.mechanism_ratio, x | {"shear_ratio": e}, rng=0)
        ).rate
        for e in (0.02, 0.1, 1, 1e6)
    ]
    assert np.all(np.diff(ratios) > 0)
    assert ratios[0] < ratios[-1] / 30
    # With no share from gravity, the frame is as strong as its moments are above their nominal values.
    plain = 1.1 / 0.61 / 0.55 * math.sqrt(0.74 * 1.65)
    assert single_storey.mechanism_ratio(*[1] * 8, shear_ratio=1e9) == approx(plain)


def test_a_stronger_ductile_mode_can_fail_more_often():
    x = {"brittle": Lognormal(mean=2, cov=0.2), "transfer": Lognormal(mean=1, cov=0.1), "ductility": 4}

    def rate(strength):
        variables = x | {"ductile": Lognormal(mean=strength, cov=0.15)}
        capacity = seismic.propagate(single_storey.ductile_brittle_capacity, variables, rng=0)
        return seismic.risk(seismic.PowerLawHazard(k=1, r=2.5), capacity).rate

    assert rate(1.1) < rate(0.6)
    assert rate(1.1) < rate(2.5) / 3
