import json

import pytest
from scipy import stats

import rsm

TABLES = """
[response_distribution]
response = "S - R"
down_to = 1e-3
thresholds = [0]

[partial_factors]
characteristic = { R = 0.05, S = "mean" }
vary = "R"
hold = "std"
target_beta = 3

[optimize_design]
cost = "2 * R"
bounds = { R = [4, 12] }
hold = "std"
target_beta = 3
"""


def test_each_decision_has_its_results_and_figure(study, command, tmp_path):
    assert command("run", study(tables=TABLES)).exit_code == 0
    curve, factors, best = json.loads((tmp_path / "results" / "results.json").read_text())["results"]
    assert curve["thresholds"][0]["probability"] == pytest.approx(stats.norm.sf(2), rel=0.05)
    assert factors["design_values"]["S"] == pytest.approx(3 + 0.8 * 3 * 1.6)
    assert best["cost"] == pytest.approx(18, rel=0.005)
    assert (tmp_path / "results" / "report.html").read_text(encoding="utf-8").count("<figure>") == 3


def test_a_target_out_of_reach_keeps_the_other_results(study, command, tmp_path):
    outcome = command("run", study(tables=TABLES.replace("[4, 12]", "[4, 8]")), "--json")
    document = json.loads((tmp_path / "results" / "results.json").read_text())
    assert (outcome.exit_code, len(document["results"])) == (1, 2)
    assert "best beta reached is 2." in document["failures"][0]["error"]


def test_a_model_is_refined_and_companions_are_built(study, tmp_path):
    (tmp_path / "member.py").write_text("def use(z, R, Q, W):\n    return (Q + W) / (z * R)\n")
    body = """limit_state = "1 - use"
[variables]
z = 3
R = { distribution = "normal", mean = 1, cov = 0.1 }
Q = { distribution = "normal", mean = 1, cov = 0.2 }
W = { distribution = "normal", mean = 1, cov = 0.2 }
[model]
python = "member.py:use"
response = "use"
[partial_factors]
characteristic = { Q = 0.5 }
vary = "z"
target_beta = 3
companions = { Q = 0.5, W = { distribution = "normal", mean = 0.5, std = 0.1 } }
"""
    (found,) = rsm.run_study(study(body=body)).to_dict()["results"]
    z = found["value"]
    assert (found["on"], found["method"], found["governing"]) == ("model", "refine", "Q")
    assert (z - 1.5) / (0.01 * z**2 + 0.05) ** 0.5 == pytest.approx(3, abs=0.03)


def test_a_curve_on_a_surface_needs_no_limit_state(study, surface_study):
    body = "[variables]" + surface_study.partition("[variables]")[2]
    path = study(
        body=body, tables='[response_distribution]\nresponse = "roof"\ndown_to = 1e-3\nthresholds = [24]'
    )
    (curve,) = rsm.run_study(path).to_dict()["results"]
    direct = (
        rsm.run_study(study('limit_state = "24 - roof"\ntarget_cov = 0.02', body=body)).analyses[0].result
    )
    assert curve["thresholds"][0]["probability"] == pytest.approx(direct.pf, rel=0.1)


def test_faults_name_their_table(study):
    with pytest.raises(rsm.InputError, match=r"In \[partial_factors\]: vary names 'T'"):
        rsm.run_study(study(tables=TABLES.replace('vary = "R"', 'vary = "T"')))
