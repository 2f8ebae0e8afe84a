import json

import numpy as np
import pytest

import rsm
from rsm._surfaces.kriging.surface import MAX_ROWS, fit_kriging
from rsm._surfaces.runs import Runs


def runs_of(points, values):
    return Runs(("a", "b", "c"), "y", points, values, {}, np.arange(1, len(values) + 1))


def sample(seed, count):
    points = np.random.default_rng(seed).uniform(1, 3, (count, 3))
    return points, np.sin(2 * points[:, 0]) + points[:, 1] ** 2 / points[:, 2]


@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_prediction_intervals_hold_new_runs(noise):
    held = []
    for seed in range(5):
        points, values = sample(seed, 460)
        values += noise * np.random.default_rng(seed + 100).standard_normal(460)
        table = fit_kriging(runs_of(points[:60], values[:60])).prediction_intervals(points[60:])
        held.append(((table.lower <= values[60:]) & (values[60:] <= table.upper)).mean())
        assert (table.upper - table.lower).median() < 0.05 + 6 * noise
    assert np.mean(held) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_censored_runs_are_bounds_and_not_values(seed):
    points, values = sample(seed, 60)
    limit = np.quantile(values, 0.8)
    over = values > limit
    surface = fit_kriging(runs_of(points, np.minimum(values, limit)), sides=over * 1.0)
    assert np.median(np.abs(surface.predict(points[over]) - values[over])) < 0.1 * np.median(
        values[over] - limit
    )
    assert "12 gave only a bound" in str(surface)


def test_it_predicts_the_same_when_saved_and_loaded(tmp_path):
    points, values = sample(0, 40)
    surface = fit_kriging(runs_of(points[:30], np.minimum(values[:30], 4)), sides=(values[:30] > 4) * 1.0)
    surface.save(tmp_path / "s.json")
    loaded = rsm.load_surface(tmp_path / "s.json")
    assert loaded.prediction_intervals(points[30:]).equals(surface.prediction_intervals(points[30:]))


@pytest.mark.parametrize(
    "damage", [{"span": [1, 0]}, {"directions": -1}, {"hyperparameters": [0.0]}, {"sides": "no"}]
)
def test_a_damaged_file_is_refused(tmp_path, damage):
    path = tmp_path / "s.json"
    fit_kriging(runs_of(*sample(0, 12))).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    with pytest.raises(rsm.InputError, match="damaged"):
        rsm.load_surface(path)


def test_a_constant_response_and_a_constant_factor_are_fitted():
    points = sample(0, 10)[0] * [1, 1, 0]
    assert fit_kriging(runs_of(points, np.full(10, 7.0))).predict(points + 0.1) == pytest.approx(7.0)


def test_too_many_runs_are_refused():
    with pytest.raises(rsm.InputError, match="2,500"):
        fit_kriging(runs_of(*sample(0, MAX_ROWS + 1)))
