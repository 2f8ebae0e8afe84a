import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rsm


@pytest.mark.parametrize(("signs", "kind"), [((1, 1), "minimum"), ((-1, -1), "maximum"), ((1, -1), "saddle")])
def test_stationary_point(grid, signs, kind):
    table = grid(
        lambda a, b: 7 + signs[0] * (a - 22) ** 2 + 2 * signs[1] * (b - 15) ** 2, levels=(10, 20, 30)
    )
    shape = rsm.fit(table, "y").canonical()
    assert (shape.kind, shape.inside, shape.ridge_point) == (kind, True, None)
    assert shape.stationary_point == pytest.approx({"a": 22, "b": 15})
    assert shape.predicted == pytest.approx(7)
    assert shape.eigenvalues == pytest.approx(sorted([100 * signs[0], 200 * signs[1]], reverse=True))


def test_a_true_ridge_has_no_stationary_point(grid):
    summary = rsm.fit(grid(lambda a, b: -((a + b - 1) ** 2)), "y").summary()
    assert (summary.canonical.kind, summary.stationary_point) == ("ridge", None)
    assert summary.canonical.ridge_point == pytest.approx({"a": 0.5, "b": 0.5})
    assert "has a ridge" in repr(summary)


def test_a_plane_has_no_canonical_form_and_a_straight_path(grid):
    surface = rsm.fit(grid(lambda a, b: 3 * a - 4 * b, levels=(0, 2, 4)), "y")
    assert surface.canonical() is None
    path = surface.steepest_ascent([0, 1, 5], descent=True)
    np.testing.assert_allclose(path[["a", "b"]], [[2, 2], [0.8, 3.6], [-4, 10]])
    assert path["extrapolates"].tolist() == [False, False, True]
    with pytest.raises(rsm.InputError, match="distances"):
        surface.steepest_ascent([-1])


def test_the_path_leaves_a_saddle_at_the_centre(grid):
    path = rsm.fit(grid(lambda a, b: a**2 - b**2), "y").steepest_ascent([2])
    assert path["predicted"].tolist() == pytest.approx([4])


@pytest.mark.parametrize("degree", [2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_path_and_optimum_beat_a_dense_search(grid, degree, seed):
    surface = rsm.fit(grid(lambda a, b: 0 * a, np.linspace(-1, 1, 5), noise=1, seed=seed), "y", degree=degree)
    angles = np.linspace(0, 2 * np.pi, 5000)
    circle = surface.predict({"a": 0.8 * np.cos(angles), "b": 0.8 * np.sin(angles)})
    assert surface.steepest_ascent([0.8])["predicted"].item() == pytest.approx(circle.max(), abs=1e-5)
    square = surface.predict(np.mgrid[-1:1:301j, -1:1:301j].reshape(2, -1).T)
    assert -1e-9 <= surface.optimum("maximum").predicted - square.max() < 1e-3
    assert -1e-9 <= square.min() - surface.optimum("minimum").predicted < 1e-3


def test_the_optimum_of_a_composite_design_stays_in_its_circle():
    angles = np.arange(8) * np.pi / 4
    table = pd.DataFrame({"a": [0, *np.cos(angles)], "b": [0, *np.sin(angles)]}).eval("y = 3 * a + 4 * b")
    best = rsm.fit(table, "y").optimum("maximum")
    assert best.point == pytest.approx({"a": 0.6, "b": 0.8}, abs=1e-6)
    assert best.on_boundary


def test_sobol_indices_of_a_product(grid):
    surface = rsm.fit(grid(lambda a, b, c: a * b + c**2, levels=(0, 2, 4)), "y")
    a, b = rsm.Lognormal(mean=2, std=0.5), rsm.Uniform(lower=0, upper=3)
    indices = surface.sobol_indices({"b": b, "a": a, "c": 3, "unused": a})
    alone, joint = {"a": 0.25 * 1.5**2, "b": 4 * 0.75}, 0.25 * 0.75
    variance = sum(alone.values()) + joint
    assert (indices.mean, indices.std**2, indices.error) == pytest.approx((12, variance, 0))
    assert indices.first_order == pytest.approx({n: v / variance for n, v in alone.items()})
    assert indices.total == pytest.approx({n: (v + joint) / variance for n, v in alone.items()})


def test_sobol_indices_of_a_square_and_of_scatter(grid, normals):
    surface = rsm.fit(grid(lambda a, b: a**2 + b), "y")
    indices = surface.sobol_indices(normals(["a", "b", "y_scatter"]))
    assert indices.total == pytest.approx({"a": 0.5, "b": 0.25, "y_scatter": 0.25})


def test_sobol_indices_with_correlation(grid, normals):
    variables = rsm.Variables(normals("ab"), correlation={("a", "b"): 0.5})
    indices = rsm.fit(grid(lambda a, b: a + 2 * b), "y").sobol_indices(variables)
    assert 0 < indices.error < 0.005
    assert indices.first_order == pytest.approx({"a": 2**2 / 7, "b": 2.5**2 / 7}, abs=0.003)
    assert indices.total == pytest.approx({"a": 0.75 / 7, "b": 3 / 7}, abs=0.003)


def test_sobol_indices_of_a_log_fit_are_those_of_the_response(grid, normals):
    surface = rsm.fit(grid(lambda a, b: np.exp(0.3 * a + 0.4 * b)), "y", log=True)
    expected = {"a": math.expm1(0.09) / math.expm1(0.25), "b": math.expm1(0.16) / math.expm1(0.25)}
    assert surface.sobol_indices(normals("ab")).first_order == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("log", [False, True])
def test_sobol_indices_need_a_finite_variance(grid, log):
    surface = rsm.fit(grid(lambda a, b: np.exp(a + b) if log else a**2 + b), "y", log=log)
    with pytest.raises(rsm.AnalysisError, match="no finite variance"):
        surface.sobol_indices({"a": stats.t(3), "b": stats.norm()})
