import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import rsm

TESTS = np.array([31.2, 35.9, 28.4, 33.0, 38.1, 30.5, 34.4, 27.1])
SCIPY = {
    "normal": (stats.norm, {}),
    "lognormal": (stats.lognorm, {"floc": 0}),
    "gumbel": (stats.gumbel_r, {}),
    "weibull": (stats.weibull_min, {"floc": 0}),
    "gamma": (stats.gamma, {"floc": 0}),
    "exponential": (stats.expon, {"floc": 0}),
}


@pytest.mark.parametrize("family", SCIPY)
@pytest.mark.parametrize("censored", [False, True])
def test_the_fit_is_scipys_in_any_unit(family, censored):
    right, left = ([36.0, 36.0, 40.0], [28.0]) if censored else ([], [])
    law, fixed = SCIPY[family]
    peer = law(*law.fit(stats.CensoredData(TESTS, right=right, left=left), **fixed))
    for scale in (1, 1e9, 1e-9):
        given = {"right_censored": np.multiply(right, scale), "left_censored": np.multiply(left, scale)}
        fit = rsm.fit_distribution(TESTS * scale, family=family, **given)
        assert fit.distribution.quantile([0.05, 0.95]) / scale == pytest.approx(
            peer.ppf([0.05, 0.95]), rel=1e-3
        )
    likelihood = peer.logpdf(TESTS).sum() + peer.logsf(right).sum() + peer.logcdf(left).sum()
    assert fit.ranking[0].log_likelihood + len(TESTS) * np.log(scale) == pytest.approx(likelihood, abs=1e-4)


@pytest.mark.parametrize("family", ["normal", "lognormal", "gumbel", "weibull"])
def test_many_values_show_their_family(family):
    law = getattr(rsm, family.title())(mean=10, cov=0.3 if family != "weibull" else 0.15)
    fit = rsm.fit_distribution(rsm.Variables({"x": law}).sample(5000, rng=0)["x"])
    assert (fit.family, fit.warnings) == (family, ())
    json.dumps(fit.to_dict())


def test_values_that_hardly_differ():
    assert rsm.fit_distribution(1e9 + TESTS).std == pytest.approx(TESTS.std(), rel=0.1)


def test_mixed_batches_are_noticed():
    values = np.random.default_rng(0).normal([20, 30], 1, (30, 2)).ravel()
    assert "do not follow" in rsm.fit_distribution(values).warnings[0]


@pytest.mark.parametrize("n", [3, 5, 8])
def test_the_predictive_law_is_students(n):
    p = np.array([1e-9, 1e-4, 0.05, 0.5, 0.999])
    for family, forward in (("normal", lambda x: x), ("lognormal", np.log)):
        y = forward(TESTS[:n])
        student = stats.t(n - 1, y.mean(), y.std(ddof=1) * np.sqrt(1 + 1 / n))
        law = rsm.fit_distribution(TESTS[:n], family=family).predictive
        some = p if family == "normal" else p[1:]
        assert student.cdf(forward(law.quantile(some))) == pytest.approx(some, rel=1e-3)
        assert law.cdf(law.quantile(some)) == pytest.approx(some, rel=1e-4)
        assert integrate.quad(law.pdf, 25, 35)[0] == pytest.approx(law.cdf(35) - law.cdf(25), rel=1e-6)


def test_the_predictive_exponential_is_lomaxs():
    law = rsm.fit_distribution(TESTS, family="exponential", right_censored=[50]).predictive
    exact = stats.lomax(len(TESTS), scale=TESTS.sum() + 50)
    assert law.quantile([1e-4, 0.5, 0.9999]) == pytest.approx(exact.ppf([1e-4, 0.5, 0.9999]), rel=1e-3)


def test_the_predictive_weibull_with_run_outs_against_a_plain_grid():
    shape, scale = np.meshgrid(np.geomspace(0.3, 60, 400), np.geomspace(15, 200, 900))
    law = stats.weibull_min(shape, scale=scale)
    with np.errstate(over="ignore"):
        weights = np.exp(sum(map(law.logpdf, TESTS[:5])) + 4 * law.logsf(39))
    fit = rsm.fit_distribution(TESTS[:5], family="weibull", right_censored=[39] * 4)
    assert fit.predictive.cdf(15) == pytest.approx(np.average(law.cdf(15), weights=weights), rel=0.01)


def test_a_solver_says_how_far_few_tests_move_pf():
    fit, load = rsm.fit_distribution(TESTS, family="lognormal"), rsm.Gumbel(mean=17, cov=0.1)
    plain, wide = (
        rsm.estimate("R - S", {"R": r, "S": load}, rng=0) for r in (fit.distribution, fit.predictive)
    )
    (warning,) = plain.warnings
    # The factor is of first order, so only its size is promised.
    assert 0.5 < float(warning.split("roughly ")[1].split()[0]) / (wide.pf / plain.pf) < 2
    assert wide.warnings == ()
    assert rsm.form("R - S", {"R": fit.distribution, "S": rsm.Gumbel(mean=5, cov=1.5)}).warnings == ()
    any_family = pickle.loads(pickle.dumps(rsm.fit_distribution(TESTS).distribution))
    assert any("weibull family" in text for text in rsm.form("R - 20", {"R": any_family}).warnings)


