"""The CalculiX example, against Euler's elastica."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import rsm
from rsm._study.study import load_study
from tests.report.reading import check_report

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX's ccx on the PATH")


def tip(foot_moment, load, wind, E, height, width, depth, lean, steps=20):
    """The sway and the bending moment at the top, by Runge-Kutta from the foot."""
    stiffness, step = E * 1e3 * width * depth**3 / 12, np.hypot(height, lean) / steps

    def rates(state):
        _, angle, moment = state
        return np.array([np.sin(angle), moment / stiffness, -wind * np.cos(angle) - load * np.sin(angle)])

    state = np.array([0 * lean, np.arctan2(lean, height), foot_moment])
    for _ in range(steps):
        a = rates(state)
        b = rates(state + step * a / 2)
        c = rates(state + step * b / 2)
        state = state + step * (a + 2 * b + 2 * c + rates(state + step * c)) / 6
    return state[0] - lean, state[2]


def elastica(**x):
    """The sway at the foot moment that leaves the top free of any."""
    low = 0 * x["load"]
    high = low + 2e6
    for _ in range(30):
        middle = (low + high) / 2
        too_much = tip(middle, **x)[1] > 0
        low, high = np.where(too_much, low, middle), np.where(too_much, middle, high)
    return tip(low, **x)[0]


def reference_pf():
    """Sway grows with wind, so pf is the mean chance that the wind passes the one that gives 100 mm."""
    u = stats.norm.ppf(stats.qmc.Sobol(6, seed=0).random(2**13)).T
    spread = np.sqrt(np.log1p(0.03**2))
    x = {
        "load": 2500 + 250 * u[0],
        "E": 210 * np.exp(spread * u[1] - spread**2 / 2),
        "height": 2000 + 10 * u[2],
    }
    x |= {"width": 60 + 0.6 * u[3], "depth": 20 + 0.4 * u[4], "lean": 5 + 4 * u[5]}
    wind, moment = 50 + 0 * u[0], 3e5 + 0 * u[0]
    for _ in range(5):  # Newton's method on both conditions at the top
        at = np.array(tip(moment, wind=wind, **x))
        slopes = np.stack(
            [tip(moment + 1, wind=wind, **x) - at, tip(moment, wind=wind + 1, **x) - at], axis=-1
        )
        change = np.linalg.solve(slopes.transpose(1, 0, 2), (at.T - [100, 0])[..., None])[..., 0]
        moment, wind = moment - change[:, 0], wind - change[:, 1]
    scale = 15 * np.sqrt(6) / np.pi
    return stats.gumbel_r(50 - np.euler_gamma * scale, scale).sf(wind).mean()


@pytest.fixture
def study(command):
    assert command("init", "calculix", "post").exit_code == 0
    return Path("post/study.toml")


def test_check_run_and_refine_agree_with_the_elastica(study, command):
    checked = json.loads(command("check", study, "--json").stdout)
    assert checked["responses"]["sway"] == pytest.approx(elastica(**checked["point"]), rel=0.01)
    results = {
        result["method"]: result for result in json.loads(command("run", study, "--json").stdout)["results"]
    }
    check_report(study.parent / "results")
    pf = reference_pf()
    assert f"pf = {pf:.2g}" in study.read_text()
    assert results["refine"]["pf"] == pytest.approx(pf, rel=0.1)
    assert results["form"]["beta"] == pytest.approx(stats.norm.isf(pf), abs=0.1)


def test_a_number_of_many_digits_reaches_the_solver_whole(study):
    point = {"load": 2500, "E": 210, "height": 2000, "width": 60, "depth": 20, "lean": 5}
    table = {name: [value] * 2 for name, value in point.items()} | {"wind": [0, 8.123456789012345e-06]}
    still, breeze = load_study(study).model().run(table)["sway"]
    assert breeze == pytest.approx(still, rel=1e-4)


def test_a_typing_error_in_the_deck_is_no_collapse(study):
    deck = study.with_name("post.inp.template")
    deck.write_text(deck.read_text().replace("MATERIAL=STEEL", "MATERIAL=STEAL"))
    loaded = load_study(study)
    with pytest.raises(rsm.AnalysisError, match=r"\*ERROR.*did not match collapse_pattern"):
        rsm.form(loaded.limit_state(loaded.model()), loaded.variables)
