"""The probabilities of El Ghoulbzouri et al. (2011), as recomputed with other software."""

import pytest

import rsm

SURFACE = {rsm.Normal: (2.1610, 0.01573), rsm.Lognormal: (2.3937, 0.00769), rsm.Gamma: (2.3079, 0.01003)}


@pytest.fixture(scope="module")
def g(frame_csv):
    return rsm.LimitState("24 - roof", rsm.fit(rsm.read_table(frame_csv), response="roof"))


@pytest.mark.parametrize("family", SURFACE)
def test_form_on_the_surface(g, frame_variables, family):
    result = rsm.form(g, frame_variables(family))
    assert result.beta == pytest.approx(SURFACE[family][0], abs=6e-5)
    assert any("outside the data" in warning and "fc_cover" in warning for warning in result.warnings)


def test_the_lognormal_design_point(g, frame_variables):
    point = rsm.form(g, frame_variables(rsm.Lognormal)).design_point
    assert point == pytest.approx({"fc_core": 34.52, "fc_cover": 19.59, "E": 195.97}, abs=0.006)


@pytest.mark.parametrize("solver", [rsm.importance_sampling, rsm.estimate])
@pytest.mark.parametrize("family", SURFACE)
def test_sampling_on_the_surface(g, frame_variables, family, solver):
    pf = SURFACE[family][1]
    results = [solver(g, frame_variables(family), target_cov=0.01, rng=seed) for seed in range(10)]
    assert sum(low <= pf <= high for low, high in (result.interval for result in results)) >= 7
    assert all(abs(result.pf / pf - 1) < 4 * result.cov for result in results)
    assert all("fc_cover" in " ".join(result.warnings) for result in results)
