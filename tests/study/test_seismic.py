import json
import shutil
import tomllib

import numpy as np
import pytest
from pytest import approx

import rsm
from rsm._files.access import data_folder
from tests.report.reading import check_report


@pytest.fixture
def run(command, tmp_path):
    """Runs the study in the temporary folder, and gives a function that picks from its results."""

    def run():
        outcome = command("run", tmp_path / "study.toml", "--out", tmp_path / "out", "--json")
        assert outcome.exit_code == 0, outcome.stderr
        assert "<img" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
        results = json.loads(outcome.stdout)["results"]
        return lambda **wanted: [r for r in results if wanted.items() <= r.items()]

    return run


def test_the_wharf(command, run, tmp_path):
    assert command("init", "wharf", tmp_path).exit_code == 0
    study = tmp_path / "study.toml"
    study.write_text(study.read_text().replace("samples = 1000", "samples = 60"))
    pick = run()
    betas = [r["beta"] for r in pick(capacity="published", method="normal")]
    assert betas == approx([2.750, 1.827], abs=1e-3)
    (pile,) = pick(analysis="capacity", capacity="collapse")
    assert (pile["on"], pile["calls"]) == ("model", 60)
    assert pile["quantiles"]["0.5"] == approx(1560 / (600 + 760), rel=0.1)
    assert len(pick(analysis="series_bounds")) == 6
    check_report(tmp_path / "out")


def test_the_storeys(command, run, tmp_path):
    assert command("init", "storeys", tmp_path).exit_code == 0
    pick = run()
    check_report(tmp_path / "out")
    buildings = pick(analysis="multistorey")[0]["buildings"]
    assert buildings[-1]["rate_ratio"] == approx(0.367, abs=1e-3)
    assert pick(analysis="risk")[0]["rate"] == approx(buildings[0]["rate_ratio"] * 1e-4 * 0.2**-2.5, rel=0.03)
    assert (
        pick(analysis="optimal_design")[0]["total_cost"] < 1.12 + pick(analysis="expected_cost")[0]["total"]
    )


def test_the_portal(command, run, tmp_path):
    assert command("init", "portal", tmp_path).exit_code == 0
    pick = run()
    check_report(tmp_path / "out")
    omega = pick(analysis="vibration")[0]["omega"]
    assert (omega["mean"], omega["cov"]) == (approx(12.34, rel=0.01), approx(0.109, abs=0.008))
    assert [r["pf"] > 3 * r["mean_peak"] for r in pick(analysis="first_passage", threshold=0.04)] == [
        True
    ] * 3
    keys = tomllib.loads((tmp_path / "study.toml").read_text())
    means = {name: variable["mean"] for name, variable in keys["variables"].items()}
    assert pick(analysis="vibration")[0]["at_means"]["omega"] == approx(rsm.cases.portal.frequency(**means))


def test_a_record_and_a_structure_with_no_variables(run, tmp_path, shaking):
    np.savetxt(tmp_path / "motion.txt", shaking)
    (tmp_path / "study.toml").write_text("""
        [seismic]
        record = { file = "motion.txt", unit = "g", dt = 0.02, periods = [0, 1] }
        ground = { model = "kanai_tajimi", window = "whole" }
        vibration = { omega = 10, damping = 0.05, thresholds = [0.04], durations = [10] }
    """)
    pick = run()
    assert pick(analysis="response_spectrum")[0]["acceleration"][0] == approx(np.abs(shaking).max())
    spectrum = rsm.seismic.power_spectrum(
        rsm.seismic.GroundMotion(shaking, dt=0.02, unit="g"), window="whole"
    )
    assert pick(analysis="ground")[0]["s0"] == approx(rsm.seismic.fit_spectrum(spectrum, "kanai_tajimi").s0)
    assert 0 < pick(analysis="first_passage")[0]["pf"] < 1


