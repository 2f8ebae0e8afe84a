import numpy as np
import pytest

import rsm


@pytest.fixture(scope="module")
def planes():
    runs = rsm.factorial({"a": (0, 1), "b": (0, 1)})
    return rsm.fit(runs.assign(gain=runs.a, cost=runs.a + (runs.b - 0.3) ** 2), ["gain", "cost"])


def test_derringer_and_suichs_tyre_tread(public):
    names = ["abrasion", "modulus", "elongation", "hardness"]
    abrasion, modulus, elongation, hardness = rsm.fit(public / "experiments" / "tyre_tread.csv", names)
    best = rsm.optimize_responses(
        [
            rsm.Maximize(abrasion, low=120, high=170),
            rsm.Maximize(modulus, low=1000, high=1300),
            rsm.Target(elongation, low=400, target=500, high=600),
            rsm.Target(hardness, low=60, target=67.5, high=75),
        ]
    )
    assert best.desirability == pytest.approx(0.583, abs=5e-4)
    assert list(best.point.values()) == pytest.approx([-0.052, 0.148, -0.868], abs=2e-3)


def test_weights_move_the_optimum_as_the_closed_form_says(planes):
    gain, cost = planes
    goals = [rsm.Maximize(gain, low=0, high=1, weight=3), rsm.Minimize(cost, low=0, high=1)]
    best = rsm.optimize_responses(goals)
    assert best.to_dict()["point"] == pytest.approx({"a": 0.75, "b": 0.3}, abs=1e-4)
    assert best.desirability == pytest.approx((0.75**3 * 0.25) ** 0.25)
    assert rsm.optimize_responses(goals, bounds={"a": (0, 0.5), "b": 0.4}).point == pytest.approx(
        {"a": 0.5, "b": 0.4}
    )


def test_the_overlay_shades_where_all_limits_are_met(planes):
    gain, cost = planes
    best = rsm.optimize_responses([rsm.Maximize(gain, low=0.2, high=1), rsm.Minimize(cost, low=0, high=0.6)])
    (shaded,) = rsm.plot.overlay(best).collections[0].get_paths()
    assert shaded.contains_points([(0.4, 0.3), (0.1, 0.3), (0.4, 0.9)]).tolist() == [True, False, False]


def test_a_tiny_feasible_region_is_found(planes):
    gain, cost = planes
    best = rsm.optimize_responses(
        [rsm.Maximize(gain, low=0.5, high=1), rsm.Minimize(cost, low=0, high=0.50001)]
    )
    assert best.point["a"] == pytest.approx(0.500005, abs=2e-6)


def test_limits_that_cannot_all_be_met_are_an_error(planes):
    gain, cost = planes
    with pytest.raises(rsm.AnalysisError, match="meet every limit") as caught:
        rsm.optimize_responses([rsm.Maximize(gain, low=0.8, high=1), rsm.Minimize(cost, low=0, high=0.2)])
    assert caught.value.partial["point"]["b"] == pytest.approx(0.3, abs=1e-3)


def test_a_mixture_with_a_choice_of_levels():
    runs = rsm.mixture_design(list("abc"), 3).merge(rsm.factorial({"kiln": ["old", "new"]}), how="cross")
    runs["y"] = 4 * runs.a * runs.b * np.where(runs.kiln == "old", 1, 0.5)
    surface = rsm.fit(runs, "y", mixture=list("abc"), categorical=["kiln"], terms=["a*b", "kiln", "a*b*kiln"])
    best = rsm.optimize_responses([rsm.Maximize(surface, low=0, high=2)], bounds={"c": (0.2, 1)})
    assert best.point == pytest.approx({"a": 0.4, "b": 0.4, "c": 0.2, "kiln": "old"}, abs=1e-3)


@pytest.mark.parametrize("limits", [{"low": 2, "high": 1, "target": 1.5}, {"low": 0, "high": 1, "target": 2}])
def test_limits_out_of_order_are_refused(planes, limits):
    with pytest.raises(rsm.InputError, match="low"):
        rsm.Target(planes[0], **limits)
