import json

import numpy as np
import pandas as pd
import pytest

import rsm


@pytest.fixture
def saved(frame_surface, tmp_path):
    frame_surface.save(tmp_path / "roof.json")
    return tmp_path / "roof.json"


def test_fit_prints_one_json_document(command, frame_csv, frame_surface):
    done = command("fit", frame_csv, "--response", "roof", "--json")
    document = json.loads(done.stdout)
    assert document["coefficients"] == frame_surface.coefficients
    assert (document["r2"], document["lack_of_fit"]) == (frame_surface.r2, None)
    assert document["stationary_point"] == frame_surface.canonical().stationary_point
    assert "Factors taken: fc_core, fc_cover, E. Not used: run." in done.stderr


def test_fit_reports_lack_of_fit_within_blocks(command, public):
    done = command(
        "fit", public / "rsm" / "ChemReact.csv", "--response", "yield", "--block", "block", "--json"
    )
    document = json.loads(done.stdout)
    assert [document["lack_of_fit"][key] for key in "fp"] == pytest.approx([0.5307, 0.6851], abs=5e-5)
    assert document["stationary_point"] == pytest.approx({"Time": 86.86148, "Temp": 176.6719})


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (["--degree", 1, "--log"], {"degree": 1, "log": True}),
        (["--factors", "E, fc_cover", "--weights", "run"], {"factors": ["E", "fc_cover"], "weights": "run"}),
        (["--terms", "E,E^2", "--select", "bic"], {"terms": ["E", "E^2"], "select": "bic"}),
        (["--terms", "linear", "--coding", "E", 200, 5], {"terms": "linear", "coding": {"E": (200, 5)}}),
    ],
)
def test_fit_passes_its_options_on(command, frame_csv, flags, options):
    done = command("fit", frame_csv, "--response", "roof", "--json", *flags)
    assert json.loads(done.stdout) == rsm.fit(frame_csv, "roof", **options).summary().to_dict()


def test_a_spreadsheets_file_fits_like_the_clean_one(command, frame_table, frame_surface, tmp_path):
    text = frame_table.rename(columns={"E": "E (GPa, secant)"}).to_csv(sep=";", decimal=",", index=False)
    (tmp_path / "t.csv").write_text("Frame runs\n" + text, encoding="utf-16")
    factors = "fc_core,fc_cover,E (GPa, secant)"
    done = command("fit", tmp_path / "t.csv", "--response", "ROOF", "--factors", factors, "--json")
    assert list(json.loads(done.stdout)["coefficients"].values()) == list(frame_surface.coefficients.values())


def test_out_writes_a_report_and_each_surface(command, grid, tmp_path):
    table = grid(lambda a: a + a**2, levels=range(6), noise=0.1).assign(z=lambda t: 2 * t["y"])
    table.rename(columns={"a": "<b>$a_$"}).to_csv(tmp_path / "t.csv", index=False)
    done = command("fit", tmp_path / "t.csv", "--response", "y,z", "--out", tmp_path / "out", "--json")
    assert [entry["response"] for entry in json.loads(done.stdout)["surfaces"]] == ["y", "z"]
    assert rsm.load_surface(tmp_path / "out" / "surface-2.json").response == "z"
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 12
    assert "&lt;b&gt;$a_$" in page
    assert "<b>$a" not in page


def test_save_replaces_only_a_surface(command, frame_csv, saved, tmp_path):
    table, notes = tmp_path / "t.csv", tmp_path / "notes.json"
    table.write_bytes(frame_csv.read_bytes())
    notes.write_text("{}")
    fit = ("fit", table, "--response", "roof", "--degree", 1, "--save")
    assert command(*fit, table, "--force").exit_code == command(*fit, notes).exit_code == 2
    assert (table.read_bytes(), notes.read_text()) == (frame_csv.read_bytes(), "{}")
    assert "Analysis of variance" in command(*fit, saved, "--full").stdout
    assert len(rsm.load_surface(saved).coefficients) == 4


def test_bad_input_exits_with_2_and_prints_no_number(command, frame_csv):
    done = command("fit", frame_csv, "--response", "roof", "--degree", 3, "--json")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "cannot estimate fc_core^3" in done.stderr


def test_predict_flags_rows_beyond_the_runs(command, saved, frame_surface, tmp_path):
    path = tmp_path / "new.csv"
    path.write_text("name,E,fc_core,fc_cover\nnear,205,38,27\nfar,205,38,18\n")
    document = json.loads(command("predict", saved, path, "--json", "--level", 0.9).stdout)
    assert document["predictions"] == frame_surface.prediction_intervals(path, level=0.9).to_dict("records")
    assert [row["extrapolates"] for row in document["predictions"]] == [False, True]
    assert "extrapolates in row 2" in command("predict", saved, path).stdout


def test_predict_writes_a_table_and_overwrites_nothing(command, saved, frame_csv, tmp_path):
    out = tmp_path / "out.csv"
    assert command("predict", saved, frame_csv, "-o", out).exit_code == 0
    written = pd.read_csv(out)
    assert np.abs(written["roof_predicted"] - written["roof"]).max() < 0.011
    assert command("predict", saved, frame_csv, "-o", out).exit_code == 2
    assert command("predict", saved, out, "-o", out, "--force").exit_code == 2


def test_predict_with_a_saturated_surface_says_why_it_has_no_intervals(command, grid, tmp_path):
    rsm.fit(grid(lambda a: a + a**2), "y").save(tmp_path / "s.json")
    (tmp_path / "new.csv").write_text("a\n0.5\n")
    document = json.loads(command("predict", tmp_path / "s.json", tmp_path / "new.csv", "--json").stdout)
    assert document["predictions"] == [{"predicted": pytest.approx(0.75), "extrapolates": False}]
    assert "no intervals" in document["warnings"][-1]
