import numpy as np
import pytest
from pytest import approx
from scipy import integrate

import rsm
from rsm import seismic

LEVELS = np.array([0.02, 0.1, 0.25, 0.5, 1.0, 2.0])
RATES = 2e-4 * LEVELS**-2.5


def row(values, form="{:.7E}", mark=","):
    return mark.join(map(form.format, values))


def columns(values, form="{},{}"):
    return "\n".join(map(form.format, LEVELS, values))


def openquake(
    years, first="#,,,\"generated_by='OpenQuake 3.16', kind='mean', investigation_time={}, imt='SA(0.3)'\""
):
    poes = -np.expm1(-years * RATES)
    return f"{first.format(years)}\nlon,lat,depth,{row(LEVELS, 'poe-{:.7f}')}\n9.1,45.2,0,{row(poes)}\n"


SITES = f"name,lon,lat,{row(LEVELS, '{}')}\n"
SITES += f'Quay,-122.3,37.8,{row(3 * RATES)}\n"Dam, left",-118.25,34.05,{row(RATES)}\n'
FILES = {
    "OpenQuake": (openquake(50.0), {}),
    "OpenQuake, one year": (openquake(1.0), {}),
    "OpenQuake 2": (openquake(50, "# source_model_tree_path=('b1',), investigation_time={}, imt=PGA"), {}),
    "OpenQuake without its first line": (openquake(30, ""), {"years": 30}),
    "by name": (SITES, {"site": "dam, LEFT"}),
    "by number": (SITES, {"site": 2}),
    "by place": (SITES, {"site": (-118.25, 34.05)}),
    "decimal commas": (
        f"lon;lat;{row(LEVELS, '{:.3f}', ';')}\n1.5;2;{row(RATES, mark=';')}".replace(".", ","),
        {},
    ),
    "under a title": (
        f"Mean hazard\n\nlon\tlat\t{row(LEVELS, mark=chr(9))}\n1\t2\t{row(RATES, mark=chr(9))}",
        {},
    ),
    "sites last": (f"{row(LEVELS[::-1])},lat,lon\n{row(RATES[::-1])},1,2", {}),
    "on its side": (f"PGA (g),{row(LEVELS)}\nReturn period,{row(1 / RATES)}", {}),
    "rates": ("PGA (g),Annual frequency of exceedance\n" + columns(RATES), {}),
    "return periods": ("Return period (years),Sa\n" + columns(1 / RATES, "{1},{0}"), {}),
    "labelled rows": ("site,PGA,rate\n" + columns(RATES, "A,{},{}"), {}),
    "percentages": ("PGA,PoE in 2 years (%)\n" + columns(-100 * np.expm1(-2 * RATES)), {}),
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "hazard.csv").write_text(text)
        return seismic.read_hazard(tmp_path / "hazard.csv", **options)

    return read


@pytest.mark.parametrize("form", FILES)
def test_each_layout_gives_the_curve(read, form):
    text, options = FILES[form]
    assert read(text, **options).rate([0.3, 1.5]) == approx(2e-4 * np.array([0.3, 1.5]) ** -2.5, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SITES, {}, "2 curves. Give site .* 1: Quay, -122.3, 37.8; 2: Dam"),
        (SITES, {"site": (34.05, -118.25)}, "no curve for site"),
        (SITES, {"site": 0}, "no curve for site"),
        (SITES.replace("6.3245553E-02", "x"), {"site": 2}, "line 3 .* 'x'"),
        (SITES[:-30], {"site": 2}, "header has 9 cells"),
        (openquake(50, ""), {}, "Give years"),
        (openquake(50), {"years": 1}, "in 50 years, but years is 1"),
        (openquake(50), {"unit": "m/s2"}, "units differ"),
        ("a,b\n" + columns(RATES), {}, "Cannot tell"),
        ("lon,lat,PGA-0.1,PGA-0.02\n1,2,0.2,0.4\n2,3,0.3,0.5\n", {}, "Cannot tell"),
        ('<?xml version="1.0"?>\n<nrml>\n</nrml>', {}, "as CSV"),
    ],
)
def test_refusals_name_the_cause(read, text, options, message):
    with pytest.raises(rsm.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize("last", [3.5e-3, 4e-3])
def test_nothing_exceeds_the_intensity_at_which_the_rates_reach_zero(last):
    site = seismic.TabulatedHazard([0.1, 0.2, 0.3, 0.45, 0.6, 0.9], rates=[5e-3, 5e-3, 4e-3, last, 0, 0])
    assert site.intensity(return_period=[2475, 1e9]).tolist() == [0.6, 0.6]
    assert site.rate([0.45, 0.6, 5]) == approx([last, 0, 0])
    assert site.return_period(0.7) == np.inf
    with pytest.raises(rsm.InputError, match="no return period below 200"):
        site.intensity(return_period=100)

    capacity = rsm.Lognormal(median=0.7, log_std=0.3)
    exact = integrate.quad(lambda y: site.rate(y) * capacity.pdf(y), 1e-3, 0.6, points=[0.2, 0.3, 0.45])[0]
    assert seismic.risk(site, capacity).rate == approx(exact, rel=1e-6)
    cost = seismic.expected_cost(site, capacity, failure_cost=1, discount_rate=0.99)
    assert cost.failure == approx(exact / 0.99, rel=0.01)
    assert seismic.risk(site, 0.7).pf == seismic.risk(site, rsm.Uniform(lower=0.7, upper=0.9)).pf == 0
