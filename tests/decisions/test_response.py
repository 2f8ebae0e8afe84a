import json

import numpy as np
import pytest
from scipy import stats

import rsm

N = rsm.Normal(mean=0, std=1)
X = {"S": rsm.Lognormal(median=1, log_std=0.3), "R": rsm.Lognormal(median=4, log_std=0.4)}
RATIO = stats.lognorm(0.5, scale=0.25)
P = np.array([0.3, 1e-2, 1e-4, 1e-6])


def test_the_curve_and_its_intervals_over_seeds():
    held = []
    for seed in range(10):
        curve = rsm.response_distribution("S / R", X, rng=seed)
        assert curve.exceedance(RATIO.isf(P)) == pytest.approx(P, rel=0.2)
        assert curve.quantile(1 - P) == pytest.approx(RATIO.isf(P), rel=0.02)
        assert (curve.converged, curve.warnings) == (True, ())
        for (low, high), true in (
            (curve.exceedance_interval(RATIO.isf(P)), P),
            (curve.quantile_interval(1 - P), RATIO.isf(P)),
        ):
            held += [*((low < true) & (true < high))]
    assert np.mean(held) > 0.85
    assert type(curve.exceedance(1.0)) is type(curve.quantile(0.999)) is float
    json.dumps(curve.to_dict(), allow_nan=False)


def test_the_lower_tail_of_a_function():
    curve = rsm.response_distribution(
        lambda S, R: S / R, X, tail="lower", down_to=1e-4, thresholds=[0.05], rng=0
    )
    assert curve.quantile(1e-4) == pytest.approx(RATIO.ppf(1e-4), rel=0.02)
    assert curve.thresholds[0].probability == curve.cdf(0.05) == pytest.approx(RATIO.cdf(0.05), rel=0.1)
    assert curve.exceedance(0.25) == pytest.approx(0.5, abs=0.01)


def test_a_count_exceeds_a_value_only_by_passing_it():
    curve = rsm.response_distribution("n", {"n": stats.poisson(3)}, down_to=1e-4, rng=0)
    assert curve.exceedance([3, 9]) == pytest.approx(stats.poisson(3).sf([3, 9]), rel=0.1)
    assert curve.quantile(0.99) == 8


def test_an_undefined_response_passes_every_value():
    curve = rsm.response_distribution("-sqrt(3 - u)", {"u": N}, rng=0)
    assert curve.exceedance(100) == pytest.approx(stats.norm.sf(3), rel=0.1)
    assert curve.quantile(1 - 1e-5) == np.inf
    assert "undefined" in curve.warnings[0]


def test_a_region_that_the_chains_miss_is_reported():
    # The second branch is flat until far out, where it passes the first.
    curve = rsm.response_distribution("max(u, 40*(v - 4.2))", {"u": N, "v": N}, rng=0)
    low, high = curve.exceedance_interval(4.75)
    assert not curve.converged or low < stats.norm.sf(4.2 + 4.75 / 40) + 1e-6 < high


def test_the_ends_of_the_curve():
    curve = rsm.response_distribution("S / R", X, down_to=1e-3, rng=0)
    with pytest.warns(UserWarning, match="past the end"):
        curve.exceedance(50)
    with pytest.raises(rsm.InputError, match="lower down_to"):
        curve.quantile(1 - 1e-7)
    with pytest.raises(rsm.InputError, match='tail="lower"'):
        curve.quantile(1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_a_costly_model_is_refined_over_the_range(seed):
    def response(u, v):
        return u + 0.3 * v**2 + np.sin(v)

    nodes = np.linspace(-9, 9, 4001)
    curve = rsm.response_distribution(rsm.Model(response), {"u": N, "v": N}, down_to=1e-5, rng=seed)
    assert (curve.method, curve.converged) == ("refine", True)
    assert curve.calls < 80
    for point in curve.points:
        true = np.average(stats.norm.sf(point.value - response(0, nodes)), weights=stats.norm.pdf(nodes))
        assert true == pytest.approx(point.probability, rel=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"down_to": 0}, "down_to"),
        ({"tail": "both"}, "upper, lower"),
        ({"budget": 1000}, "needs a budget"),
        ({"thresholds": 1}, "list"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(rsm.InputError, match=message):
        rsm.response_distribution("S / R", X, **options)
