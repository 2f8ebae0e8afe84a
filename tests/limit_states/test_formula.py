import math

import pytest

import rsm
from reliability.limit_states.formula import Formula

POINT = {"a": 2.0, "b": 3.0, "lambda": 0.5, "Temp (°C)": 20.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-a^2", -4),
        ("2*a^b", 16),
        ("a^b^2", 512),
        ("a**-1", 0.5),
        ("1.5e1 - .5", 14.5),
        ("min(a, b, 1) + max(a)", 3),
        ("where(a < b, 1, log(-1))", 1),
        ("1 < a < b", 1),
        ("sin(pi/2) * sqrt(abs(-9)) + exp(0)", 4),
        ("lambda * `Temp (°C)`", 10),
        ("b − a × 2", -1),
    ],
)
def test_values(text, value):
    assert Formula(text)(POINT) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["a^b / b", "tan(a) * atan(b)", "min(a*b, 9) - log(a)", "where(a > b, a, a*b^2)"]
)
def test_derivatives_match_differences(text):
    formula = Formula(text)
    for name in "ab":
        ahead, behind = (formula(POINT | {name: POINT[name] + step}) for step in (1e-6, -1e-6))
        assert formula.partials(POINT)[name] == pytest.approx((ahead - behind) / 2e-6, rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "a.real",
        "a[0]",
        "open(a)",
        "'a'",
        "a if b else a",
        "a; b",
        "(a, b)",
        "2a",
        "1,5",
        "",
        "sqrt(a, b)",
        "(a",
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(rsm.InputError, match="Cannot read the formula"):
        Formula(text)


def test_limits():
    assert Formula("+".join(["a"] * 900))(POINT) == 1800
    with pytest.raises(rsm.InputError, match="limit of 100"):
        Formula("(" * 101 + "a" + ")" * 101)
    with pytest.raises(rsm.InputError, match="limit of 50,000"):
        Formula("a+" * 30_000 + "a")
    assert math.isinf(Formula("9^9^9^9")({}))


def test_limit_states_that_cannot_be_meant():
    x = {"R": rsm.Normal(mean=5, std=1), "S": 2}
    with pytest.raises(rsm.InputError, match="Did you mean 'R'"):
        rsm.form("r - S", x)
    with pytest.raises(rsm.InputError, match="margin"):
        rsm.form("R < S", x)
    with pytest.raises(rsm.InputError, match="no random variable"):
        rsm.form("S - 1", x)
    with pytest.raises(rsm.InputError, match=r"rsm\.Model"):
        rsm.monte_carlo(lambda R, S: math.sqrt(R) - S, x)
    with pytest.raises(rsm.InputError, match="margin"):
        rsm.monte_carlo(lambda R, S: R < S, x)
