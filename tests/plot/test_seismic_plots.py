import pytest
from matplotlib.figure import Figure
from pytest import approx

import rsm
from rsm import plot, seismic


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_names_stay_text_and_units_reach_the_axis(ax):
    capacity = rsm.Lognormal(mean=1, cov=0.3, unit="g")
    assert (
        plot.capacity_demand(capacity, {r"$\broken{$": 0.3, "_rare": rsm.Normal(mean=0.5, std=0.1)}, ax=ax)
        is ax
    )
    ax.figure.draw_without_rendering()
    assert (len(ax.get_legend().get_texts()), ax.get_xlabel()) == (3, "intensity (g)")


def test_the_fragility_drawn_is_the_capacitys(ax):
    capacity = rsm.Lognormal(mean=1, cov=0.3)
    x, y = plot.fragility(capacity, ax=ax).lines[-1].get_data()
    assert y == approx(capacity.cdf(x))


def test_spectra_in_two_units_do_not_share_an_axis(ax, shaking):
    record = seismic.GroundMotion(shaking, dt=0.02, unit="g")
    spectra = {unit: seismic.response_spectrum(record, [1], unit=unit) for unit in ("g", "m/s2")}
    with pytest.raises(rsm.InputError, match="units differ"):
        plot.response_spectrum(spectra, ax=ax)


@pytest.mark.parametrize(
    "name",
    [
        "distribution",
        "first_passage",
        "hazard",
        "power_spectrum",
        "record",
        "response_spectrum",
        "total_cost",
    ],
)
def test_the_wrong_subject_is_bad_input(ax, name):
    with pytest.raises(rsm.InputError, match="not str"):
        getattr(plot, name)("record.AT2", ax=ax)
