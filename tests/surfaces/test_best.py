import json

import numpy as np
import pytest
from sklearn.base import clone

import rsm

STUDY = """\
limit_state = "{limit} - y"
methods = ["form"]
[variables]
a = {{ distribution = "normal", mean = 0, std = 1 }}
[surface]
table = "runs.csv"
response = "y"
kind = "best"
"""


def test_an_exact_quadratic_stays_a_polynomial(grid):
    surface = rsm.fit(grid(lambda a, b: 1 + a * b + b**2, (-1, 0, 0.5, 1)), "y", kind="best")
    assert surface.kind == "polynomial"
    assert surface.coefficients["a*b"] == pytest.approx(1)


def test_the_winner_keeps_its_ranking_when_saved(tmp_path):
    a = np.linspace(0, 9, 18)
    surface = rsm.fit({"a": a, "y": np.sin(a)}, "y", kind="best")
    assert surface.comparison.scores[0].kind == surface.kind
    assert surface.comparison.scores[-1].kind == "polynomial"
    surface.save(tmp_path / "s.json")
    assert rsm.load_surface(tmp_path / "s.json").comparison == surface.comparison


def test_the_polynomials_score_is_that_of_refits():
    a = np.linspace(0, 3, 9)
    scores = rsm.fit({"a": a, "y": np.exp(a)}, "y", kind="best").comparison.scores
    errors = [np.polyval(np.polyfit(a[a != x], np.exp(a[a != x]), 2), x) - np.exp(x) for x in a]
    assert scores[-1].error == pytest.approx(np.sqrt(np.mean(np.square(errors))))


@pytest.mark.parametrize("seed", range(2))
def test_pure_noise_is_not_flattered(seed):
    *points, y = np.random.default_rng(seed).random((5, 16))
    surface = rsm.fit({**dict(zip("abcd", points, strict=True)), "y": y}, "y", kind="best")
    assert surface.comparison.scores[0].predicted_r2 < 0.4
    assert "poor" in " ".join(surface.warnings)


def test_a_kind_that_cannot_take_the_table_is_named():
    a = np.linspace(0, 3, 12)
    surface = rsm.fit({"a": a, "y": [*a[:-2] ** 2, ">6", ">6"]}, "y", kind="best")
    assert (surface.kind, set(surface.comparison.not_fitted)) == ("kriging", {"polynomial", "chaos"})


@pytest.mark.parametrize(("limit", "settled"), [(0.5, True), (4, False)])
def test_a_study_says_when_good_fits_disagree(command, tmp_path, limit, settled):
    a = np.linspace(-1.5, 1.5, 12)
    (tmp_path / "runs.csv").write_text("a,y\n" + "".join(f"{x},{x + 0.05 * x**3}\n" for x in a))
    (tmp_path / "study.toml").write_text(STUDY.format(limit=limit))
    results = json.loads(command("run", tmp_path / "study.toml", "--json").stdout)
    assert {entry["kind"] for entry in results["kinds"]} == {"polynomial", "kriging", "chaos"}
    assert results["kinds"][0]["pf"] == results["results"][0]["pf"]
    assert ("cannot settle" not in " ".join(results["results"][0]["warnings"])) == settled


@pytest.mark.parametrize("kind", ["kriging", "chaos", "best"])
def test_the_regressor_is_the_same_fit(kind):
    a = np.linspace(0, 3, 10)
    regressor = clone(rsm.SurfaceRegressor(kind=kind)).fit(a[:, None], np.sin(a))
    surface = rsm.fit({"a": a, "y": np.sin(a)}, "y", kind=kind)
    assert regressor.predict([[1.2]]) == pytest.approx(surface.predict([1.2]))
