import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneOut, cross_val_score
from sklearn.utils.estimator_checks import check_estimator

import rsm

FACTORS = ["fc_core", "fc_cover", "E"]


@pytest.mark.filterwarnings("ignore:These runs cannot estimate", "ignore:Skipping check")
@pytest.mark.parametrize("options", [{}, {"terms": "linear"}, {"terms": "pure_quadratic"}])
def test_scikit_learns_contract(options):
    check_estimator(rsm.SurfaceRegressor(**options))


@pytest.mark.parametrize("options", [{}, {"terms": ["E", "fc_cover^2"]}, {"select": "p"}])
def test_it_is_the_same_fit(frame_table, options):
    table = frame_table.assign(w=np.linspace(1, 3, 27), roof=frame_table["roof"].round(1))
    regressor = rsm.SurfaceRegressor(**options).fit(table[FACTORS], table["roof"], table["w"])
    surface = rsm.fit(table, "roof", weights="w", **options)
    assert regressor.coefficients_ == pytest.approx(surface.coefficients)
    assert regressor.predict(table[FACTORS]) == pytest.approx(surface.predict(table))


def test_leaving_one_out_gives_the_predicted_r2(frame_table, frame_surface):
    x, y = frame_table[FACTORS].to_numpy(), frame_table["roof"].to_numpy()
    scores = cross_val_score(rsm.SurfaceRegressor(), x, y, cv=LeaveOneOut(), scoring="neg_mean_squared_error")
    assert -scores.mean() / y.var() == pytest.approx(1 - frame_surface.summary().predicted_r2)


def test_a_search_finds_the_degree(grid):
    table = grid(lambda a, b: a**3 - a * b, levels=np.linspace(-2, 2, 6), noise=0.05)
    search = GridSearchCV(
        rsm.SurfaceRegressor(), {"degree": [1, 2, 3]}, cv=KFold(6, shuffle=True, random_state=0)
    )
    assert search.fit(table[["a", "b"]], table["y"]).best_params_ == {"degree": 3}


def test_terms_that_a_fold_cannot_estimate_are_named(grid):
    table = grid(lambda a, b: 1 + a * b, levels=(2, 5))
    with pytest.warns(UserWarning, match=r"cannot estimate a\^2, b\^2"):
        regressor = rsm.SurfaceRegressor().fit(table[["a", "b"]], table["y"])
    assert regressor.coefficients_ == pytest.approx({"1": 1, "a": 0, "b": 0, "a*b": 1})
