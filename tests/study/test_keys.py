import codecs
from pathlib import Path

import pytest
from scipy.special import ndtr

import rsm
from rsm._study.methods import METHODS


@pytest.mark.parametrize(
    ("top", "tables", "cause"),
    [
        ('metods = ["form"]', "", "Did you mean 'methods'"),
        ('methods = ["from"]', "", "Did you mean 'form'"),
        ('methods = "form"', "", "methods must be a list"),
        ("methods = []", "", "methods must be"),
        ('methods = ["form"]\ntarget_cov = 0.1', "", "target_cov has no effect"),
        ("target_cov = 5", "", "0.05 for 5%"),
        ("seed = -1", "", "seed must be"),
        ("seed = 0,5", "", "line 1"),
        ("format_version = 2", "", "Upgrade"),
        ('system = "series"', "", "named formulas"),
        ("", "seed = 3.5\nmethods = ['form']", "belongs at the top"),
        ("", "seed = 3", "belongs at the top"),
        ("", "[options.form]\nsearch = 'wide'", "form is not among the methods"),
        ("", "[options.estimate]\nbudgt = 5", "Did you mean 'budget'"),
        ("", "[options.estimate]\nbudget = 'all'", "in estimate: budget must be"),
        ('methods = ["inverse_reliability"]', "", "needs vary"),
        ("", "T = { distribution = 'lognormal', mean = 1, sd = 1 }", "variables.T.sd. Did you mean 'std'"),
        ("", "T = { distribution = 'gumble', mean = 1, std = 1 }", "Variable T: .*'gumbel'"),
        ("", "T = { mean = 1, std = 1 }", "variables.T: distribution is missing"),
        ("", "T = { distribution = 'normal', mean = '1', std = 1 }", "variables.T.mean must be a number"),
        ("", "T = { distribution = 'normal', mean = 1, std = 1, lower = 0 }", "does not take lower"),
        ("", "[correlation]\nR.T = 0.5", "names 'T'"),
        ("", "[surface]\ntable = 'missing.csv'\nresponse = 'y'", "missing.csv does not exist"),
        ("", "[surface]\ntabel = 'a.csv'", "surface.tabel. Did you mean 'table'"),
        ("", '[surface]\ntable = "C:\\Users\\a.csv"', "forward slashes"),
    ],
)
def test_bad_input_names_the_file_and_the_cause(study, command, top, tables, cause):
    path = study(top, tables)
    with pytest.raises(rsm.InputError, match=cause):
        rsm.run_study(path)
    outcome = command("run", path, "--json")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert outcome.stderr.count("study.toml") == 1
    assert not (path.parent / "results").exists()


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").encode(),
    ],
)
def test_files_as_people_save_them(study, save):
    path = study("title = 'Träger'\nmethods = ['form']")
    path.write_bytes(save(path.read_text(encoding="utf-8")))
    document = rsm.run_study(path).to_dict()
    assert (document["title"], document["results"][0]["beta"]) == ("Träger", pytest.approx(2))


def test_every_solver_is_a_study_method(study):
    names = [name for name in METHODS if name not in ("system_reliability", "inverse_reliability")]
    results = rsm.run_study(study(f"methods = {names}")).to_dict()["results"]
    assert [(r["on"], r["method"]) for r in results] == [("formula", name) for name in names]
    assert [r["pf"] for r in results] == pytest.approx([ndtr(-2)] * len(names), rel=0.2)


def test_a_study_of_the_first_format_still_runs():
    results = rsm.run_study(Path(__file__).parents[1] / "fixtures" / "study_v1.toml").to_dict()["results"]
    system, inverse = results
    # R - S has mean 4 and variance 1.2^2 + 1.6^2 - 2 * 0.25 * 1.2 * 1.6.
    assert system["modes"]["bending"]["beta"] == pytest.approx(4 / (4 - 0.96) ** 0.5)
    assert system["modes"]["sway"]["beta"] == pytest.approx(6 / 1.6)
    assert system["bounds"][0] == pytest.approx(system["pf"], rel=0.08)
    assert inverse["value"] == pytest.approx(3 + 1.5 * 1.6)