def test_tables_a_sweep_and_a_surface(run, tmp_path):
    shutil.copy(data_folder() / "frame_27_runs.csv", tmp_path)
    (tmp_path / "hazard.csv").write_text("PGA (g);chance\n0,1;50%\n0,4;10%\n2,5;0,1%\n")
    (tmp_path / "stripes.csv").write_text("pga,fell,runs\n0.3,1,20\n0.6,9,20\n1.2,19,20\n")
    (tmp_path / "study.toml").write_text("""
        [variables]
        fc_core = { distribution = "lognormal", mean = 37.92, std = 5.69 }
        fc_cover = { distribution = "lognormal", mean = 27.0, std = 4.05 }
        E = { distribution = "lognormal", mean = 206.84, cov = 0.05 }
        [surface]
        table = "frame_27_runs.csv"
        response = "roof"
        [seismic]
        unit = "g"
        capacities = { drift = "10 / roof" }
        hazard = { table = "hazard.csv", intensities = "pga", probabilities = "chance", years = 50 }
        fragilities.swept = { limit_state = "10 - a * roof", intensity = "a", levels = [0.42, 0.48, 0.54] }
        fragilities.fitted = { table = "stripes.csv", intensity = "pga", failures = "fell", trials = "runs" }
        levels.design = { mean = 0.15, limits = [0.1, 0.22], family = "lognormal", amplification = 2.5 }
        [seismic.cost]
        failure_cost = 10
        discount_rate = 0.05
        design_intensity = 0.3
        initial_cost = "design"
        bounds = [0.1, 2]
    """)
    pick = run()
    drift, swept, _ = pick(analysis="risk")
    assert (drift["on"], swept["on"]) == ("surface", "surface")
    assert swept["rate"] == approx(drift["rate"], rel=0.03)
    assert pick(analysis="fragility", capacity="fitted")[0]["median"] == approx(0.62, abs=0.03)
    assert len(pick(analysis="optimal_design")) == 3


def test_a_hazard_file_needs_no_names_of_columns(run, tmp_path):
    (tmp_path / "curves.csv").write_text(
        "name,lon,lat,0.1,0.2,0.4\nA,1,2,0.9,0.5,0.1\nB,3,4,0.04,0.005,0.000625\n"
    )
    (tmp_path / "study.toml").write_text(
        '[seismic]\ncapacities.a = 0.25\nhazard = { table = "curves.csv", site = "B" }'
    )
    assert run()(analysis="risk")[0]["rate"] == approx(4e-5 / 0.25**3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("unit = 'g'", "asks for nothing"),
        ("hazrd = { k = 1, r = 2 }", "Did you mean 'hazard'"),
        ("hazard = { k = 1 }", "needs k and r"),
        ("hazard = { intensities = [1, 2], rates = [1, 2] }", "seismic.hazard: The hazard curve rises"),
        ("levels.a = { demand = 1 }", "needs [seismic.capacities]"),
        ("capacities.a = { distribution = 'normal', mean = 1, sd = 1 }", "seismic.capacities.a.sd"),
        (
            "unit = 'g'\ncapacities.a = { distribution = 'normal', mean = 9, std = 1, unit = 'm/s2' }",
            "units differ",
        ),
        ("ground = { model = 'kanai_tajimi', s0 = 1 }", "takes exactly s0, omega_g, zeta_g"),
        ("record = { file = 'none.AT2' }", "Cannot read the record"),
        (
            "ground = { model = 'white_noise', s0 = 1 }\n"
            "vibration = { omega = 9, damping = 0, thresholds = [1], durations = [1] }",
            "seismic.vibration: damping is zero",
        ),
    ],
)
def test_a_fault_names_its_key(command, tmp_path, keys, message):
    (tmp_path / "study.toml").write_text("[seismic]\n" + keys)
    outcome = command("run", tmp_path / "study.toml")
    assert outcome.exit_code == 2
    assert message in outcome.stderr
