"""What every kind of surface does."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import rsm

X = rsm.Variables({"a": rsm.Normal(mean=0, std=1), "b": rsm.Normal(mean=0, std=1)})
KINDS = ["kriging", "chaos"]


def response(a, b):
    return a + np.sin(b)


def runs(count=40, seed=0, noise=0.0):
    table = rsm.latin_hypercube(X, count, h=1.5, rng=seed)
    return table.assign(y=response(table.a, table.b) + np.random.default_rng(seed).normal(0, noise, count))


def exact_pf(limit):
    return quad(lambda b: norm.sf(limit - np.sin(b)) * norm.pdf(b), -9, 9)[0]


@pytest.fixture(scope="module", params=KINDS)
def surface(request):
    return rsm.fit(runs(), "y", kind=request.param)


def test_it_is_a_surface_that_predicts_and_survives_saving(surface, tmp_path):
    new = pd.DataFrame({"a": [0.3, -1.0], "b": [1.2, 0.4]})
    assert isinstance(surface, rsm.Surface)
    assert surface.predict(new) == pytest.approx(response(new.a, new.b), abs=5e-3)
    surface.save(tmp_path / "s.json")
    loaded = rsm.load_surface(tmp_path / "s.json")
    pd.testing.assert_frame_equal(loaded.prediction_intervals(new), surface.prediction_intervals(new))
    assert str(loaded) == str(surface)


def test_sobol_indices_match_the_closed_form(surface):
    of_sine = (1 - np.exp(-2)) / 2
    assert surface.sobol_indices(X).total == pytest.approx(
        {"a": 1 / (1 + of_sine), "b": of_sine / (1 + of_sine)}, abs=0.01
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_surface_interval_holds_the_true_pf(kind):
    held = []
    for seed in range(6):
        g = rsm.LimitState("3 - y", rsm.fit(runs(50, seed, noise=0.05), "y", kind=kind))
        low, high = rsm.sorm(g, X).surface_interval
        held.append(low < exact_pf(3) < high)
        assert high < 2.5 * low
    assert sum(held) >= 5


@pytest.mark.parametrize("kind", KINDS)
def test_noise_is_estimated(kind):
    table = rsm.fit(runs(120, noise=0.1), "y", kind=kind).prediction_intervals({"a": 0, "b": 0})
    assert (table.upper - table.lower).item() == pytest.approx(2 * 1.98 * 0.1, rel=0.3)


@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_found(kind, grid):
    table = grid(lambda a, b: np.cos(a - 0.3) * np.cos(b + 0.2), np.linspace(-1, 1, 7))
    best = rsm.fit(table, "y", kind=kind).optimum("maximum")
    assert best.point == pytest.approx({"a": 0.3, "b": -0.2}, abs=0.01)
    assert not best.on_boundary


@pytest.mark.parametrize("kind", KINDS)
def test_a_mistyped_response_is_named(kind):
    table = runs(noise=0.02)
    table.loc[7, "y"] += 30
    assert "row 8" in " ".join(rsm.fit(table, "y", kind=kind).warnings)


@pytest.mark.parametrize("kind", KINDS)
def test_the_command_fits_reports_and_saves(kind, command, frame_csv, tmp_path):
    outcome = command("fit", frame_csv, "--response", "roof", "--kind", kind, "--out", tmp_path, "--json")
    summary = json.loads(outcome.stdout)
    assert summary["predicted_r2"] > 0.99
    assert rsm.load_surface(tmp_path / "surface.json").kind == summary["kind"]
    assert (tmp_path / "report.html").read_text().count("<figure>") == 9


def test_the_command_prints_one_screen_with_an_equation_that_holds(command, frame_csv, frame_surface):
    brief = command("fit", frame_csv, "--response", "roof").stdout
    assert len(brief.splitlines()) <= 30
    assert "Analysis of variance" in command("fit", frame_csv, "--response", "roof", "--full").stdout
    equation = " ".join(brief.split("\n\n")[0].split("=")[1].split()).replace("^", "**")
    point = {"fc_core": 40.0, "fc_cover": 25.0, "E": 200.0}
    assert eval(equation, dict(point)) == pytest.approx(frame_surface.predict(point)[0], abs=1e-3)


@pytest.mark.parametrize("option", [{"degree": 3}, {"select": "bic"}, {"log": True}, {"block": "a"}])
def test_options_that_a_kind_would_ignore_are_refused(option):
    with pytest.raises(rsm.InputError, match=next(iter(option))):
        rsm.fit(runs(), "y", kind="kriging", **option)


@pytest.mark.parametrize("sign", [1, -1])
def test_censored_cells_are_bounds(tmp_path, sign):
    table = runs(60)
    over = sign * table.y > 1.5
    table.assign(y=table.y.astype(object).mask(over, ">1.5" if sign > 0 else "<-1.5")).to_csv(
        tmp_path / "runs.csv", index=False
    )
    surface = rsm.fit(tmp_path / "runs.csv", "y", kind="kriging")
    assert np.median(np.abs(surface.predict(table[over]) - table.y[over])) < 0.1
    assert f"{over.sum()} gave only a bound" in str(surface.summary())
    with pytest.raises(rsm.InputError, match="kriging"):
        rsm.fit(tmp_path / "runs.csv", "y")


@pytest.mark.parametrize("seed", range(3))
def test_failed_cells_count_as_failure(tmp_path, seed):
    table = runs(80, seed)
    table["y"] = table.y.astype(object).mask(table.b < -1.5, "failed")
    rsm.fit(table, "y", kind="kriging").save(tmp_path / "s.json")
    surface = rsm.load_surface(tmp_path / "s.json")
    result = rsm.monte_carlo(rsm.LimitState("9 - y", surface), X, target_cov=0.03, rng=0)
    assert result.pf == pytest.approx(norm.cdf(-1.5), rel=0.3)
    assert "runs failed" in result.warnings[0]
    assert "journal" not in " ".join(result.warnings)
    assert surface.prediction_intervals({"a": 0, "b": [-2, 0]}).extrapolates.tolist() == [True, False]
