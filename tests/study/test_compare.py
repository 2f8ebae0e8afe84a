import json

import pytest
from matplotlib.figure import Figure

import rsm

# The surface through mean +- one std cannot follow the cubic term.
MODEL = "def beam(R, S):\n    return R - S - 0.05 * (S - 3) ** 3\n"


@pytest.fixture
def coupled(study):
    path = study(
        "",
        "[model]\npython = 'beam.py:beam'\nresponse = 'y'\nisolate = false\n",
        study().read_text().replace("R - S", "y"),
    )
    (path.parent / "beam.py").write_text(MODEL)
    return path


def test_the_papers_study_on_another_model(coupled, command):
    outcome = command("compare", coupled, "--json", "--families", "normal, gamma")
    assert outcome.exit_code == 0
    document = json.loads(outcome.stdout)
    rows = {(row["family"], row["on"], row["method"]): row for row in document["results"]}
    assert len(rows) == 10
    assert rows["normal", "surface", "form"]["model_runs"] == 9
    truth = rsm.estimate(
        "R - S - 0.05*(S - 3)^3",
        {"R": rsm.Gamma(mean=7, std=1.2), "S": rsm.Gamma(mean=3, std=1.6)},
        target_cov=0.005,
        rng=0,
    )
    sampled = rows["gamma", "model", "importance_sampling"]
    assert sampled["pf"] == pytest.approx(truth.pf, rel=0.2)
    assert rows["gamma", "model", "refine"]["pf"] == pytest.approx(truth.pf, rel=0.06)
    model = rsm.Model(lambda R, S: R - S - 0.05 * (S - 3) ** 3)
    alone = rsm.refine(model, {"R": rsm.Normal(mean=7, std=1.2), "S": rsm.Normal(mean=3, std=1.6)}, rng=0)
    assert rows["normal", "model", "refine"]["model_runs"] == alone.calls
    assert (
        rows["gamma", "surface", "form"]["difference"]
        == rows["gamma", "surface", "form"]["pf"] / sampled["pf"] - 1
    )
    sweep = [row for row in document["sweep"] if (row["family"], row["on"]) == ("normal", "model")]
    assert [row["target_cov"] for row in sweep] == [0.04, 0.045, 0.05, 0.06, 0.08, 0.1]
    assert sweep[0]["calls"] > 3 * sweep[-1]["calls"]
    assert sum(row["calls"] - row["reused_runs"] for row in sweep) < sweep[0]["calls"]
    assert (coupled.parent / "comparison" / "report.html").read_text(encoding="utf-8").count("<img") > 12


def test_a_family_that_a_variable_cannot_take(study):
    path = study(body=study().read_text().replace("mean = 3", "mean = -1").replace("mean = 7", "mean = 3"))
    comparison = rsm.compare(path, families=["lognormal"], sweep=())
    assert comparison.warnings == ("S cannot be lognormal with such moments, and stayed as given.",)
    assert list(comparison.to_frame()["on"]) == ["formula"] * 2
    with pytest.raises(rsm.InputError, match="lognormal, gamma"):
        rsm.compare(path, families=["log"])


def test_plots_draw_what_was_computed_on_the_axes_given(study):
    comparison = rsm.compare(study(), families=["normal", "gumbel"], sweep=[0.05, 0.1])
    ax = Figure().add_subplot()
    assert rsm.plot.pf_by_method(comparison, ax=ax) is ax
    assert sorted(bar.get_height() for bar in ax.patches) == sorted(row.pf for row in comparison.rows)
    ax = rsm.plot.sweep_calls(comparison, ax=Figure().add_subplot())
    assert [calls for line in ax.lines for calls in line.get_ydata()] == [
        row.calls for row in comparison.sweep
    ]


@pytest.mark.parametrize("g", ["R - S", "R - 4"])
def test_the_limit_state_plot_marks_the_design_point(g):
    x = {"R": rsm.Normal(mean=7, std=1.2, unit="kN"), "S": rsm.Normal(mean=3, std=1.6)}
    result = rsm.form(g, x)
    ax = rsm.plot.limit_state(g, x, result, rsm.estimate(g, x, rng=0), x="R", ax=Figure().add_subplot())
    (star,) = (line for line in ax.lines if line.get_label() == "design point")
    assert star.get_xdata()[0] == result.design_point["R"]
    assert ax.get_xlabel() == "R (kN)"
