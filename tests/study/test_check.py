import json
from pathlib import Path

import pytest

import rsm

STUDY = """
limit_state = "{margin}"
methods = ["form", "importance_sampling"]
[variables]
R = {{ distribution = "lognormal", mean = 10, std = 1 }}
S = {{ distribution = "gumbel", mean = 5, std = 1 }}
idle = {{ distribution = "normal", mean = 1, std = 1 }}
spare = {{ distribution = "normal", mean = 1, std = 1 }}
[model]
python = "model.py:f"
isolate = false
"""
MODEL = """
def f(R, S, idle):
    with open("calls", "a") as file:
        file.write(".")
    return {}
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    def write(margin="g", returns="R - S"):
        Path("model.py").write_text(MODEL.format(returns))
        Path("study.toml").write_text(STUDY.format(margin=margin))
        return "study.toml"

    monkeypatch.chdir(tmp_path)
    return write


def test_each_check_costs_one_run_which_the_study_reuses(study, command):
    for calls in (1, 2):
        assert command("check", study()).exit_code == 0
        assert len(Path("calls").read_text()) == calls
    assert len(rsm.Journal("runs.sqlite").runs()) == 1
    assert rsm.run_study("study.toml").analyses[0].result.reused_runs >= 1


def test_sensitivity_names_what_changes_nothing_and_the_costs_are_near(study, command):
    checked = json.loads(command("check", study(), "--sensitivity", "--json").stdout)
    assert len(Path("calls").read_text()) == 4
    assert checked["no_effect"] == ["idle"]
    assert "uses spare" in checked["warnings"][0]
    likely = {cost["method"]: cost["runs"] for cost in checked["costs"]}
    for analysis in rsm.run_study("study.toml").analyses:
        assert 1 / 3 < likely[analysis.method] / analysis.result.calls < 3


def test_faults_are_named(study, command):
    assert command("check", study(margin="g - T")).exit_code == 2
    assert not Path("calls").exists()
    assert "Check its sign" in " ".join(command("check", study(margin="-g")).stdout.split())
    failed = command("check", study(returns="1 / 0"))
    assert (failed.exit_code, "ZeroDivisionError" in failed.stderr) == (1, True)


def test_a_programs_input_and_the_line_read_are_shown(tmp_path, command):
    command("init", "external", tmp_path)
    shown = command("check", tmp_path).stdout
    assert all(text in shown for text in ("Filled in beam.inp", "TIP DEFLECTION", "Likely cost"))
