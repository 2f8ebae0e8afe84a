"""`rsm design`, and `[design]` in a study."""

import json

import pandas as pd
import pytest

import rsm
from rsm._study.keys.design import KINDS

STUDY = """
limit_state = "24 - y"
[variables]
a = { distribution = "lognormal", mean = 10, std = 2 }
b = { distribution = "normal", mean = 5, std = 1 }
c = { distribution = "normal", mean = 0, std = 1 }
"""


@pytest.fixture
def design(tmp_path, command, monkeypatch):
    """Runs `rsm design` in a new folder, on a study that ends with `tables`."""
    monkeypatch.chdir(tmp_path)

    def run(options, tables=""):
        (tmp_path / "study.toml").write_text(STUDY + tables)
        return command("design", "study.toml", *options.split())

    return run


def test_writes_the_factorial_with_an_empty_response(design):
    result = design("-o runs.csv")
    table = pd.read_csv("runs.csv")
    assert result.exit_code == 0 and "D-efficiency" in result.stdout
    assert list(table) == ["a", "b", "c", "y"] and len(table) == 27 and table["y"].isna().all()
    assert set(table["a"]) == {8, 10, 12}


def test_never_overwrites_unasked(design, tmp_path):
    (path := tmp_path / "runs.csv").write_text("a week of runs")
    result = design("-o runs.csv --json")
    assert (result.exit_code, result.stdout, path.read_text()) == (2, "", "a week of runs")
    assert "--force" in result.stderr
    assert design("-o runs.csv --force").exit_code == 0 and len(pd.read_csv(path)) == 27


def test_without_a_file_it_only_evaluates(design, tmp_path):
    assert json.loads(design("--json").stdout)["runs"] == 27
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_from_the_study_and_from_the_options(design, kind):
    document = json.loads(design("-o one.xlsx --json", f'[design]\nkind = "{kind}"').stdout)
    design(f"-o other.tsv --kind {kind.replace('_', '-')}")
    assert rsm.read_table("one.xlsx").equals(rsm.read_table("other.tsv"))
    assert document["estimable"] and document["runs"] == len(rsm.read_table("one.xlsx"))


def test_options_override_the_study(design):
    tables = '[design]\nkind = "central_composite"\nalpha = 2\nh = { a = 2, b = 2 }'
    design("-o runs.csv --kind factorial --h b=3 --levels a=2 --levels c=0:1:5 --around b=6", tables)
    table = pd.read_csv("runs.csv")
    assert [set(table[name]) for name in "abc"] == [{6, 14}, {3, 6, 9}, {0, 1, 5}]


def test_seed_and_coded_units(design):
    for name, seed in (("one", 0), ("same", 0), ("other", 1)):
        design(f"-o {name}.csv --shuffle --coded --seed {seed}")
    one, same, other = (pd.read_csv(f"{name}.csv") for name in ("one", "same", "other"))
    assert one.equals(same) and not one.equals(other)
    assert set(one["a"]) == {-1, 0, 1}


def test_it_is_judged_by_the_surface_that_the_study_fits(design):
    surface = '[surface]\ntable = "runs.csv"\nresponse = ["y", "drift"]\n'
    document = json.loads(design("--kind axial --json", surface).stdout)
    assert document["columns"] == ["a", "b", "c", "y", "drift"]
    assert "a*b, a*c, b*c" in document["warnings"][0]
    assert json.loads(design("--kind axial --json", surface + 'terms = "pure_quadratic"').stdout)["estimable"]


def test_no_run_is_spent_on_a_design_that_cannot_give_the_surface(tmp_path, command):
    (tmp_path / "model.py").write_text(
        "from pathlib import Path\n"
        "def y(a, b, c):\n"
        "    Path(__file__).with_name('ran').touch()\n"
        "    return a + b + c\n"
    )
    tables = '[design]\nlevels = 2\n[model]\npython = "model.py:y"\nresponse = "y"\n[surface]\nresponse = "y"'
    (tmp_path / "study.toml").write_text(STUDY + tables)
    result = command("run", tmp_path / "study.toml")
    assert result.exit_code == 2 and "cannot estimate a^2, b^2, c^2" in result.stderr
    assert not (tmp_path / "ran").exists()


def test_augmenting_keeps_the_results(design, tmp_path):
    (tmp_path / "old.csv").write_text("a;b;c;Y (mm)\n8;4;-1;1,250\n12;6;1;2,500\n")
    design("-o runs.csv --kind d_optimal --existing old.csv --decimal , --runs 8")
    table = rsm.read_table("runs.csv")
    assert table.shape == (10, 4) and table["Y (mm)"].dropna().tolist() == [1.25, 2.5]


@pytest.mark.parametrize(
    ("options", "tables", "message"),
    [
        ("--kind box_benken", "", "Did you mean 'box_behnken'"),
        ("", "[design]\ncenter_points = 2", "centre_points"),
        ("--alpha 2", "", "alpha is for central_composite; not for factorial"),
        ("--h 6", "", "probability"),
        ("--h wide", "", "--h cannot be 'wide'"),
        ("--bounds a=12:8", "", "reversed"),
        ("--bounds 8:12", "", "NAME=LOW:HIGH"),
        ("--levels 2 --terms quadratic", "", "cannot estimate a^2, b^2, c^2"),
        ("--terms a,z", "", "Cannot read the term 'z'"),
        ("--sheet runs", "", "--existing"),
    ],
)
def test_bad_input_writes_nothing(design, tmp_path, options, tables, message):
    result = design(f"-o runs.csv {options}", tables)
    assert result.exit_code == 2 and message in result.stderr
    assert not (tmp_path / "runs.csv").exists()
