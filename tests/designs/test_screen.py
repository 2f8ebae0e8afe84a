import numpy as np
import pytest

import rsm


def normals(count):
    return rsm.Variables({f"x{i}": rsm.Normal(mean=0, std=1) for i in range(count)})


def test_a_plane_gets_its_shares_of_the_variance():
    found = rsm.screen("x0 - 2*x1 + 0.02*x2", normals(4), rng=0)
    assert list(found.importance) == ["x1", "x0", "x2", "x3"]
    assert found.importance["x1"] == pytest.approx(4 / 5.0004)
    assert found.effects["x1"] == pytest.approx(-2)
    assert found.can_be_fixed == ("x2", "x3")
    assert found.to_dict() == rsm.screen("x0 - 2*x1 + 0.02*x2", normals(4), rng=0).to_dict()
    assert len(rsm.plot.screening(found).patches) == 4


@pytest.mark.parametrize("seed", range(10))
def test_inputs_with_no_mean_effect_are_kept_and_runs_are_few(seed):
    idle = " + ".join(f"0.01*x{i}" for i in range(4, 30))
    found = rsm.screen(f"x0 + x1*x2 + x3^2 + {idle}", normals(30), rng=seed)
    assert set(found.can_be_fixed) == {f"x{i}" for i in range(4, 30)}
    assert found.calls <= 4 * 31


def test_many_small_inputs_are_not_all_fixed():
    found = rsm.screen(" + ".join(["10*x0", *(f"x{i}" for i in range(1, 30))]), normals(30), rng=0)
    assert len(found.can_be_fixed) <= 0.02 * 129


def test_a_model_keeps_to_its_budget():
    seen = []

    def model(x0, x1, x2):
        seen.append(x0)
        return x0 + x1 + x2

    assert rsm.screen(rsm.Model(model), normals(3), budget=14, rng=0).calls == len(seen) == 12
    with pytest.raises(rsm.InputError, match="at least 8"):
        rsm.screen("x0 + x1 + x2", normals(3), budget=7)


def test_a_correlated_input_without_effect_is_idle():
    x = rsm.Variables(dict(normals(2)), correlation={("x0", "x1"): 0.9})
    assert rsm.screen(lambda x0, x1: x0 + 0 * x1, x, rng=0).importance == {"x0": 1, "x1": 0}


def test_an_input_that_makes_runs_fail_is_not_fixed():
    found = rsm.screen(lambda x0, x1: np.where(x1 > 0.3, np.nan, x0), normals(2), rng=0)
    assert not found.can_be_fixed
    assert "no number" in found.warnings[0]
