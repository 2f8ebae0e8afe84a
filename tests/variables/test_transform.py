"""The map between physical values and standard normal space."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsm

FAMILIES = [rsm.Normal, rsm.Lognormal, rsm.Gumbel, rsm.Weibull, rsm.Gamma, rsm.Uniform, rsm.Exponential]
means = st.integers(-9, 9).map(lambda power: 3.0 * 10.0**power)
covs = st.floats(0.02, 0.5)
marginals = (
    st.builds(lambda family, mean, cov: family(mean=mean, cov=cov), st.sampled_from(FAMILIES), means, covs)
    | st.builds(lambda mean, cov: rsm.Beta(mean=mean, cov=cov, upper=3 * mean), means, covs)
    | st.builds(lambda mean, cov: rsm.TruncatedNormal(mean=mean, cov=cov, lower=0), means, covs)
)
pearsons = st.floats(-0.3, 0.6)
dependence = st.one_of(
    st.just({}),
    st.builds(lambda r, s: {"correlation": {("a", "b"): r, ("c", "b"): s}}, pearsons, pearsons),
    st.builds(
        lambda family, tau: {"copula": {("c", "a"): family(tau=tau)}},
        st.sampled_from([rsm.FrankCopula, rsm.ClaytonCopula, rsm.GumbelCopula]),
        st.floats(0.05, 0.6),
    ),
)
seeded = settings(max_examples=100, derandomize=True, deadline=None, database=None)


@seeded
@given(laws=st.tuples(*[marginals] * 3), joined=dependence, u=st.tuples(*[st.floats(-3.5, 3.5)] * 3))
def test_a_point_comes_back_from_physical_space(laws, joined, u):
    x = rsm.Variables(dict(zip("abc", laws, strict=True)), **joined)
    point = x.from_normal(u)
    assert all(law.lower <= value <= law.upper for law, value in zip(laws, point, strict=True))
    assert x.to_normal(point) == pytest.approx(u, abs=1e-5)


@seeded
@given(first=marginals, second=marginals, pearson=pearsons)
def test_the_transform_gives_the_stated_moments_and_correlation(first, second, pearson):
    x = rsm.Variables({"a": first, "b": second}, correlation={("a", "b"): pearson})
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    u = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    weights = np.outer(weights, weights).ravel() / (2 * np.pi)
    standard = (x.from_normal(u) - [first.mean, second.mean]) / [first.std, second.std]
    assert weights @ standard == pytest.approx([0, 0], abs=1e-5)
    assert standard.T * weights @ standard == pytest.approx(np.array([[1, pearson], [pearson, 1]]), abs=1e-5)
