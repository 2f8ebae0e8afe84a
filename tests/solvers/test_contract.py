"""What holds for every solver, including the faults that users of similar tools have met."""

import dataclasses
import json
import math

import numpy as np
import pytest
from scipy.special import ndtr

import rsm
from reliability.limit_states.source import ArrayFunction

APPROXIMATIONS = ["fosm", "form", "sorm"]
RARE_EVENT = [
    "importance_sampling",
    "cross_entropy",
    "subset_simulation",
    "line_sampling",
    "directional_sampling",
]
SAMPLERS = ["monte_carlo", *RARE_EVENT, "estimate"]
every_solver = pytest.mark.parametrize("name", APPROXIMATIONS + SAMPLERS)
every_sampler = pytest.mark.parametrize("name", SAMPLERS)

NORMAL = rsm.Normal(mean=0, std=1)
AB = {"a": NORMAL, "b": NORMAL}
RS = {"R": rsm.Normal(mean=7, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}
RS_PF = ndtr(-2)


def solve(name, g, variables, seed=0, **options):
    return getattr(rsm, name)(g, variables, **options, **({"rng": seed} if name in SAMPLERS else {}))


def is_right(result, pf):
    """Within four of its own standard errors, which a sound sampler misses once in 10,000 runs."""
    error = 4 * result.cov if hasattr(result, "cov") else 1e-4
    return error < 0.45 and abs(math.log(result.pf / pf)) <= error


@every_solver
def test_result(name):
    result = solve(name, "R - S", RS)
    assert is_right(result, RS_PF)
    assert result.converged
    assert result.method == name
    assert ndtr(-result.beta) == pytest.approx(result.pf)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["pf"] == result.pf
    assert f"{result.pf:.5g}" in repr(result)
    assert f"{result.pf:.5g}" in result._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pf = 0


@every_solver
def test_calls_count_every_point(name):
    seen = []

    def g(R, S):
        seen.append(len(R))
        return R - S

    result = solve(name, g, RS)
    assert result.calls == sum(seen)
    assert is_right(result, RS_PF)


@every_solver
def test_a_model_goes_wherever_g_goes(name):
    options = {"target_cov": 0.1} if name in SAMPLERS else {}
    result = solve(name, rsm.Model(lambda R, S: R - S), RS, **options)
    assert is_right(result, RS_PF)
    assert result.fresh_runs + result.reused_runs == result.calls


@every_solver
def test_a_source_hears_the_estimate_as_it_forms(name):
    heard = []

    class Listener(ArrayFunction):
        def _progress(self, pf, calls_left=None):
            heard.append(pf)

    solve(name, Listener(lambda R, S: R - S), RS)
    assert heard[-1] == pytest.approx(RS_PF, rel=0.25)


@every_sampler
def test_same_rng_same_result(name):
    first, again, other = (solve(name, "3 - a - 0.2*b^2", AB, seed) for seed in (0, 0, 1))
    assert first == again
    assert first.pf != other.pf


@every_sampler
def test_intervals_hold_the_truth_about_95_times_in_100(name):
    results = [solve(name, "3 - a*b", AB, seed, target_cov=0.1) for seed in range(30)]
    assert all(result.cov <= 0.1 for result in results)
    # With true coverage of 93%, fewer than 22 happens once in 10,000.
    assert sum(result.interval[0] <= 0.0098193 <= result.interval[1] for result in results) >= 22


@every_sampler
@pytest.mark.parametrize("budget", [10, 77, 600, 3000])
def test_a_spent_budget_returns_its_estimate_unconverged(name, budget):
    result = solve(name, "3 - a - 0.2*b^2", AB, target_cov=0.0005, budget=budget)
    assert result.calls <= budget
    assert not result.converged
    assert result.warnings
    assert result.interval[0] <= result.pf <= result.interval[1]


@pytest.mark.parametrize("name", ["form", "sorm", *SAMPLERS])
def test_undefined_g_is_never_safe(name):
    x = {"a": rsm.Normal(mean=4, std=1.5)}
    # A full first step from the mean lands where the root is undefined.
    assert is_right(solve(name, "sqrt(a) - 0.5", x), ndtr(-2.5))


@every_sampler
def test_undefined_g_is_reported(name):
    result = solve(name, "sqrt(a) + 1", {"a": rsm.Normal(mean=2, std=1)})
    assert is_right(result, ndtr(-2))
    assert any("undefined" in warning for warning in result.warnings)


@every_solver
def test_g_undefined_everywhere_is_no_number(name):
    with pytest.raises(rsm.AnalysisError, match="undefined"):
        solve(name, "log(-1 - a^2)", AB)


APART = {"R": rsm.Uniform(lower=2, upper=3), "S": rsm.Uniform(lower=0, upper=1)}


@pytest.mark.parametrize("name", ["form", "sorm", "fosm"])
def test_impossible_failure_is_an_error(name):
    with pytest.raises(rsm.AnalysisError, match="No failure was found"):
        solve(name, "R - S", APART)


@every_sampler
def test_impossible_failure_gives_zero_with_a_bound(name):
    result = solve(name, "R - S", APART, budget=200_000)
    assert result.pf == 0
    assert 0 < result.interval[1] < 0.01
    assert "No failure was found" in " ".join(result.warnings)
    assert result.to_dict()["beta"] is None


@every_solver
def test_a_mean_that_fails_gives_a_negative_beta(name):
    result = solve(name, "S - R", RS)
    assert result.beta < 0
    assert is_right(result, 1 - RS_PF)


@every_solver
def test_certain_failure(name):
    result = solve(name, "S - R", APART)
    assert result.pf > 0.999
    assert result.beta < 0


@every_solver
def test_unused_variables_change_nothing(name):
    result = solve(name, "R - S", {"A": NORMAL, **RS, "z": rsm.Gumbel(mean=1, std=1), "k": 3})
    assert result.pf == solve(name, "R - S", RS).pf
    if name in APPROXIMATIONS:
        assert result.importance == pytest.approx({"A": 0, "R": 0.36, "S": 0.64, "z": 0})


@every_solver
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_units_and_the_scale_of_g_change_nothing(name, scale):
    x = {"R": rsm.Normal(mean=7e9, std=1.2e9), "S": rsm.Normal(mean=3e-9, std=1.6e-9)}
    assert is_right(solve(name, lambda R, S: scale * (R / 1e9 - S * 1e9), x), RS_PF)


@every_solver
def test_a_model_that_prints_four_digits(name):
    def g(R, S):
        return np.round(100 + R - S, 1) - 100.05

    result = solve(name, g, RS)
    assert result.pf == pytest.approx(ndtr(-3.95 / 2), rel=0.2)


@every_solver
@pytest.mark.parametrize(
    ("g", "pf"),
    [
        ("2.8 - abs(a + 0.1)", ndtr(-2.7) + ndtr(-2.9)),
        ("min(4 - a, where(b < 2.5, 6, 3 - b))", ndtr(-4) + ndtr(-3)),
    ],
    ids=["two sides", "a far one holds most"],
)
def test_several_design_points_are_counted_or_warned_of(name, g, pf):
    result = solve(name, g, AB)
    assert result.warnings or is_right(result, pf) or result.pf == pytest.approx(pf, rel=0.01)


@pytest.mark.parametrize("name", ["form", "sorm", *RARE_EVENT, "estimate"])
@pytest.mark.parametrize("family", [rsm.Gumbel, rsm.Gamma, rsm.Lognormal, rsm.Weibull])
def test_beta_of_eight_and_a_half(name, family):
    load = family(mean=10, std=2)
    options = {"target_cov": 0.1} if name in SAMPLERS else {}
    assert is_right(solve(name, f"{load.from_normal(8.5)} - S", {"S": load}, **options), ndtr(-8.5))


@every_solver
def test_an_option_that_the_method_does_not_use_is_an_error(name):
    with pytest.raises(TypeError, match="step_size"):
        solve(name, "R - S", RS, step_size=1)


@every_sampler
@pytest.mark.parametrize("option", [{"target_cov": 0}, {"target_cov": 5}, {"budget": -1}, {"budget": 20.5}])
def test_bad_options_are_named(name, option):
    with pytest.raises(rsm.InputError, match=next(iter(option))):
        solve(name, "R - S", RS, **option)


@every_sampler
def test_a_legacy_random_state_is_a_seed_too(name):
    first, second = (solve(name, "R - S", RS, np.random.RandomState(0)) for _ in range(2))
    assert first.pf == second.pf
    assert is_right(first, RS_PF)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["estimate", "importance_sampling", "cross_entropy", "line_sampling"])
def test_a_model_is_not_run_further_out_than_matters(name, seed):
    def g(a, b):
        if max(abs(a), abs(b)) > 5.3:
            raise ValueError("a negative strength")
        return 2.5 - a + 0.2 * b**2

    result = solve(name, rsm.Model(g), AB, seed, target_cov=0.02)
    assert is_right(result, 0.004207)  # by quadrature; this is the standard case RP22, turned
