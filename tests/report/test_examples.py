"""The examples' reports. Those of the seismic and CalculiX examples are checked where these are run."""

import json

import pytest

import rsm
from tests.report.reading import check_report


@pytest.mark.parametrize("name", ["external", "opensees", "truss"])
def test_an_examples_report(name, tmp_path, command):
    if name == "opensees":
        pytest.importorskip("openseespy.opensees")
    command("init", name, tmp_path)
    assert command("run", tmp_path).exit_code == 0
    check_report(tmp_path / "results")


def test_the_demos_two_reports(tmp_path, command):
    command("init", "frame", tmp_path)
    rsm.run_study(tmp_path, out=tmp_path / "run")
    assert "Target beta 1.5: met." in check_report(tmp_path / "run").first_screen

    rsm.compare(tmp_path, families=["lognormal"], sweep=(), out=tmp_path)
    report = check_report(tmp_path)
    assert "Adaptive refinement (lognormal)" in report.titles
    conclusion = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))["conclusion"]
    assert " ".join(conclusion) in report.first_screen
    assert "10% below the model's, on the unsafe side" in report.first_screen
