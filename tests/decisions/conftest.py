import pytest

import rsm

YOUN = {
    "a": "x1^2*x2/20 - 1",
    "b": "(x1+x2-5)^2/30 + (x1-x2-12)^2/120 - 1",
    "c": "80/(x1^2+8*x2+5) - 1",
}


@pytest.fixture
def youn():
    """Youn and Choi's problem, solved with these options."""

    def solve(limit_states=YOUN, start=(5, 5), **options):
        x = {"x1": rsm.Normal(mean=start[0], std=0.3), "x2": rsm.Normal(mean=start[1], std=0.3)}
        options = {
            "bounds": {"x1": (0, 10), "x2": (0, 10)},
            "hold": "std",
            "target_beta": 3,
            "rng": 0,
        } | options
        return rsm.optimize_design("x1 + x2", limit_states, x, **options)

    solve.formulas = YOUN
    return solve


@pytest.fixture
def column():
    laws = {
        "P": rsm.Normal(mean=500, std=100),
        "M": rsm.Normal(mean=2000, std=400),
        "Y": rsm.Lognormal(mean=5, std=0.5),
    }
    return rsm.Variables(laws, correlation={("P", "M"): 0.5})
