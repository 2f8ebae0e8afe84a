"""The methods that do not sample keep to a budget too, and FORM survives a step into collapse."""

import math

import pytest
from scipy import optimize

import rsm

NORMAL = rsm.Normal(mean=0, std=1)
AB = {"a": NORMAL, "b": NORMAL}
INVERSE = {"vary": "k", "target_beta": 3.5}
METHODS = {
    "fosm": (rsm.fosm, {}),
    "form": (rsm.form, {}),
    "sorm": (rsm.sorm, {}),
    "inverse by form": (rsm.inverse_reliability, INVERSE),
    "inverse by estimate": (
        rsm.inverse_reliability,
        {**INVERSE, "method": "estimate", "target_cov": 0.2, "rng": 0},
    ),
}


@pytest.mark.parametrize("costly", [False, True])
@pytest.mark.parametrize("name", METHODS)
def test_no_method_passes_its_budget_or_hides_that_it_ran_out(name, costly):
    solver, options = METHODS[name]
    points = []

    def margin(a, b, k):
        points.append(getattr(a, "size", 1))
        return k - a + 0.03 * b**2 - 0.2 * b

    g, x = rsm.Model(margin) if costly else margin, {**AB, "k": 3}
    free = solver(g, x, **options)
    for budget in sorted({1, 2, *(free.calls * fifth // 5 for fifth in range(1, 5))}):
        points.clear()
        try:
            result = solver(g, x, budget=budget, **options)
        except rsm.AnalysisError as error:
            assert "budget" in str(error)
            assert error.partial["calls"] <= budget
        else:
            assert result.calls <= budget
            assert result.beta == pytest.approx(free.beta, abs=0.3 if "estimate" in name else 0.01)
            assert result.converged or "budget" in " ".join(result.warnings)
            assert "inverse" in name or not result.converged
        assert sum(points) <= budget
    assert solver(g, x, budget=10 * free.calls, **options).beta == pytest.approx(free.beta, abs=0.02)


def test_a_design_point_is_kept_when_only_its_checks_are_cut_short():
    result = rsm.form(rsm.Model(lambda a, b: 3 - a), AB, budget=7)
    assert result.beta == pytest.approx(3)
    assert not result.converged


def test_a_search_that_is_cut_short_says_where_it_stood():
    with pytest.raises(rsm.AnalysisError, match="budget of 4 calls") as raised:
        rsm.form(rsm.Model(lambda a, b: 3 - a), AB, budget=4)
    assert raised.value.partial["point"] == pytest.approx({"a": 3, "b": 0})


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("budget", [0, 2.5, "many"])
def test_a_bad_budget_is_named(name, budget):
    solver, options = METHODS[name]
    with pytest.raises(rsm.InputError, match="budget"):
        solver("k - a", {**AB, "k": 3}, budget=budget, **options)


def softening(collapses):
    """The tangent at the medians points to a = 8, and the limit state is near a = 3."""

    def margin(a, b):
        if collapses(a, b):
            raise RuntimeError("no convergence")
        return 6 - math.exp(0.6 * a) - 0.1 * b

    return margin


@pytest.mark.parametrize("on_failure", ["stop", "retry", "failure"])
@pytest.mark.parametrize("solver", [rsm.form, rsm.sorm])
def test_the_search_steps_back_from_a_collapsed_run(solver, on_failure):
    exact = optimize.minimize_scalar(lambda b: math.hypot(math.log(6 - 0.1 * b) / 0.6, b), (-1, 1)).fun
    result = solver(rsm.Model(softening(lambda a, b: a > 3.2), on_failure=on_failure), AB)
    assert result.beta == pytest.approx(exact, abs=5e-3)
    assert result.converged
    assert "failed" in " ".join(result.warnings)
    assert result.fresh_runs + result.reused_runs == result.calls


@pytest.mark.parametrize(
    "collapses",
    [lambda a, b: a > 2, lambda a, b: a > 3.2 or 1.9 < a < 2.1, lambda a, b: b < -3, lambda a, b: True],
    ids=["before the limit state", "on the way to it", "elsewhere", "everywhere"],
)
def test_a_failed_run_on_the_safe_side_still_stops_the_analysis(collapses):
    with pytest.raises(rsm.AnalysisError, match="no convergence"):
        rsm.form(rsm.Model(softening(collapses)), AB)
