"""El Ghoulbzouri et al. (2011): Table 3, Eq. 11, and the probabilities that follow from them."""

import numpy as np
import pytest

import rsm

REFIT = {
    "1": 64.10787,
    "fc_core": -0.1600920,
    "fc_cover": -0.9874920,
    "E": -0.1605524,
    "fc_core*fc_cover": 1.916582e-3,
    "fc_core*E": 1.841320e-4,
    "fc_cover*E": 1.154174e-3,
    "fc_core^2": 2.917104e-4,
    "fc_cover^2": 6.570814e-3,
    "E^2": 1.662786e-4,
}
PRINTED = [64.79, -7.338, -47.11, -7.973e-3, 4.214, 4.166e-4, 2.626e-3, 0.5478, 15.02, 4.142e-7]
FAMILIES = [(rsm.Normal, 2.1610, 0.01573), (rsm.Lognormal, 2.3937, 0.00769), (rsm.Gamma, 2.3079, 0.01003)]


@pytest.fixture
def in_printed_units(frame_table):
    """Eq. 11 holds for MPa divided twice by the number of MPa in a ksi."""
    table = frame_table.assign(E=frame_table["E"] * 1000)
    return table.assign(**{name: table[name] / 6.894757**2 for name in ("fc_core", "fc_cover", "E")})


def test_the_ten_coefficients(frame_surface, frame_table):
    assert frame_surface.coefficients == pytest.approx(REFIT, rel=1e-6)
    misses = frame_surface.predict(frame_table) - frame_table["roof"]
    assert misses.abs().max() == pytest.approx(0.0107, abs=5e-5)
    assert frame_surface.warnings == ()


def test_the_printed_equation_agrees_with_the_table_and_the_refit(in_printed_units):
    a, b, e = (in_printed_units[name].to_numpy() for name in ("fc_core", "fc_cover", "E"))
    printed = np.dot(PRINTED, [a**0, a, b, e, a * b, a * e, b * e, a**2, b**2, e**2])
    assert np.abs(printed - in_printed_units["roof"]).max() < 0.05
    assert np.abs(printed - rsm.fit(in_printed_units, "roof").predict(in_printed_units)).max() < 0.05


def test_each_printed_coefficient_is_within_one_standard_error(in_printed_units):
    summary = rsm.fit(in_printed_units, "roof").summary()
    for term, printed in zip(REFIT, PRINTED, strict=True):
        assert abs(summary.coefficients[term] - printed) < summary.std_errors[term], term


@pytest.mark.parametrize(("family", "beta", "pf"), FAMILIES)
def test_probabilities(frame_surface, frame_variables, family, beta, pf):
    g, variables = rsm.LimitState("24 - roof", frame_surface), frame_variables(family)
    assert rsm.form(g, variables).beta == pytest.approx(beta, abs=5e-5)
    for seed in range(3):
        result = rsm.importance_sampling(g, variables, target_cov=0.01, rng=seed)
        assert result.pf == pytest.approx(pf, rel=3.5 * result.cov)


def test_the_result_names_the_variable_that_leaves_the_data(frame_surface, frame_variables):
    result = rsm.form(rsm.LimitState("24 - roof", frame_surface), frame_variables(rsm.Lognormal))
    assert list(result.design_point.values()) == pytest.approx([34.52, 19.59, 195.97], abs=0.01)
    (warning,) = result.warnings
    assert "outside the data" in warning
    assert "fc_cover = 19.59" in warning
    assert "fc_core" not in warning
