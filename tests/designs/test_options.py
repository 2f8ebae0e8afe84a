"""Placement, layout and limits, which all designs share."""

import inspect

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rsm
from rsm._study.keys.design import KINDS, DesignSection

X = rsm.Variables(
    {
        "a": rsm.Lognormal(mean=10, std=2, unit="m"),
        "g": 9.81,
        "b": rsm.Normal(mean=-3, std=0.5),
        "c": rsm.Gamma(mean=2e9, cov=0.1),
    }
)
WIDE = {
    "load": rsm.Lognormal(mean=1, cov=1.5),
    "share": rsm.Uniform(lower=0, upper=1),
    "wait": rsm.Exponential(mean=2),
}
every_design = pytest.mark.parametrize("make", [getattr(rsm, kind) for kind in KINDS], ids=KINDS)


def levels(design):
    return {name: sorted(set(column)) for name, column in design.items()}


@every_design
def test_one_column_a_variable_and_a_model_that_can_be_estimated(make):
    design = make(X, rng=0)
    assert list(design) == ["a", "b", "c"]
    assert rsm.evaluate_design(design).estimable
    assert set(inspect.signature(make).parameters) <= {*DesignSection.model_fields, "variables", "rng"}


@every_design
def test_coded_units_are_standard_deviations(make):
    options = {"h": {"a": 2}, "placement": "std", "rng": 1}
    expected = make(X, coded=True, **options) * [4, 0.5, 2e8] + [10, -3, 2e9]
    np.testing.assert_allclose(make(X, **options), expected, rtol=1e-12)


@every_design
def test_by_probability_stays_inside_the_support(make):
    design = make(WIDE, h=2, placement="probability", rng=0)
    assert (design > 0).all(axis=None) and (design["share"] < 1).all()


@every_design
def test_bounds_are_kept_to(make):
    design = make(X, bounds={"a": (0.1, 0.7), "B": [5, 6], "c": (1e-9, 3e-9)}, rng=0)
    assert (design.min() >= [0.1, 5, 1e-9]).all() and (design.max() <= [0.7, 6, 3e-9]).all()
    assert (np.ptp(design, axis=0) > [0.5, 0.85, 1.7e-9]).all()


@every_design
def test_centre_points_replicates_and_run_order(make):
    options = {"placement": "std", "centre_points": 2, "rng": 3}
    once, twice = make(X, **options), make(X, replicates=2, **options)
    assert once.tail(2).to_numpy().tolist() == [[10, -3, 2e9]] * 2
    assert twice.value_counts().sort_index().equals(2 * once.value_counts().sort_index())
    shuffled = make(X, shuffle=True, replicates=2, **options)
    assert shuffled.value_counts().sort_index().equals(twice.value_counts().sort_index())
    assert shuffled.equals(make(X, shuffle=True, replicates=2, **options))
    assert not shuffled.equals(twice)


@every_design
def test_blocks_stay_together_and_each_has_a_centre(make):
    design = make(X, blocks=2, replicates=2, centre_points=1, shuffle=True, coded=True, rng=0)
    assert design["block"].is_monotonic_increasing
    assert set(design["block"][(design[["a", "b", "c"]] == 0).all(axis=1)]) == {1, 2}
    assert rsm.evaluate_design(design).estimable


def test_levels_by_number_and_by_value():
    design = rsm.factorial(X, levels={"a": 2, "b": [-2.5, -4, -3.1, 0]}, h={"c": 0.5})
    assert levels(design) == {"a": [8, 12], "b": [-4, -3.1, -2.5, 0], "c": [1.9e9, 2e9, 2.1e9]}
    assert len(design) == 24
    evaluation = rsm.evaluate_design(design)
    assert evaluation.estimable and "b^2" in evaluation.terms and "a^2" not in evaluation.terms


def test_levels_by_probability_are_quantiles():
    found = levels(rsm.factorial({"x": stats.weibull_min(1.2)}, h=2, placement="probability"))["x"]
    assert found == pytest.approx(stats.weibull_min(1.2).ppf(stats.norm.cdf([-2, 0, 2])))