def test_a_predictive_variable_can_be_correlated_and_moved():
    law = rsm.fit_distribution(TESTS[:4], family="lognormal").predictive
    x = rsm.Variables({"R": law, "S": rsm.Normal(mean=10, std=2)}, correlation={("R", "S"): 0.5})
    sample = x.sample(20_000, rng=0)
    assert stats.spearmanr(sample["R"], sample["S"]).statistic == pytest.approx(0.485, abs=0.02)
    found = rsm.inverse_reliability("R - 20", {"R": law}, vary="R", target_beta=2.5)
    assert found.value / law.mean * law.from_normal(-2.5) == pytest.approx(20, rel=1e-4)


def test_plotting_positions_follow_kaplan_and_meier():
    fit = rsm.fit_distribution([1, 3, 4], family="normal", right_censored=[2, 5])
    dots = next(line for line in rsm.plot.probability(fit).lines if line.get_label() == "tests")
    assert stats.norm.cdf(dots.get_ydata()) == pytest.approx([0.1, 1 / 3, 0.6])


@pytest.mark.parametrize(
    ("n", "unknown", "known"),
    [(3, 3.37, 1.89), (4, 2.63, 1.83), (5, 2.33, 1.80), (10, 1.92, 1.72), (30, 1.73, 1.67)],
)
def test_table_d1_of_en_1990(n, unknown, known):
    values = np.linspace(20, 30, n)
    found = rsm.characteristic_value(values)
    assert found.k == pytest.approx(unknown, abs=0.01)
    assert found.value == pytest.approx(25 - found.k * values.std(ddof=1))
    assert rsm.characteristic_value(values, cov=0.1).value == pytest.approx(25 * (1 - 0.1 * known), abs=0.03)
    logarithmic = rsm.characteristic_value(np.exp(values / 10), family="lognormal", p=0.95)
    assert 10 * np.log(logarithmic.value) == pytest.approx(50 - found.value)


@pytest.mark.parametrize("function", [rsm.fit_distribution, rsm.characteristic_value])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, 2, "n/a", 4], "row 3"),
        (pd.Series(["1", "2", "3", "broke"]), "row 4"),
        ([1, np.nan, 3, 4], "row 2"),
        ([1, 2, -3, 4], "row 3 of values is -3"),
        ([1, 2], "at least 3"),
        ([], "at least 3"),
        ([2, 2, 2], "no scatter"),
        ("tests.csv", "list of numbers"),
    ],
)
def test_bad_values(function, values, message):
    with pytest.raises(rsm.InputError, match=message):
        function(values, family="lognormal")


@pytest.mark.parametrize("spread", [{"cov": 0.15}, {"std": 4.0}])
@pytest.mark.parametrize("p", [0.05, 0.98])
@pytest.mark.parametrize(
    ("family", "bounds"),
    [
        *(
            (name, {})
            for name in ("Normal", "Lognormal", "Gumbel", "Weibull", "Gamma", "Uniform", "Exponential")
        ),
        ("Beta", {"lower": 10, "upper": 60}),
        ("TruncatedNormal", {"lower": 10}),
    ],
)
def test_a_variable_by_its_fractile(family, bounds, p, spread):
    law = getattr(rsm, family)(fractile=(p, 30), **spread, **bounds)
    assert law.cdf(30) == pytest.approx(p)
    assert {key: getattr(law, key) for key in spread} == pytest.approx(spread)


def test_fractiles_in_other_forms():
    assert rsm.Lognormal(fractile=(0.05, 30), log_std=0.2).quantile(0.05) == pytest.approx(30)
    assert rsm.Exponential(fractile=(0.5, np.log(2))).mean == pytest.approx(1)
    for keywords in (
        {"fractile": (30, 0.05), "cov": 0.1},
        {"fractile": (0.05, 30), "cov": 0.7},
        {"fractile": 3},
    ):
        with pytest.raises(rsm.InputError, match="fractile"):
            rsm.Normal(**keywords)


def test_the_largest_of_n():
    assert rsm.Normal(mean=0, std=1).largest_of(2).mean == pytest.approx(1 / np.sqrt(np.pi))
    largest, exact = rsm.Uniform(lower=0, upper=1).largest_of(5), stats.beta(5, 1)
    assert (largest.std, largest.pdf(0.7), largest.quantile(0.1)) == pytest.approx(
        (exact.std(), exact.pdf(0.7), exact.ppf(0.1))
    )
    for annual in (rsm.Gumbel(mean=1, cov=0.3), rsm.Weibull(mean=1, cov=0.3)):
        assert annual.largest_of(50).cdf(1.8) == pytest.approx(annual.cdf(1.8) ** 50)
        assert annual.largest_of(50).largest_of(1 / 50).mean == pytest.approx(1)
    predictive = rsm.fit_distribution(TESTS, family="gumbel").predictive
    assert predictive.cdf(50) ** 50 < predictive.largest_of(50).cdf(50) < predictive.cdf(50)
