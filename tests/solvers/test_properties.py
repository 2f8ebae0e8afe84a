"""The answer does not depend on the variables' order or units, or on the scale of g."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsm

FAMILIES = [rsm.Normal, rsm.Lognormal, rsm.Gamma, rsm.Gumbel, rsm.Weibull]
MEANS = {"a": 6.0, "b": 1.5, "c": 2.0}
powers = st.integers(-12, 12).map(lambda power: 10.0**power)


@pytest.mark.parametrize(
    "name",
    [
        "fosm",
        "form",
        "sorm",
        "importance_sampling",
        "cross_entropy",
        "line_sampling",
        "subset_simulation",
        "estimate",
    ],
)
@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(
    families=st.tuples(*[st.sampled_from(FAMILIES)] * 3),
    units=st.tuples(powers, powers, powers),
    scale=powers,
    order=st.permutations(list(MEANS)),
    pearson=st.sampled_from([0, -0.3, 0.5]),
)
def test_invariance(name, families, units, scale, order, pearson):
    family = dict(zip(MEANS, families, strict=True))
    options = {} if name in ("fosm", "form", "sorm") else {"rng": 0}

    def solve(order, unit, scale):
        x = {key: family[key](mean=MEANS[key] * unit[key], cov=0.15) for key in order}
        variables = rsm.Variables(x, correlation={("a", "c"): pearson})
        return getattr(rsm, name)(
            lambda a, b, c: scale * (a / unit["a"] - b / unit["b"] * c / unit["c"]), variables, **options
        )

    plain = solve(MEANS, dict.fromkeys(MEANS, 1.0), 1.0)
    assert solve(order, dict.fromkeys(MEANS, 1.0), 1.0).pf == pytest.approx(plain.pf, rel=1e-9)
    changed = solve(order, dict(zip(MEANS, units, strict=True)), scale)
    # Rounding may turn a search or a chain another way, after which two samples are merely alike.
    allowed = 4 * math.hypot(plain.cov, changed.cov) if options else 1e-3
    assert abs(math.log(changed.pf / plain.pf)) < allowed
