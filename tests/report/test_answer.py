"""The first screen, the verdict and the conclusion, on problems whose answers are known."""

import numpy as np
import pytest

import rsm
from reliability.sampling.shares import regression_shares
from rsm._study.remarks import grouped_warnings
from tests.report.reading import Report

# R - S has beta 2, and the shares of its variance are 0.36 and 0.64.
VARIABLES = """
[variables]
R = { distribution = "normal", mean = 7, std = 1.2 }
S = { distribution = "normal", mean = 3, std = 1.6 }
"""
MODEL = "[model]\npython = 'beam.py:beam'\nresponse = 'y'\nisolate = false\n"


@pytest.fixture
def study(tmp_path):
    def write(top, tables="", model=None):
        if model:
            (tmp_path / "beam.py").write_text(f"def beam(R, S):\n    return {model}\n")
        g, section = ("y", MODEL) if model else ("R - S", "")
        (tmp_path / "study.toml").write_text(f"limit_state = '{g}'\n{top}\n{VARIABLES}{section}{tables}")
        return tmp_path

    return write


@pytest.mark.parametrize(
    ("keys", "outcome"),
    [
        ("target_beta = 1.8", "met"),
        ("target_beta = 2.2", "not met"),
        ("target_beta = 1.8\nmethods = ['form']", "apparently met"),
        ("target_beta = 2.2\nmethods = ['form']", "apparently not met"),
        # Far above the target, but stopped short of the precision that was asked for.
        ("target_beta = 1\nmethods = ['monte_carlo']\noptions.monte_carlo.budget = 1000", "undecided"),
    ],
)
def test_the_verdict(keys, outcome, study):
    folder = study(keys)
    found = rsm.run_study(folder, out=folder)
    assert found.verdict.outcome == found.to_dict()["verdict"]["outcome"] == outcome
    report = Report(folder)
    assert f": {outcome}." in report.first_screen
    assert f"{found.analyses[0].result.pf:.3g}" in report.first_screen
    assert ('"verdict met"' in report.html) == (outcome == "met")
    assert report.shares == {"S": 0.64, "R": 0.36}


def test_a_target_at_the_true_beta_is_seldom_decided(study):
    keys = "target_beta = 2\nmethods = ['monte_carlo']\ntarget_cov = 0.1\nseed = "
    outcomes = [rsm.run_study(study(f"{keys}{seed}")).verdict.outcome for seed in range(40)]
    # Two are expected, and more than six have a chance of 0.3%.
    assert outcomes.count("undecided") >= 34


def test_without_a_target_there_is_no_verdict(study):
    folder = study("")
    assert "verdict" not in rsm.run_study(folder, out=folder).to_dict()
    assert "Target" not in Report(folder).text


def test_a_surface_alone_cannot_meet_a_target_outright(study):
    folder = study("target_beta = 1", "[surface]\ntable = 'runs.csv'\nresponse = 'y'\ndegree = 1\n")
    path = folder / "study.toml"
    path.write_text(path.read_text().replace("R - S", "y"))
    rows = [f"{r},{s},{r - s}\n" for r in (1, 7, 13) for s in (-5, 3, 11)]
    (folder / "runs.csv").write_text("R,S,y\n" + "".join(rows))
    verdict = rsm.run_study(folder).verdict
    assert verdict.outcome == "apparently met"
    assert "not checked against a model" in verdict.reason


@pytest.mark.parametrize(
    ("cubic", "words"),
    [
        (0, "cannot tell the surface from"),
        (0.05, "on the unsafe side"),
        (-0.02, "on the safe side"),
    ],
)
def test_the_conclusion_says_how_far_off_the_surface_is(cubic, words, study):
    # A quadratic through mean ± one std cannot follow the cubic term.
    folder = study("target_cov = 0.02", model=f"R - S - {cubic} * (S - 3) ** 3")
    comparison = rsm.compare(folder, families=["normal"], sweep=(), refine=False)
    trusted, surface, *_, cost = comparison.to_dict()["conclusion"]
    rows = {(row.on, row.method): row for row in comparison.rows}
    assert "trust importance_sampling on the model" in trusted
    assert words in surface
    assert rows["surface", "importance_sampling"].differs == bool(cubic)
    assert "the surface 9," in cost
    assert f"importance_sampling {rows['model', 'importance_sampling'].calls:,}" in cost


def test_a_reference_that_did_not_converge_confirms_nothing(study):
    folder = study("target_cov = 0.001\noptions.importance_sampling.budget = 600", model="R - S")
    comparison = rsm.compare(folder, families=["normal"], sweep=(), refine=False)
    assert "no method is confirmed" in comparison.to_dict()["conclusion"][0]
    assert {row.differs for row in comparison.rows} == {None}


def test_warnings_that_differ_in_their_figures_are_one():
    text = "Use more samples. The fitted law gives {}."
    given = {"a": [text.format("5.5e-05")], "b": [text.format("0.00012"), "Check g."], "c": ["Check g."]}
    first, second = (note.message for note in grouped_warnings(given.items()))
    assert first.count("Use more samples") == 1
    assert "5.5e-05" in first
    assert "0.00012" in first
    assert second == "(b; c) Check g."


@pytest.mark.parametrize("seed", range(3))
def test_a_model_of_many_variables_has_its_shares_and_its_picture(seed, tmp_path):
    (tmp_path / "beam.py").write_text("def beam(**x):\n    return 27 - sum(x.values())\n")
    laws = "".join(
        f"x{i} = {{ distribution = 'normal', mean = 0, std = {1 if i else 6} }}\n" for i in range(37)
    )
    (tmp_path / "study.toml").write_text(f"seed = {seed}\nlimit_state = 'y'\n{MODEL}[variables]\n{laws}")
    rsm.run_study(tmp_path, out=tmp_path)
    report = Report(tmp_path)
    assert report.shares["x0"] == pytest.approx(36 / 72, abs=0.011)
    assert "in all variables at once" in report.pictures()[0][0]


def test_no_shares_are_given_where_a_plane_does_not_fit():
    x = rsm.Variables({"a": rsm.Normal(mean=0, std=1), "b": rsm.Normal(mean=0, std=1)})
    a, b = np.random.default_rng(0).standard_normal((2, 2000))
    points = {"a": a, "b": b}
    assert regression_shares(x, points, 3 * a**2 + b) == {}
    assert regression_shares(x, points, 0 * a) == {}
    assert regression_shares(x, points, np.exp(2 * a + b)) == pytest.approx({"a": 0.8, "b": 0.2}, abs=0.01)


def test_a_seismic_report_has_its_formulas_and_one_verdict_for_each_level(tmp_path):
    (tmp_path / "study.toml").write_text(
        "[variables]\nR = { distribution = 'lognormal', mean = 1, cov = 0.2 }\n"
        "[seismic.capacities]\npile = '2 * R'\n"
        "[seismic.levels.rare]\ndemand = { distribution = 'lognormal', mean = 1, cov = 0.2 }\n"
        "target_beta = 3\n"
    )
    rsm.run_study(tmp_path, out=tmp_path)
    report = Report(tmp_path)
    # Beta is ln(2) / sqrt(2 ln(1.04)) = 2.47.
    assert "3 not met" in report.first_screen
    assert report.text.count("target beta") == 1
    assert "capacities.pile 2 * R" in report.text
