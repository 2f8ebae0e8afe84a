import json
import os
import re
import subprocess
import sys
from html.parser import HTMLParser

import pytest

import rsm

MODEL = "def beam(R, S):\n    print('solving')\n    return (R - S) ** 3\n"
MODEL_KEYS = "[model]\npython = 'beam.py:beam'\nresponse = 'y'\n"


def tags_of(path):
    found = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(path.read_text(encoding="utf-8"))
    return found


def test_from_the_papers_table_to_both_probabilities(study, surface_study, command):
    path = study(body=surface_study)
    outcome = command("run", path, "--json")
    assert outcome.exit_code == 0
    document = json.loads(outcome.stdout)
    assert document == json.loads((path.parent / "results" / "results.json").read_text())
    form, sampling = document["results"]
    assert (form["on"], form["method"], round(form["beta"], 4)) == ("surface", "form", 2.3937)
    assert sampling["pf"] == pytest.approx(0.00769, rel=4 * sampling["cov"])
    assert "fc_cover" in form["warnings"][0]
    report = path.parent / "results" / "report.html"
    titles = re.findall("<h2>(.*?)</h2>", report.read_text(encoding="utf-8"))
    assert titles[:5] == ["Answer", "Contents", "Warnings", "Results", "Inputs"]
    assert titles[-2:] == ["Residuals of roof", "Versions and seed"]
    sources = [
        value
        for _, attributes in tags_of(report)
        for key, value in attributes.items()
        if key in ("src", "href")
    ]
    assert len(sources) > 5
    assert all(source.startswith(("data:image/png", "#section-")) for source in sources)


def test_the_terminal_leads_with_the_answer_and_its_limits(study, surface_study):
    text = " ".join(repr(rsm.run_study(study(body=surface_study))).split())
    assert re.match(r"pf = 0\.00\d+ \(95% interval .* by importance_sampling on the surface", text)
    assert text.index("sampling alone") < text.index("outside the data") < text.index("Design point:")


def test_a_design_is_run_on_the_model_and_kept(study):
    body = study().read_text().replace("R - S", "y")
    path = study("methods = ['form']", MODEL_KEYS + "[surface]\nresponse = 'y'\ndegree = 1\n", body)
    (path.parent / "beam.py").write_text(MODEL.replace(") ** 3", ") + 0.05 * (R - S) ** 2"))
    outcome = rsm.run_study(path)
    surface, model = (analysis.result for analysis in outcome.analyses)
    assert model.beta == pytest.approx(2, abs=0.01)
    assert surface.beta < 1.9
    assert "above that on the model" in " ".join(repr(outcome).split())
    assert rsm.run_study(path).analyses[1].result.fresh_runs == 0


def test_a_misspelt_response_costs_no_run(study):
    path = study(
        "", MODEL_KEYS + "[surface]\nresponse = 'y'\n", study().read_text().replace("R - S", "1 - yy")
    )
    (path.parent / "beam.py").write_text("def beam(R, S):\n    raise SystemError\n")
    with pytest.raises(rsm.InputError, match="Did you mean 'y'"):
        rsm.run_study(path)


def test_a_failed_analysis_is_no_number_and_loses_no_other(study, command):
    path = study(
        "methods = ['form', 'monte_carlo']", body=study().read_text().replace("R - S", "where(R > S, 1, -1)")
    )
    outcome = command("run", path, "--json")
    document = json.loads(outcome.stdout)
    assert outcome.exit_code == 1
    assert [result["method"] for result in document["results"]] == ["monte_carlo"]
    assert "pf" not in document["failures"][0]
    assert "no design point" in outcome.stderr


def test_users_text_stays_text(study, command):
    name = "<script>$x^$</script>"
    body = (
        study()
        .read_text()
        .replace("R - S", f"`{name}` - S")
        .replace("R = ", f"'{name}' = ")
        .replace("kN", "<b>$\\\\")
    )
    path = study(f"title = '{name}'\nmethods = ['form', 'estimate']", body=body)
    assert command("run", path, "--out", path.parent / "out").exit_code == 0
    report = path.parent / "out" / "report.html"
    assert "script" not in {tag for tag, _ in tags_of(report)}
    assert "&lt;script&gt;$x^$" in report.read_text(encoding="utf-8")


def test_a_place_that_cannot_hold_results_is_refused_first(study, command):
    path = study()
    outcome = command("run", path, "--out", path / "below-a-file")
    assert (outcome.exit_code, outcome.stdout) == (2, "")


def test_init_never_overwrites_unasked(tmp_path, command):
    (tmp_path / "frame_27_runs.csv").write_text("mine")
    outcome = command("init", "frame", tmp_path)
    assert outcome.exit_code == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("frame_27_runs.csv", "mine")]
    assert command("init", "frame", tmp_path, "--force").exit_code == 0
    assert 'table = "frame_27_runs.csv"' in (tmp_path / "study.toml").read_text()
    assert len(rsm.read_table(tmp_path / "frame_27_runs.csv")) == 27
    assert "Did you mean 'wharf'" in command("init", "warf").stderr


def test_a_table_and_a_study_in_each_others_place(study, command, frame_csv):
    assert "is a table, not a study" in command("run", frame_csv).stderr
    assert "is a study file" in command("fit", study(), "--response", "y").stderr


@pytest.mark.parametrize(("formula", "words"), [("S - R", "check g's sign"), ("g = R - S", "no equals sign")])
def test_a_limit_state_written_the_wrong_way(study, command, formula, words):
    path = study()
    path.write_text(path.read_text().replace("R - S", formula))
    assert words in " ".join(command("run", path).output.split())


def test_results_are_written_although_nobody_reads_the_output(study):
    path, (reader, writer) = study(), os.pipe()
    os.close(reader)
    subprocess.run([sys.executable, "-m", "rsm", "run", path], stdout=writer, check=False)
    os.close(writer)
    assert json.loads((path.parent / "results" / "results.json").read_text())["results"]


def test_refine_starts_from_the_studys_table(study, frame_csv):
    text = (frame_csv.parent / "frame" / "study.toml").read_text(encoding="utf-8").replace("../", "")
    path = study(body=text.replace('"form", "importance_sampling"', '"refine"') + "isolate = false\n")
    (analysis,) = rsm.run_study(path).analyses
    assert (analysis.on, analysis.result.starting_runs) == ("model", 27)
    assert analysis.result.pf == pytest.approx(0.0087, rel=0.05)
