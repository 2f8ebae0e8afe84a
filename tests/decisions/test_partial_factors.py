import json
import math

import pytest
from scipy import stats

import rsm

LOGNORMAL = {"R": rsm.Lognormal(median=1, log_std=0.15), "S": rsm.Lognormal(median=1, log_std=0.2), "z": 1.0}
FRACTILES = {"R": 0.05, "S": 0.98}


@pytest.mark.parametrize(("method", "tolerance"), [("form", 1e-4), ("estimate", 0.01), ("refine", 0.01)])
def test_lognormal_factors_in_closed_form(method, tolerance):
    g = rsm.Model(lambda z, R, S: z * R - S) if method == "refine" else "z*R - S"
    found = rsm.partial_factors(
        g, LOGNORMAL, characteristic=FRACTILES, vary="z", target_beta=3.8, method=method, rng=0
    )
    factors = {"R": math.exp(0.15 * (0.6 * 3.8 - 1.644854)), "S": math.exp(0.2 * (0.8 * 3.8 - 2.053749))}
    assert found.value == pytest.approx(math.exp(3.8 * 0.25), rel=tolerance)
    assert found.alphas == pytest.approx({"R": 0.6, "S": -0.8}, rel=tolerance)
    assert found.factors == pytest.approx(factors, rel=tolerance)
    assert method != "refine" or found.calls < 40
    json.dumps(found.to_dict(), allow_nan=False)


def test_a_load_with_a_negative_sign_has_the_same_factor():
    def factor(mean, g):
        x = {**LOGNORMAL, "S": rsm.Normal(mean=mean, std=0.2)}
        return rsm.partial_factors(g, x, characteristic={"S": "mean"}, vary="z", target_beta=3).factors["S"]

    assert factor(-1, "z*R + S") == pytest.approx(factor(1, "z*R - S"))
    assert factor(1, "z*R - S") > 1


def turkstra(g):
    x = {
        "R": rsm.Lognormal(mean=1, std=0.15),
        "G": rsm.Normal(mean=1, std=0.1),
        "Q1": rsm.Gumbel(mean=1, std=0.2),
        "Q2": rsm.Gumbel(mean=1, std=0.4),
        "z": 1.0,
    }
    companions = {"Q1": rsm.Gumbel(mean=0.89, std=0.2), "Q2": rsm.Gumbel(mean=0.77, std=0.4)}
    fractiles = {"R": 0.05, "G": 0.5, "Q1": 0.98, "Q2": 0.98}
    return rsm.partial_factors(
        g, x, characteristic=fractiles, vary="z", target_beta=4.3, companions=companions
    )


def test_two_loads_against_pystra():
    # From Pystra 1.6's Calibration, with set_max=True.
    found = turkstra("z*R - 0.4*G - 0.6*Q1 - 0.3*Q2")
    assert [case.value for case in found.cases] == pytest.approx([3.043135, 3.047713], rel=1e-3)
    assert found.factors == pytest.approx(
        {"R": 1 / 0.846545, "G": 1.037132, "Q1": 1.069218, "Q2": 1.102563}, rel=2e-3
    )
    assert found.combination_factors == pytest.approx({"Q1": 0.931848, "Q2": 0.898165}, rel=2e-3)
    assert (found.governing, found.value) == ("Q2", found.cases[1].value)


def test_the_smallest_value_governs_where_smaller_is_safer():
    found = turkstra("R/z - 0.4*G - 0.6*Q1 - 0.3*Q2")
    assert found.governing == "Q2"
    assert found.value == min(case.value for case in found.cases)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"characteristic": {"r": 0.05}}, "Did you mean 'R'"),
        ({"characteristic": {"R": 5}}, "between 0 and 1"),
        ({"companions": {"S": 0.5}}, "two or more"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(rsm.InputError, match=message):
        rsm.partial_factors(
            "z*R - S", LOGNORMAL, vary="z", target_beta=3, **{"characteristic": FRACTILES} | options
        )


@pytest.mark.parametrize("start", [0.3, 3.0, 30.0])
def test_inverse_reliability_refines_one_surface_from_any_start(start):
    model = rsm.Model(lambda d, R, S: d**2 * R - S)
    found = rsm.inverse_reliability(
        model, {**LOGNORMAL, "d": start}, vary="d", target_beta=3, method="refine", rng=0
    )
    assert found.value == pytest.approx(math.exp(3 * 0.25 / 2), rel=0.004)
    assert found.pf == pytest.approx(stats.norm.sf(3), rel=0.05)
    assert found.converged
    assert found.calls < 60