def test_placement_by_probability_has_the_correlation():
    x = rsm.Variables({"a": X["b"], "b": X["b"], "c": X["b"]}, correlation={("a", "b"): 0.8})
    assert rsm.factorial(x, placement="probability").corr().loc["a"].tolist() == pytest.approx(
        [1, 0.8, 0], abs=1e-9
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_correlated_latin_hypercube_keeps_its_slices(seed):
    x = rsm.Variables({"a": X["a"], "c": X["c"]}, correlation={("a", "c"): -0.7})
    design = rsm.latin_hypercube(x, 2000, centre_points=1, rng=seed)
    for name in design:
        assert np.array_equal(np.sort(np.floor(x[name].cdf(design[name][:-1]) * 2000)), np.arange(2000))
        assert design[name].iloc[-1] == pytest.approx(x[name].median)
    assert design.corr().loc["a", "c"] == pytest.approx(-0.7, abs=0.04)


@pytest.mark.parametrize("placement", ["std", "probability"])
def test_around_a_design_point(placement):
    result = rsm.form("a + b + g - 12", X)
    centre = rsm.axial(X, around=result, placement=placement).iloc[-1]
    assert centre.to_dict() == pytest.approx({name: result.design_point[name] for name in X.names})


def test_by_the_variables_own_ends():
    assert levels(rsm.factorial({"share": WIDE["share"]}, placement="bounds")) == {"share": [0, 0.5, 1]}


def test_the_published_chemical_reaction_design():
    """Myers, Montgomery and Anderson-Cook's, as R's rsm package has it."""
    design = rsm.central_composite(
        {"Time": (80, 90), "Temp": (170, 180)}, inscribed=False, blocks=2, centre_points=3
    )
    assert levels(design.round(2))["Time"] == [77.93, 80, 85, 90, 92.07]
    assert design["block"].tolist() == [1] * 7 + [2] * 7


def test_existing_runs_keep_their_columns():
    existing = pd.DataFrame({"Run": [1, 2], "A (m)": [8, 12], "b": -3, "c": 2e9, "Block": 1, "y": [4, 5]})
    design = rsm.d_optimal(X, 3, terms="linear", existing=existing, placement="probability", rng=0)
    assert list(design) == ["Run", "a", "b", "c", "Block", "y"]
    assert design["Run"].tolist() == [1, 2, 3, 4, 5] and design["Block"].tolist() == [1, 1, 2, 2, 2]
    np.testing.assert_array_equal(design["y"], [4, 5, np.nan, np.nan, np.nan])
    assert rsm.evaluate_design(design).estimable


def test_blocks_that_cost_an_interaction_say_so():
    with pytest.warns(UserWarning, match=r"In 2 blocks, a\*b cannot be told"):
        rsm.factorial({"a": (0, 1), "b": (0, 1)}, levels=2, blocks=2)


def many(k):
    return {f"x{i}": (0, 1) for i in range(k)}


REFUSED = [
    ("factorial", WIDE, {}, r'load at -0\.5.*placement = "probability"'),
    ("factorial", {"a": X["a"]}, {"h": 5}, "a at 0,"),
    ("central_composite", X, {"h": 3}, r"a at -0\.09"),
    ("factorial", X, {"bounds": {"a": (-1, 2)}}, "Narrow its bounds"),
    ("factorial", X, {"bounds": {"a": (12, 8)}}, "bounds of a are reversed"),
    ("sobol", {"a": (2, 1)}, {}, "bounds of a are reversed"),
    ("factorial", X, {"bounds": {"a": 3}}, "a lower and an upper"),
    ("factorial", X, {"bounds": {"a": (1, 2)}, "h": {"a": 2}}, "h cannot apply"),
    ("factorial", X, {"bounds": {"a": (1, 2)}, "placement": "probability"}, "one or the other"),
    ("factorial", many(2), {"h": 2}, "h has no effect"),
    ("factorial", X, {"placement": "bounds"}, "a has no two ends"),
    ("factorial", X, {"placement": "mean"}, "std, probability, bounds"),
    ("factorial", X, {"h": 0}, "h must be positive"),
    ("factorial", X, {"h": 1e-18}, "too close"),
    ("factorial", X, {"h": 1e4, "placement": "probability"}, "overflow"),
    ("factorial", X, {"h": {"g": 1}}, "'g', which is no random variable"),
    ("factorial", X, {"around": {"a": -1}, "placement": "probability"}, "not inside its support"),
    ("factorial", X, {"levels": 1}, "at least 2"),
    ("factorial", X, {"levels": {"a": [9, 9]}}, "different values"),
    ("factorial", X, {"center_points": 1}, "Did you mean 'centre_points'"),
    ("factorial", X, {"shuffle": "no"}, "true or false"),
    ("factorial", X, {"blocks": 20}, "cannot fill"),
    ("factorial", {"Block": (0, 1)}, {"blocks": 2}, "Rename it"),
    ("plackett_burman", X, {"blocks": 2}, "cannot be told from the differences"),
    ("fractional_factorial", X, {"resolution": 2}, "at least 3"),
    ("central_composite", X, {"alpha": "round"}, "rotatable"),
    ("central_composite", X, {"alpha": "orthogonal", "blocks": 4}, "does not split"),
    ("central_composite", many(4), {"centre_points": 0}, "without a centre point"),
    ("box_behnken", X, {"centre_points": 0}, "without a centre point"),
    ("box_behnken", many(2), {}, "at least 3 factors"),
    ("d_optimal", X, {"runs": 9}, "at least 10 runs"),
    ("d_optimal", X, {"existing": {"a": [9], "b": [-3], "c": [2]}, "h": 0.5}, "c from 2 to 2.* same unit"),
    ("factorial", many(20), {}, r"3\^20 factorial has 3,486,784,401 runs.* d_optimal .* 231 runs"),
    ("factorial", X, {"levels": 10**12}, "past the limit"),
    ("factorial", X, {"replicates": 10**12}, "past the limit"),
    ("fractional_factorial", many(60), {"resolution": 9}, "past the limit"),
    ("central_composite", many(40), {"full_cube": True}, "past the limit"),
    ("latin_hypercube", X, {"runs": 10**12}, "past the limit"),
    ("sobol", X, {"runs": 10**12}, "past the limit"),
    ("d_optimal", many(40), {}, "limit of 500"),
    ("d_optimal", X, {"runs": 10**6}, "limit of 2,000"),
    ("axial", many(201), {}, "limit of 200"),
]


@pytest.mark.parametrize(("kind", "variables", "options", "message"), REFUSED)
def test_refused_with_the_cause(kind, variables, options, message):
    with pytest.raises(rsm.InputError, match=message):
        getattr(rsm, kind)(variables, **options)
