import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr, ndtri

import rsm

N = rsm.Normal(mean=0, std=1)
EXPONENTIALS = {"a": rsm.Exponential(mean=1), "b": rsm.Exponential(mean=1 / 3)}
COPULAS = {
    rsm.ClaytonCopula(theta=3): lambda p, q: (p**-3 + q**-3 - 1) ** (-1 / 3),
    rsm.GumbelCopula(theta=2.5): lambda p, q: np.exp(-(((-np.log(p)) ** 2.5 + (-np.log(q)) ** 2.5) ** 0.4)),
    rsm.FrankCopula(theta=7): lambda p, q: -np.log1p(np.expm1(-7 * p) * np.expm1(-7 * q) / np.expm1(-7)) / 7,
    rsm.FrankCopula(theta=-4): lambda p, q: np.log1p(np.expm1(4 * p) * np.expm1(4 * q) / np.expm1(4)) / 4,
    rsm.StudentCopula(rho=0.6, dof=4): lambda p, q: integrate.dblquad(
        lambda s, t: (1 + (s * s - 1.2 * s * t + t * t) / 2.56) ** -3 / (1.6 * np.pi),
        -np.inf,
        stats.t.ppf(p, 4),
        -np.inf,
        stats.t.ppf(q, 4),
    )[0],
}
each = pytest.mark.parametrize("copula", COPULAS, ids=repr)


def pair(copula):
    return rsm.Variables({"a": N, "b": N}, copula={("a", "b"): copula})


@each
def test_the_transform_gives_the_textbook_copula(copula):
    x = pair(copula)
    for p, q in ((0.3, 0.6), (0.01, 0.02), (0.97, 0.9)):
        below = integrate.quad(
            lambda z, q=q: stats.norm.pdf(z) * ndtr(x.to_normal([z, ndtri(q)])[1]), -9, ndtri(p)
        )
        assert below[0] == pytest.approx(COPULAS[copula](p, q), rel=1e-5)


@each
def test_tau_is_that_of_a_sample_and_gives_the_parameter_back(copula):
    sample = pair(copula).sample(20_000, rng=0)
    assert stats.kendalltau(sample["a"], sample["b"]).statistic == pytest.approx(copula.tau, abs=0.015)
    extra = {"dof": 4} if isinstance(copula, rsm.StudentCopula) else {}
    assert repr(type(copula)(tau=copula.tau, **extra)) == repr(copula)


@each
def test_both_tails_keep_their_digits(copula):
    u = np.stack(np.meshgrid(*[np.linspace(-9, 9, 19)] * 2), -1).reshape(-1, 2)
    assert pair(copula).to_normal(pair(copula).from_normal(u)) == pytest.approx(u, abs=1e-6)
    assert np.isfinite(pair(copula).from_normal(u * 5)).all()


@pytest.mark.parametrize(
    "solver",
    [
        "estimate",
        "monte_carlo",
        "importance_sampling",
        "cross_entropy",
        "subset_simulation",
        "line_sampling",
        "directional_sampling",
        "refine",
    ],
)
def test_the_published_frank_example(solver):
    x = rsm.Variables(EXPONENTIALS, copula={("a", "b"): rsm.FrankCopula(theta=10)})
    result = getattr(rsm, solver)("8*a + 2*b - 1", x, target_cov=0.02, rng=0)
    assert result.pf == pytest.approx(0.10384, rel=0.07)


def test_form_has_exact_gradients_and_no_order():
    copula = rsm.GumbelCopula(tau=0.5)
    x = rsm.Variables(EXPONENTIALS, copula={("a", "b"): copula})
    turned = rsm.Variables(dict(reversed(EXPONENTIALS.items())), copula={("b", "a"): copula})
    exact, by_differences = rsm.form("12 - a - 2*b", x), rsm.form(lambda a, b: 12 - a - 2 * b, turned)
    assert exact.beta == pytest.approx(by_differences.beta, abs=1e-5)
    assert exact.pf == pytest.approx(rsm.estimate("12 - a - 2*b", x, target_cov=0.01, rng=0).pf, rel=0.25)


def test_a_partner_that_g_ignores_has_no_importance_and_follows_along():
    x = pair(rsm.GumbelCopula(tau=0.7))
    result = rsm.form("3 - b", x)
    assert result.beta == pytest.approx(3)
    assert result.design_point["a"] > 2.5
    assert rsm.form("3 - b + 0*a", x).importance["a"] == pytest.approx(0, abs=1e-8)


def test_fosm_takes_the_correlation_that_the_copula_implies():
    x = rsm.Variables(EXPONENTIALS, copula={("a", "b"): rsm.ClaytonCopula(theta=2)})
    sample = x.sample(400_000, rng=0)
    assert rsm.fosm("9 - a - 3*b", x).std == pytest.approx(np.std(sample["a"] + 3 * sample["b"]), rel=0.01)


def test_copies_keep_the_copula():
    x = pair(rsm.FrankCopula(theta=3))
    assert rsm.Variables(x).copula == x.replace({"c": 1.0}).copula == x.copula
    assert x.replace({"a": 1.0}).copula == {}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rsm.FrankCopula(), "one of theta and tau"),
        (lambda: rsm.ClaytonCopula(tau=-0.2), "above 0"),
        (lambda: rsm.GumbelCopula(theta=0.5), "from 1 up"),
        (lambda: rsm.GumbelCopula(tau=1), "one variable"),
        (lambda: rsm.StudentCopula(rho=0.2, dof=0), "dof"),
        (lambda: pair(0.5), "such as rsm.FrankCopula"),
        (
            lambda: rsm.Variables({"a": N, "b": 1}, copula=pair(rsm.FrankCopula(tau=0.1)).copula),
            "b is constant",
        ),
        (
            lambda: rsm.Variables(pair(rsm.FrankCopula(tau=0.1)), correlation={("a", "b"): 0.2}),
            "also a correlation",
        ),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(rsm.InputError, match=message):
        make()
